package nets

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Game is a GAN on minibatches: an optim.Stochastic, and under NonSaturating
// and WGANGP an optim.Joint. z holds the generator's weights,
// then the discriminator's. A Game has state, and serves one goroutine.
type Game struct {
	// model has been fitted to source.
	model  Model
	source gan.Source
	// passes has the model compiled for each size of batch, and current is the one that was drawn last.
	passes  []*pass
	current *pass
	slopes  slopeAnnealing
}

// Game compiles the model, and draws the batch of step 0, slot 0. batches gives
// the number of rows in each slot of a step, and its last also serves all later
// slots. So 384, 32 has the rule "second" take ω from 384 rows, and spend its many
// Hessian-vector products on only 32.
func (m Model) Game(source gan.Source, batches ...int) (*Game, error) {
	if source == nil || source.Dim() != m.dim() || len(batches) == 0 {
		return nil, fmt.Errorf("gan: the game needs a source of rows with %d columns, and a batch size", m.dim())
	}
	if _, labelled := source.(Labelled); m.Classes > 0 && !labelled {
		return nil, fmt.Errorf("gan: the game has %d classes, and needs a source with labels", m.Classes)
	}
	if err := cmp.Or(m.check(slices.Min(batches)), m.check(slices.Max(batches))); err != nil {
		return nil, err
	}
	if _, _, err := m.Weights(); err != nil {
		return nil, err
	}
	if err := m.fit(source); err != nil {
		return nil, err
	}
	return m.game(source, batches)
}

// WithBatch returns the same game on batches of another size, such as a large one for optim.Check.
func (g *Game) WithBatch(rows int) (*Game, error) {
	if err := g.model.check(rows); err != nil {
		return nil, err
	}
	return g.model.game(g.source, []int{rows})
}

func (m Model) game(source gan.Source, batches []int) (*Game, error) {
	g := &Game{model: m, source: source}
	for i, batch := range batches {
		if earlier := slices.Index(batches, batch); earlier < i {
			g.passes = append(g.passes, g.passes[earlier])
			continue
		}
		p, err := m.compile(batch)
		if err != nil {
			return nil, err
		}
		g.passes = append(g.passes, p)
	}
	if nx, _ := g.passes[0].Dims(); m.firstUnits() > 0 && m.InstanceNoise.SlopeAnnealing > 0 {
		g.slopes = newSlopeAnnealing(m.InstanceNoise.SlopeAnnealing, g.Start()[nx:], m.dim(), m.firstUnits())
	}
	if err := g.Draw(0, 0); err != nil {
		return nil, err
	}
	return g, nil
}

// Start returns the first weights of both nets. They come from one call of each
// Builder, so they stay the same for this Game even if the Builder ignores its seed.
func (g *Game) Start() []float64 { return g.passes[0].Params() }

// BatchRows returns the number of rows in a slot's batch.
func (g *Game) BatchRows(slot int) int { return len(g.passOf(slot).batch) / g.model.dim() }

func (g *Game) passOf(slot int) *pass { return g.passes[max(0, min(slot, len(g.passes)-1))] }

// Draw takes the real rows and the noise of a step's slot, without allocating.
func (g *Game) Draw(step, slot int) error {
	p := g.passOf(slot)
	if err := g.source.Batch(p.batch, step, slot); err != nil {
		return err
	}
	g.current = p
	p.Redraw(step, slot)
	if p.labels != nil {
		// A generated row takes the class of the real one that it is paired with.
		g.source.(Labelled).Labels(p.labels, step, slot)
		p.generator.oneHot.setOneHot(p.labels)
	}
	if p.augmentation.Draw != nil {
		p.augmentation.Draw(step, slot)
	}
	noise := &g.model.noise
	annealed := noise.Annealed(step)
	g.slopes.set(annealed)
	latent, outputNoise := p.generator.latent, p.generator.outputNoise
	p.latent.fill(step, slot, latent.Values, outputNoise.Values)
	if annealed > 0 {
		// Learned under wide instance noise, the output noise would grow until it covered all modes at once.
		clear(outputNoise.Values)
	}
	clear(p.gate.Values)
	if step >= g.model.ReweightingFrom {
		fill(p.gate.Values, mostExcess)
	}
	for row := range slices.Chunk(p.mix.Values, g.model.dim()) {
		// These draws follow the latent ones, and so belong to this step and slot.
		fill(row, float32(p.latent.stream.Float64()))
	}
	noise.addToReal(p.batch, step, slot)
	if noise.IsGone(step) {
		clear(p.fakeNoise.Values)
	} else {
		noise.addToBoth(p.batch, p.noise, step, slot)
		simd.Best32().Load(p.fakeNoise.Values, p.noise)
	}
	simd.Best32().Load(p.real.Values, p.batch)
	return nil
}

// Dims returns the number of weights of the generator and of the discriminator.
func (g *Game) Dims() (nx, ny int) { return g.current.Dims() }

// Shapes returns the shape of each array of weights, in the order of z.
func (g *Game) Shapes() [][]int { return g.current.Shapes() }

// Diagnose names the node behind a NaN or an infinity in the last Grad, and the cure. It returns "" if it finds none.
func (g *Game) Diagnose() string { return g.current.Diagnose() }

// Warnings returns what is probably a mistake in a net from a Builder, but doesn't stop the training.
func (g *Game) Warnings() []string { return g.current.Warnings() }

// Precision returns the machine epsilon of the nets' arithmetic.
func (g *Game) Precision() float64 { return g.current.Precision() }
