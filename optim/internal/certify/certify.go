// Package certify says what a point of a game is. It tests the first-order (KKT) conditions by the length
// of a Newton step, and then each player's Lagrangian on its critical cone (Nocedal and Wright, Numerical
// Optimization, section 12.5). It works in equilibrated variables, so that neither the scale of f nor
// the units of a variable decide the verdict.
package certify

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

const (
	// krylovFrom is the size above which a check tries to do without forming J.
	krylovFrom = 512
	// noiseFactor times the game's precision times ‖J‖ is the smallest eigenvalue that differs from 0.
	noiseFactor = 100
)

// errOverBudget ends a matrix-free attempt that has cost half of what forming J does, or one whose J is too large to form.
var errOverBudget = errors.New("over budget")

// Check returns the certificate of z, or after a failure the zero one. It leaves the game at another point.
func (p *Problem) Check(z []float64) (c Certificate) {
	if p.Catch(errWrongProducts, func() { c = p.checkCheaply(z) }) != nil {
		p.Mend()
		p.Mend, p.Mended = nil, true
		if c = p.checkCheaply(z); p.Err != nil {
			p.Err = fmt.Errorf("the second derivatives don't match the gradients, and differences failed in their place: %w", p.Err)
		}
	}
	if p.Err != nil {
		return Certificate{}
	}
	return c
}

// checkCheaply tries to do without forming J, if that is large, unless there are conditions or it is known to be sparse.
func (p *Problem) checkCheaply(z []float64) (c Certificate) {
	finishes := func(k *check) bool { return p.Catch(errOverBudget, func() { c = k.certify(z) }) == nil }
	budget, tried := p.N/2, false
	if p.MatrixFree || p.N > linear.DenseLimit {
		budget = math.MaxInt
	}
	if p.MatrixFree || p.N > krylovFrom && len(p.Conditions.Blocks) == 0 && !p.Sparsity.Found() {
		attempt := p.newCheck(true, budget)
		tried = finishes(attempt)
		inconclusive := c.Verdict == Degenerate && !c.FirstOrderOnly && !p.ConvexConcave || attempt.unconverged
		if p.MatrixFree || tried && !inconclusive {
			return c
		}
	}
	if first := c; finishes(p.newCheck(false, math.MaxInt)) {
		return c
	} else if tried {
		return first
	}
	return p.newCheck(true, math.MaxInt).certify(z)
}

// check is one attempt at a certificate.
type check struct {
	*Problem
	matrixFree bool
	// budget is the most products with J, and unconverged means that a Krylov solve fell short.
	budget, products int
	unconverged      bool
	stage            string

	// jacobian is J and curvature is what the constraints add to it, both at the last point that was linearised.
	jacobian, curvature *linear.Matrix
	// scale turns a scaled move into one in z, and tolerances says how far each scaled variable may be off.
	scale, tolerances []float64
}

func (p *Problem) newCheck(matrixFree bool, budget int) *check {
	k := &check{Problem: p, matrixFree: matrixFree, budget: budget}
	k.jacobian = k.newMatrix()
	return k
}

func (k *check) newMatrix() *linear.Matrix {
	if k.matrixFree {
		return linear.NewMatrix(k.N, nil, 0)
	}
	return linear.NewMatrix(k.N, k.Sparsity, linear.DenseLimit)
}

// form gives m its products, and ends the attempt if that needs entries and can't have them.
func (k *check) form(m *linear.Matrix, a, aT krylov.Map) {
	if m.Set(a, aT); m.Entries == nil && !k.matrixFree {
		k.Fail(errOverBudget)
		k.matrixFree = true
	}
}

func (k *check) enter(stage string) {
	if k.stage = stage; k.Progress != nil && k.Err == nil {
		k.Progress(Progress{stage, k.Products})
	}
}

// metered counts the products with a, for the budget and the reports of progress.
func (k *check) metered(a krylov.Map) krylov.Map {
	return func(dst, v []float64) {
		if k.products++; k.products > k.budget {
			k.Fail(errOverBudget)
		} else if k.products%64 == 0 {
			k.enter(k.stage)
		}
		a(dst, v)
	}
}

func (k *check) certify(z []float64) (c Certificate) {
	k.enter("scaling")
	here := k.inspect(z)
	if k.Err != nil {
		return c
	}
	k.enter("first order")
	step := here.firstOrder()
	faults := here.verify(step.short)
	c = here.figures(step)
	var cones [2]cone
	if k.SkipCurvature {
		c.LambdaX, c.LambdaY, c.FirstOrderOnly = math.NaN(), math.NaN(), true
	} else {
		for player, stage := range [...]string{"x's curvature", "y's curvature"} {
			k.enter(stage)
			cones[player] = here.lowestOnCone(field.Player(player), step.short)
			cones[player].unscaled, cones[player].isBound = here.unscaledLowest(field.Player(player), cones[player])
		}
		x, y := cones[field.X], cones[field.Y]
		c.NoMoveX, c.NoMoveY = here.isPinned(field.X, x), here.isPinned(field.Y, y)
		c.LambdaX, c.LambdaY, c.LambdaBounds = x.unscaled, 0-y.unscaled, x.isBound || y.isBound
	}
	if HasWrongCurvature(c) {
		c.DualityGap, c.HasDualityGap = 0, false
	}
	if step.short && here.described {
		c = k.confirm(c, here, step, cones)
	} else if step.short {
		c.Verdict = Degenerate
	}
	k.Fail(faults.against(here, c.Verdict))
	return c
}

// figures returns the first-order figures of a certificate.
func (at *point) figures(step newtonStep) Certificate {
	c := Certificate{
		Distance: step.distance, FirstOrderOnly: !at.described, WrongProducts: at.Mended, MatrixFree: at.matrixFree,
		shared: at.tiesPlayers(), convexConcave: at.ConvexConcave,
	}
	lists := [...]*[]float64{constraint.X: &c.Multipliers.X, constraint.Y: &c.Multipliers.Y, constraint.Both: &c.Multipliers.Shared}
	slope, slackness := slices.Clone(at.omega), 0.0
	for i, multiplier := range at.weighed() {
		r := at.conditions[i]
		if !r.Equality {
			multiplier = max(0, multiplier)
		}
		c.oneSided = c.oneSided || r.Equality && r.Owner != constraint.Both && !at.SharedState && at.ties(r)
		*lists[r.Owner] = append(*lists[r.Owner], multiplier)
		r.Owned(at.NX, at.N).AddTo(slope, multiplier)
		c.Violation, slackness = max(c.Violation, r.Violation()), slackness+math.Abs(multiplier*r.Value)
	}
	if at.ConvexConcave {
		// Each player's Lagrangian lies above its tangent plane.
		if gap := max(0, at.Set.Descent(at.z, slope)) + slackness; !math.IsInf(gap, 0) {
			c.DualityGap, c.HasDualityGap = gap, true
		}
	}
	c.OmegaNorm = at.Set.Residual(at.Scratch(), at.z, slope, 1)
	return c
}
