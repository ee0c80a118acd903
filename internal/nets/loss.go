package nets

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
)

// DefaultPenalty returns the weight of the loss's penalty, or 0 if it has none.
// It suits data of a few columns with a standard deviation of 2 or 3. Images
// usually get 10, but under WGANGP even 1 distorts narrow modes.
func DefaultPenalty(l gan.Loss) float64 {
	switch l {
	case gan.WGANGP:
		return 0.1
	case gan.R1, gan.Relativistic:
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
		return fmt.Errorf("gan: Penalty is %v, but only the losses %s, %s, %s and %s have a penalty; choose one of them, or leave it 0",
			penalty, gan.WGANGP, gan.R1, gan.Bounded, gan.Relativistic)
	}
	return nil
}

// normGuard goes under the root of a norm, whose derivatives are infinite at zero.
// It moves a norm of 1 by less than float32 can show.
const normGuard = 1e-8

// lossGraph builds a loss on one batch. Its methods panic with their errors, for [catch].
type lossGraph struct {
	discriminator checkedNet
	real, fake    *gorgonia.Node
	// mix says how far each of WGANGP's points lies toward its real row. It is zero for other losses.
	mix Feed
	// lead is d(fake) − d(real) under Relativistic.
	lead *gorgonia.Node
}

func (g *lossGraph) logits(x *gorgonia.Node) *gorgonia.Node { return must(g.discriminator.apply(x)) }

// objectives returns f, and what the generator minimises if that is not f.
func (g *lossGraph) objectives(l gan.Loss, penalty float64) (f, generator *gorgonia.Node) {
	fake, dim := g.logits(g.fake), float64(g.real.Shape()[1])
	switch l {
	case gan.WGANGP:
		g.mix = NewFeed(g.real.Graph(), "mix", g.real.Shape()[0], g.real.Shape()[1])
		// A product keeps the result a matrix at any size, where Sum along an axis doesn't.
		ones := gorgonia.NewConstant(tensor.Ones(tensor.Float32, g.real.Shape()[1], 1), gorgonia.WithName("gan.ones"))
		_, squares := g.squaredSlopes(add(g.fake, times(g.mix.Node, sub(g.real, g.fake))))
		squaredNorms := must(gorgonia.Mul(squares, ones))
		norms := must(gorgonia.Sqrt(add(squaredNorms, constant(normGuard))))
		excess := sub(norms, constant(1))
		generator = neg(mean(fake))
		return penalised(add(mean(g.logits(g.real)), generator), penalty, square(excess)), generator
	case gan.R1:
		real, squares := g.squaredSlopes(g.real)
		return penalised(minimax(real, fake), dim*penalty/2, squares), nil
	case gan.Relativistic:
		real, squares := g.squaredSlopes(g.real)
		g.lead = sub(fake, real)
		return penalised(neg(mean(softplus(g.lead))), dim*penalty/2, squares), mean(softplus(neg(g.lead)))
	case gan.Bounded:
		real := g.logits(g.real)
		return penalised(mean(sub(tanh(real), tanh(fake))), penalty/2, add(square(real), square(fake))), nil
	case gan.NonSaturating:
		generator = mean(softplus(neg(fake)))
	}
	return minimax(g.logits(g.real), fake), generator
}

// minimax returns E log D(real) + E log(1 − D(fake)). It works on logits, since log(1 − sigmoid) is −Inf from 20 on.
func minimax(real, fake *gorgonia.Node) *gorgonia.Node {
	return neg(add(mean(softplus(neg(real))), mean(softplus(fake))))
}

// squaredSlopes returns d at each row of x, and the squares of the elements of ∇d.
func (g *lossGraph) squaredSlopes(x *gorgonia.Node) (d, squares *gorgonia.Node) {
	d = g.logits(x)
	return d, square(must(hvp.Gradient(d, x)))
}

func penalised(f *gorgonia.Node, weight float64, terms *gorgonia.Node) *gorgonia.Node {
	return sub(f, times(constant(weight), mean(terms)))
}
