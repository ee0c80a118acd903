package certify

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// onPlateau reports whether some variables have no slope and no curvature only because those have been rounded
// to zero, as on the tail of exp(−x) or tanh. It goes back towards the origin in them, to where the slope begins.
// There a tail still has a long Newton step ahead, and the edge of a truly flat region has none.
func (at *point) onPlateau() (bool, error) {
	outwards := at.Scratch()
	for i, sway := range at.sway {
		if sway == 0 {
			outwards[i] = at.z[i]
		}
	}
	if !slices.ContainsFunc(outwards, func(x float64) bool { return x != 0 }) {
		return false, nil
	}
	// slopeAt returns ω along outwards, at the share t of the way out.
	omega := at.Scratch()
	slopeAt := func(t float64) (float64, error) {
		z := floats.SubTo(at.Scratch(), at.z, outwards)
		floats.AddScaled(z, t, outwards)
		err := at.Set.Project(z)
		if err == nil {
			_, err = at.Omega(omega, z)
		}
		if errors.Is(err, field.ErrNotFinite) {
			return 0, nil
		}
		return floats.Dot(omega, outwards), err
	}
	sloped, flat, steepest := 0.0, 1.0, 0.0
	for t := 0.5; t > 1e-40; t /= 2 {
		slope, err := slopeAt(t)
		if err != nil {
			return false, err
		}
		if steepest = max(steepest, -slope); slope < 0 && sloped == 0 {
			sloped, flat = t, 2*t
		}
	}
	if sloped == 0 {
		return false, nil
	}
	for range 30 {
		middle := (sloped + flat) / 2
		if slope, err := slopeAt(middle); err != nil {
			return false, err
		} else if slope < 0 {
			sloped = middle
		} else {
			flat = middle
		}
	}
	slope, err := slopeAt(sloped)
	if err == nil {
		err = at.Jacobian(omega, outwards)
	}
	return -slope <= 1e3*at.Precision*steepest && -slope > 100*(flat-sloped)*math.Abs(floats.Dot(omega, outwards)), err
}
