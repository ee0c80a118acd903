package certify

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/difference"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// errWrongProducts ends a check whose second derivatives are belied by differences, so that it can begin again with those.
var errWrongProducts = errors.New("wrong products")

// faults is what a test of the derivatives has found.
type faults struct {
	products bool
	gradient error
}

// against returns the fault that stands in the way of a verdict on the point, or nil.
func (f faults) against(at *point, v Verdict) error {
	// So far out, no step is short enough to follow a ripple in f.
	blurred := krylov.Norm(at.z)*at.GradientPrecision > 1e-5
	switch {
	case f.products && at.Mend != nil && (v != NotCritical || !blurred):
		return errWrongProducts
	case v != NotCritical:
		return f.gradient
	}
	return nil
}

// verify tests the derivatives that a verdict rests on: the gradients, and the Lagrangian's J.
// Each player moves both ways along a random line, within the Set. It leaves the game at the point.
func (at *point) verify(mayBeCritical bool) (found faults) {
	// A net in float32, as a GAN is, has more kinks than its differences can tell apart.
	if at.Trusted || !mayBeCritical && at.GradientPrecision >= field.SinglePrecision {
		return found
	}
	multipliers, sizes := at.weighed(), floats.DivTo(at.Scratch(), at.terms, at.scale)
	floats.Scale(1/at.Tolerance, sizes)
	for _, r := range at.active {
		if len(r.At) == 1 && r.Index < 0 {
			// A variable that rests on its bound has no curvature that counts, and there f may be singular.
			sizes[r.At[0]] = math.Inf(1)
		}
	}
	moves, products := at.testMoves(multipliers)
	for i := range moves {
		if floats.Norm(moves[i], 1) > 0 {
			at.testRay(&found, field.Player(i/2), multipliers, moves[i], difference.Ray{Product: products[i], Sizes: sizes})
		}
	}
	found.gradient = cmp.Or(found.gradient, at.testSigns(moves, products))
	at.Omega(at.Scratch(), at.z)
	return found
}

// weighed returns the multiplier of each row of the Conditions.
func (at *point) weighed() []float64 {
	multipliers := make([]float64, len(at.conditions))
	for k, r := range at.active {
		if r.Index >= 0 {
			multipliers[r.Index] = at.multipliers[k]
		}
	}
	return multipliers
}

// testReach is twice the first step of the differences, which so stay off the far boundary.
func (at *point) testReach() float64 { return 2 * difference.FirstStep(at.GradientPrecision) }

// testLine returns a random move of about that share of each variable's size. It leaves the search's draws as they are.
func (at *point) testLine() []float64 {
	noise, line, share := rng.New(0, rng.Solver), at.Scratch(), at.testReach()/at.Tolerance
	for i := range line {
		u := noise.Float64() - 0.5
		line[i] = (math.Copysign(0.5, u) + u) * share * at.tolerances[i] * at.scale[i]
	}
	return line
}

// testMoves returns two opposite moves of x and two of y, as far as the Set lets them be, and their products with J.
func (at *point) testMoves(multipliers []float64) (moves, products [4][]float64) {
	curvature, _ := at.Conditions.Curvature(at.z, at.conditions, multipliers)
	j := linear.Sum(at.jacobian.Mul, curvature, at.N)
	line := at.testLine()
	for i := range moves {
		p, move := field.Player(i/2), at.Scratch()
		floats.ScaleTo(at.Part(move, p), float64(1-i%2*2), at.Part(line, p))
		moves[i], products[i] = at.along(move, 1), move
		floats.Scale(1/at.testReach(), floats.SubTo(moves[i], moves[i], at.z))
		j(products[i], moves[i])
	}
	return moves, products
}

// testRay follows p's move v, and adds to what has been found.
func (at *point) testRay(found *faults, p field.Player, multipliers, v []float64, ray difference.Ray) {
	var near []constraint.Row
	for _, r := range at.near {
		if r.Index >= 0 {
			near = append(near, r)
		}
	}
	z, gradient := at.Scratch(), at.Scratch()
	// The values are p's cost and the near conditions.
	sample := func(s difference.Sample, t float64) difference.Sample {
		floats.AddScaledTo(z, at.z, t, v)
		for _, q := range [...]field.Player{p, 1 - p} {
			if q == p {
				f := at.Gradient(gradient, p, z)
				s.Values, s.Slopes = append(s.Values[:0], p.Sign()*f), append(s.Slopes[:0], p.Sign()*floats.Dot(gradient, v))
			} else if !at.ZeroSum {
				at.Gradient(gradient, q, z)
			}
			q.Signed(at.Part(s.Gradient, q), at.Part(gradient, q))
		}
		rows := at.conditions
		if t > 0 && len(near) > 0 {
			rows = at.Conditions.Rows(z)
		}
		for i := range near {
			r := rows[near[i].Index]
			r.Owned(at.NX, at.N).AddTo(s.Gradient, multipliers[r.Index])
			s.Values, s.Slopes = append(s.Values, r.Value), append(s.Slopes, r.Dot(v))
		}
		return s
	}
	ray.Start = sample(difference.Sample{Gradient: at.Scratch()}, 0)
	ray.ValueSizes = []float64{math.Abs(ray.Start.Values[0]) + floats.Dot(at.terms, at.tolerances)/at.Tolerance/at.Tolerance}
	for _, r := range constraint.Scale(slices.Clone(near), at.scale) {
		ray.ValueSizes = append(ray.ValueSizes, r.Reach(at.tolerances)/at.Tolerance)
	}
	last := difference.Sample{Gradient: at.Scratch()}
	ray.At = func(t float64) difference.Sample {
		last = sample(last, t)
		return last
	}
	ray.Precision, ray.ProductPrecision = at.GradientPrecision, at.Precision
	slope, product := ray.Test(at.Status)
	found.products = found.products || product != nil
	if slope != nil && slope.Index == 0 {
		found.gradient = errors.New("the game's Grad doesn't match its f, so it is wrong or f has a kink here; CheckDerivatives says where")
	} else if slope != nil {
		name := at.Conditions.Name(near[slope.Index-1].Index)
		found.gradient = fmt.Errorf("the Jacobian of %s doesn't match its values, so it is wrong or they have a kink here; CheckCondition says where", name)
	}
}

// testSigns finds a Grad that gives ω in the place of ∇f, also where f isn't known: its Hessian's cross terms are each other's negatives.
func (at *point) testSigns(moves, products [4][]float64) error {
	hessian := func(u, v int) float64 {
		return floats.Dot(moves[u][:at.NX], products[v][:at.NX]) - floats.Dot(moves[u][at.NX:], products[v][at.NX:])
	}
	xy, yx := hessian(0, 2), hessian(2, 0)
	if at.ZeroSum && math.Abs(xy+yx) < negligible*math.Abs(xy) && math.Abs(xy) > negligible*(math.Abs(hessian(0, 0))+math.Abs(hessian(2, 2))) {
		return errors.New("the game's Hessian isn't symmetric; Grad must give plain ∇f, with no sign changed for y")
	}
	return nil
}
