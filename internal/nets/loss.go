package nets

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/rng"
)

// DefaultPenalty returns the weight of the loss's penalty, or 0 if it has none.
// It suits data of a few columns with a standard deviation of 2 or 3. Images
// usually get 10, but under WGANGP even 1 distorts narrow modes.
func DefaultPenalty(l gan.Loss) float64 {
	switch l {
	case gan.WGANGP:
		return 0.1
	case gan.R1:
		return 0.01
	case gan.Bounded:
		return 0.25
	}
	return 0
}

func checkLoss(l gan.Loss, penalty float64) error {
	switch {
	case l != "" && !slices.Contains(gan.Losses(), l):
		return fmt.Errorf("gan: unknown loss %q; choose one of %v", l, gan.Losses())
	case !(penalty >= 0) || penalty > math.MaxFloat32:
		return fmt.Errorf("gan: Penalty is %v; give a finite weight above 0, or 0 for the default", penalty)
	case penalty > 0 && DefaultPenalty(l) == 0:
		return fmt.Errorf("gan: Penalty is %v, but only the losses %s, %s and %s have a penalty; choose one of them, or leave it 0", penalty, gan.WGANGP, gan.R1, gan.Bounded)
	}
	return nil
}

// normGuard goes under the root of a norm, whose derivatives are infinite at zero.
// It moves a norm of 1 by less than float32 can show.
const normGuard = 1e-8

// lossGraph builds a loss on one batch.
type lossGraph struct {
	chain
	discriminator checkedNet
	real, fake    *gorgonia.Node
	// inputs has those that the loss has added to f.
	inputs []lossInput
}

// lossInput is a further random input of a loss, and the function that draws it for each batch.
type lossInput struct {
	feed
	draw func(rng.Stream)
}

// objectives returns f, and what the generator minimises if that is not f.
func (g *lossGraph) objectives(l gan.Loss, penalty float64) (f, generator *gorgonia.Node) {
	fake := g.apply(g.discriminator.apply, g.fake)
	switch l {
	case gan.WGANGP:
		_, squaredNorms := g.gradientNorms(g.interpolates())
		norms := g.apply(gorgonia.Sqrt, g.join(gorgonia.Add, squaredNorms, constant(normGuard)))
		excess := g.join(gorgonia.Sub, norms, constant(1))
		generator = g.apply(gorgonia.Neg, g.mean(fake))
		f = g.join(gorgonia.Add, g.mean(g.apply(g.discriminator.apply, g.real)), generator)
		return g.penalised(f, penalty, g.apply(gorgonia.Square, excess)), generator
	case gan.R1:
		real, squaredNorms := g.gradientNorms(g.real)
		return g.penalised(g.minimax(real, fake), penalty/2, squaredNorms), nil
	case gan.Bounded:
		real := g.apply(g.discriminator.apply, g.real)
		f = g.mean(g.join(gorgonia.Sub, g.apply(gorgonia.Tanh, real), g.apply(gorgonia.Tanh, fake)))
		return g.penalised(f, penalty/2, g.join(gorgonia.Add, g.apply(gorgonia.Square, real), g.apply(gorgonia.Square, fake))), nil
	case gan.NonSaturating:
		generator = g.crossEntropy(fake, true)
	}
	return g.minimax(g.apply(g.discriminator.apply, g.real), fake), generator
}

// interpolates returns a random point between each real row and its generated one.
func (g *lossGraph) interpolates() *gorgonia.Node {
	rows, cols := g.real.Shape()[0], g.real.Shape()[1]
	shares := newFeed(g.real.Graph(), "mix", rows, cols)
	g.inputs = append(g.inputs, lossInput{shares, func(stream rng.Stream) {
		for row := range rows {
			share := float32(stream.Float64())
			for j := range cols {
				shares.rows[row*cols+j] = share
			}
		}
	}})
	return g.join(gorgonia.Add, g.fake, g.join(gorgonia.HadamardProd, shares.node, g.join(gorgonia.Sub, g.real, g.fake)))
}

func (g *lossGraph) minimax(realLogits, fakeLogits *gorgonia.Node) *gorgonia.Node {
	return g.apply(gorgonia.Neg, g.join(gorgonia.Add, g.crossEntropy(realLogits, true), g.crossEntropy(fakeLogits, false)))
}

// crossEntropy returns −E log D if the samples are real, and −E log(1 − D) if not.
// It works on logits, since log(1 − sigmoid) is −Inf from 20 on.
func (g *lossGraph) crossEntropy(logits *gorgonia.Node, real bool) *gorgonia.Node {
	if real {
		logits = g.apply(gorgonia.Neg, logits)
	}
	return g.mean(g.apply(gorgonia.Softplus, logits))
}

// gradientNorms returns d and ‖∇d‖² at each row of x, as columns.
func (g *lossGraph) gradientNorms(x *gorgonia.Node) (d, squaredNorms *gorgonia.Node) {
	d = g.apply(g.discriminator.apply, x)
	gradient := g.join(hvp.Gradient, d, x)
	// A product keeps the result a matrix at any size, where Sum along an axis doesn't.
	ones := gorgonia.NewConstant(tensor.Ones(tensor.Float32, x.Shape()[1], 1), gorgonia.WithName("gan.ones"))
	return d, g.join(gorgonia.Mul, g.apply(gorgonia.Square, gradient), ones)
}

// chain applies Gorgonia's ops one after another, and keeps the first error.
type chain struct{ err error }

func (c *chain) penalised(f *gorgonia.Node, weight float64, terms *gorgonia.Node) *gorgonia.Node {
	return c.join(gorgonia.Sub, f, c.join(gorgonia.Mul, constant(weight), c.mean(terms)))
}

func (c *chain) mean(x *gorgonia.Node) *gorgonia.Node {
	return c.apply(func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Mean(x) }, x)
}

func (c *chain) apply(op func(*gorgonia.Node) (*gorgonia.Node, error), x *gorgonia.Node) (y *gorgonia.Node) {
	if c.err == nil {
		y, c.err = op(x)
	}
	return y
}

func (c *chain) join(op func(a, b *gorgonia.Node) (*gorgonia.Node, error), a, b *gorgonia.Node) *gorgonia.Node {
	return c.apply(func(a *gorgonia.Node) (*gorgonia.Node, error) { return op(a, b) }, a)
}

func constant(x float64) *gorgonia.Node { return gorgonia.NewConstant(float32(x)) }
