package hvp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// difference writes the derivative of g at x along v to dst, by central differences.
// middle is g(x), and epsilon the precision of g.
//
// A step across a kink would give a spike of the
// size 1/step. So where the slopes on the two sides disagree, the step shrinks; and where
// they still do at the smallest step, the gentler slope counts.
func difference(dst []float64, g func(dst, x []float64) error, x, v, middle []float64, epsilon float64) error {
	clear(dst)
	var longest, size float64
	for i := range v {
		if v[i] != 0 {
			longest, size = max(longest, math.Abs(v[i])), max(size, math.Abs(x[i]))
		}
	}
	if longest == 0 {
		return nil
	}
	moved, ahead, behind := make([]float64, len(x)), make([]float64, len(dst)), make([]float64, len(dst))
	settled := make([]bool, len(dst))
	for share, open := math.Cbrt(epsilon), true; open && share > math.Sqrt(epsilon)/2; share /= 8 {
		step := share * (1 + size) / longest
		if err := g(ahead, floats.AddScaledTo(moved, x, step, v)); err != nil {
			return err
		}
		if err := g(behind, floats.AddScaledTo(moved, x, -step, v)); err != nil {
			return err
		}
		floats.Sub(ahead, middle)
		floats.SubTo(behind, middle, behind)
		// The gentler side is free of spikes, so it gives the scale.
		var scale, largest float64
		for i := range dst {
			if change := math.Abs(gentler(ahead[i], behind[i])); change > scale {
				scale = change
			}
			largest = max(largest, math.Abs(middle[i]))
		}
		tolerance := 10 * (math.Cbrt(epsilon)*scale + epsilon*largest)
		open = false
		for i := range dst {
			switch {
			case settled[i]:
			case math.Abs(ahead[i]-behind[i]) <= tolerance:
				dst[i], settled[i] = (ahead[i]+behind[i])/(2*step), true
			default:
				dst[i], open = gentler(ahead[i], behind[i])/step, true
			}
		}
	}
	return nil
}

// gentler returns the one that is nearer to zero, or NaN if either is.
func gentler(a, b float64) float64 {
	if math.Abs(a) <= math.Abs(b) || math.IsNaN(a) {
		return a
	}
	return b
}
