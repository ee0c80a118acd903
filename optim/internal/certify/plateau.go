package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// onPlateau reports whether some variables have no slope and no curvature only because those have been rounded
// to zero, as on the tail of exp(−x) or tanh. It goes back towards the origin in them, to where the slope begins.
// There a tail still has a long Newton step ahead, and the edge of a truly flat region has none.
func (at *point) onPlateau() bool {
	outwards := at.Scratch()
	for i, sway := range at.sway {
		if sway == 0 {
			outwards[i] = at.z[i]
		}
	}
	if !slices.ContainsFunc(outwards, func(x float64) bool { return x != 0 }) {
		return false
	}
	// slopeAt returns ω along outwards, at the share t of the way out.
	omega := at.Scratch()
	slopeAt := func(t float64) float64 {
		z := floats.SubTo(at.Scratch(), at.z, outwards)
		floats.AddScaled(z, t, outwards)
		at.Set.Project(z)
		if at.Catch(field.ErrNotFinite, func() { at.Omega(omega, z) }) != nil {
			return 0
		}
		return floats.Dot(omega, outwards)
	}
	sloped, flat, steepest := 0.0, 1.0, 0.0
	for t := 0.5; t > 1e-40; t /= 2 {
		slope := slopeAt(t)
		if steepest = max(steepest, -slope); slope < 0 && sloped == 0 {
			sloped, flat = t, 2*t
		}
	}
	if sloped == 0 {
		return false
	}
	for range 30 {
		middle := (sloped + flat) / 2
		if slopeAt(middle) < 0 {
			sloped = middle
		} else {
			flat = middle
		}
	}
	slope := slopeAt(sloped)
	at.Jacobian(omega, outwards)
	return -slope <= 1e3*at.Precision*steepest && -slope > 100*(flat-sloped)*math.Abs(floats.Dot(omega, outwards))
}

// isAdrift reports whether the point lies so far along a direction in which T is singular that its size hides what the step leaves.
// At x = 4e13 = −y, rounding would excuse x + y being both 1 and 2. The measure is the part of the point that T does hold in place.
func (at *point) isAdrift(step newtonStep) bool {
	share, rounding := max(at.Tolerance, math.Sqrt(at.GradientPrecision)), 32*at.GradientPrecision
	u, pinned := floats.DivTo(at.Scratch(), at.z, at.scale), at.Scratch()
	t, _ := at.derivative()
	t(pinned, u)
	size := floats.Norm(pinned, math.Inf(1)) / at.norm
	for i, measure := range at.measures {
		if rounding*(measure-math.Abs(u[i])) > share*(size+1/at.scale[i]) {
			return true
		}
	}
	move := floats.MulTo(pinned, step.d, at.scale)
	for i, s := range at.scale {
		u[i] = share * (1 + size*s)
	}
	return slices.ContainsFunc(at.near, func(r constraint.Row) bool {
		r.Value -= r.Dot(move)
		return r.Violation() > r.Reach(u)
	})
}
