package gan

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

// Source supplies real data. A *data.Batches is one.
type Source interface {
	// Dim returns the number of columns.
	Dim() int
	// Batch fills dst with rows. The same step and slot must give the same rows.
	Batch(dst []float64, step, slot int) error
}

// Game is a GAN on minibatches: an optim.Stochastic, and under the
// non-saturating loss an optim.TwoObjective. z holds the generator's weights,
// then the discriminator's. A Game has state, and serves one goroutine.
type Game struct {
	value *hvp.Game
	// generator is nil if the generator minimises value.
	generator *hvp.Game

	source       Source
	noise        *noise
	real, latent feed
}

// Game compiles the model for batches of the given size, and draws the batch of step 0, slot 0.
func (m Model) Game(source Source, batch int) (*Game, error) {
	if err := m.check(batch); err != nil {
		return nil, err
	}
	if source == nil || source.Dim() != m.Dim {
		return nil, fmt.Errorf("gan: the model needs a source of rows with %d columns", m.Dim)
	}
	graph := gorgonia.NewGraph()
	g := &Game{
		source: source, noise: newNoise(m.Seed, batch, m.Latent, m.EvenNoise),
		real: newFeed(graph, "real", batch, m.Dim), latent: newFeed(graph, "noise", batch, m.Latent),
	}
	generator, err := m.net(graph, 0)
	if err != nil {
		return nil, err
	}
	discriminator, err := m.net(graph, 1)
	if err != nil {
		return nil, err
	}
	var ops graphMath
	fake := ops.apply(generator.Apply, g.latent.node)
	f, own := m.Loss.objectives(&ops, ops.apply(discriminator.Apply, g.real.node), ops.apply(discriminator.Apply, fake))
	if ops.err != nil {
		return nil, fmt.Errorf("gan: building the loss: %w", ops.err)
	}
	if g.value, err = hvp.Compile(f, generator.Params(), discriminator.Params()); err != nil {
		return nil, err
	}
	if own != nil {
		if g.generator, err = hvp.Compile(own, generator.Params(), discriminator.Params()); err != nil {
			return nil, err
		}
	}
	if err := g.Draw(0, 0); err != nil {
		return nil, err
	}
	return g, nil
}

// Start returns the first weights of both nets.
func (g *Game) Start() []float64 { return g.value.Params() }

// Draw binds the real rows and the noise of a step's slot, without allocating.
func (g *Game) Draw(step, slot int) error {
	if err := g.source.Batch(g.real.rows, step, slot); err != nil {
		return err
	}
	g.noise.fill(g.latent.rows, step, slot)
	if err := g.value.Bind(g.real.filled()); err != nil {
		return err
	}
	node, noise := g.latent.filled()
	if err := g.value.Bind(node, noise); err != nil || g.generator == nil {
		return err
	}
	return g.generator.Bind(node, noise)
}

// Dims returns the number of weights of the generator and of the discriminator.
func (g *Game) Dims() (nx, ny int) { return g.value.Dims() }

// Grad writes the gradient of the discriminator's objective f on the current batch, and returns f.
func (g *Game) Grad(dst, z []float64) (f float64, err error) { return g.value.Grad(dst, z) }

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *Game) HessVec(dst, v []float64) error { return g.value.HessVec(dst, v) }

// Precision returns the machine epsilon of the nets' arithmetic.
func (g *Game) Precision() float64 { return g.value.Precision() }

// XObjective returns what the generator minimises, or nil if that is f.
func (g *Game) XObjective() optim.Game {
	if g.generator == nil {
		return nil
	}
	return g.generator
}
