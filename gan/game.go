package gan

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim"
)

// Source supplies real data. A *data.Batches is one.
type Source interface {
	// Dim returns the number of columns.
	Dim() int
	// Batch fills dst with rows. The same step and slot must give the same rows.
	Batch(dst []float64, step, slot int) error
}

// Game is a GAN on minibatches: an optim.Stochastic, and under NonSaturating
// and WGANGP an optim.TwoObjective. z holds the generator's weights,
// then the discriminator's. A Game has state, and serves one goroutine.
type Game struct {
	// model has been fitted to source.
	model  Model
	source Source
	// passes has the model compiled for each size of batch, and current is the one that was drawn last.
	passes    []*pass
	current   *pass
	noise     instanceNoise
	softening softening
}

// pass is the model on batches of one size.
type pass struct {
	value *hvp.Game
	// generator is nil if the generator minimises value.
	generator    *hvp.Game
	noise        *noise
	real, latent feed
	// batch is the real rows as the source gives them.
	batch []float64
	// haze is zero if the generator has none.
	haze feed
	// mix has each row's share of real data in WGANGP's interpolates. Other losses leave it zero.
	mix feed
	// blur is the instance noise on the generated rows, or zero if they get none. silent means that it is bound, and all zero.
	blur   feed
	silent bool
}

// Game compiles the model, and draws the batch of step 0, slot 0. batches gives
// the number of rows in each slot of a step, and its last also serves all later
// slots. So 384, 32 has the rule "second" take ω from 384 rows, and spend its many
// Hessian-vector products on only 32.
func (m Model) Game(source Source, batches ...int) (*Game, error) {
	if source == nil || source.Dim() != m.Dim || len(batches) == 0 {
		return nil, fmt.Errorf("gan: the game needs a source of rows with %d columns, and a batch size", m.Dim)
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

func (m Model) game(source Source, batches []int) (*Game, error) {
	g := &Game{model: m, source: source, noise: m.instanceNoise()}
	for _, batch := range batches {
		p, err := m.compile(batch, g.noise.onBothSides(0))
		if err != nil {
			return nil, err
		}
		g.passes = append(g.passes, p)
	}
	if nx, _ := g.passes[0].value.Dims(); m.firstUnits() > 0 && m.Blur.Softening > 0 {
		g.softening = newSoftening(m.Blur.Softening, g.Start(), nx, m.Dim, m.firstUnits())
	}
	if err := g.Draw(0, 0); err != nil {
		return nil, err
	}
	return g, nil
}

func (m Model) compile(batch int, noisy bool) (*pass, error) {
	graph := gorgonia.NewGraph()
	p := &pass{
		noise: newNoise(m.Seed, batch, m.Latent+m.hazeDim(), m.EvenNoise),
		batch: make([]float64, batch*m.Dim),
		real:  newFeed(graph, "real", batch, m.Dim), latent: newFeed(graph, "noise", batch, m.Latent),
	}
	if m.hazeDim() > 0 {
		p.haze = newFeed(graph, "haze", batch, m.Dim)
	}
	if m.Loss == WGANGP {
		p.mix = newFeed(graph, "mix", batch, m.Dim)
	}
	generator, err := m.generator().add(graph)
	if err != nil {
		return nil, err
	}
	discriminator, err := m.discriminator().add(graph)
	if err != nil {
		return nil, err
	}
	fake, err := generator.draws(p.latent, p.haze)
	if err != nil {
		return nil, err
	}
	loss := lossGraph{discriminator: discriminator, real: p.real.node, fake: fake, mix: p.mix.node}
	if noisy {
		p.blur = newFeed(graph, "blur", batch, m.Dim)
		loss.fake = loss.join(gorgonia.Add, fake, p.blur.node)
	}
	f, own := loss.objectives(m.Loss, cmp.Or(m.Penalty, m.Loss.DefaultPenalty()))
	if generator.logHaze != nil && own != nil {
		own = loss.rewardingHaze(own, m.Haze, p.haze.node, generator.logHaze)
	} else if generator.logHaze != nil {
		f = loss.rewardingHaze(f, m.Haze, p.haze.node, generator.logHaze)
	}
	if loss.err != nil {
		return nil, loss.err
	}
	p.value, err = hvp.Compile(f, generator.params, discriminator.params, m.options()...)
	if err == nil && own != nil {
		p.generator, err = hvp.Compile(own, generator.params, discriminator.params, m.options()...)
	}
	// A linear discriminator is equally steep everywhere, so its f has no such input.
	if err == nil && p.mix.node != nil && p.mix.bind(p.value) != nil {
		p.mix = feed{}
	}
	return p, err
}

// Start returns the first weights of both nets. They come from one call of each
// Builder, so they stay the same for this Game even if the Builder ignores its seed.
func (g *Game) Start() []float64 { return g.passes[0].value.Params() }

// Draw binds the real rows and the noise of a step's slot, without allocating.
func (g *Game) Draw(step, slot int) error {
	p := g.passes[max(0, min(slot, len(g.passes)-1))]
	if err := g.source.Batch(p.batch, step, slot); err != nil {
		return err
	}
	g.current = p
	g.softening.set(g.noise.annealed(step))
	p.noise.fill(step, slot, p.latent.rows, p.haze.rows)
	if p.haze.node != nil {
		// Under the blur it would grow to cover all modes at once.
		if g.noise.annealed(step) > 0 {
			clear(p.haze.rows)
		}
		if err := p.haze.bind(p.value, p.generator); err != nil {
			return err
		}
	}
	if p.mix.node != nil {
		p.noise.fillShares(p.mix.rows, g.source.Dim())
		if err := p.mix.bind(p.value); err != nil {
			return err
		}
	}
	g.noise.addToReal(p.batch, step, slot)
	if noisy := g.noise.onBothSides(step); p.blur.node != nil && (noisy || !p.silent) {
		g.noise.addToBoth(p.batch, p.blur.rows, step, slot)
		p.silent = !noisy
		if err := p.blur.bind(p.value, p.generator); err != nil {
			return err
		}
	}
	simd.Best32().Load(p.real.rows, p.batch)
	return cmp.Or(p.real.bind(p.value), p.latent.bind(p.value, p.generator))
}

// Dims returns the number of weights of the generator and of the discriminator.
func (g *Game) Dims() (nx, ny int) { return g.current.value.Dims() }

// Shapes returns the shape of each array of weights, in the order of z.
func (g *Game) Shapes() [][]int { return g.current.value.Shapes() }

// Grad writes the gradient of the discriminator's objective f on the current batch, and returns f.
func (g *Game) Grad(dst, z []float64) (f float64, err error) {
	return g.softening.grad(g.current.value, dst, z)
}

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *Game) HessVec(dst, v []float64) error { return g.softening.hessVec(g.current.value, dst, v) }

// Precision returns the machine epsilon of the nets' arithmetic.
func (g *Game) Precision() float64 { return g.current.value.Precision() }

// XObjective returns what the generator minimises, or nil if that is f.
func (g *Game) XObjective() optim.Game {
	if g.current.generator == nil {
		return nil
	}
	return generatorLoss{g}
}

// generatorLoss follows its game from batch to batch.
type generatorLoss struct{ game *Game }

func (l generatorLoss) Dims() (nx, ny int) { return l.game.Dims() }

func (l generatorLoss) Grad(dst, z []float64) (float64, error) {
	return l.game.softening.grad(l.game.current.generator, dst, z)
}

func (l generatorLoss) HessVec(dst, v []float64) error {
	return l.game.softening.hessVec(l.game.current.generator, dst, v)
}
