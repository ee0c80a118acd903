package simd

import "math"

// Adam holds the constants of one update of the weights z by a direction d:
//
//	square ← SquareMemory·square + (1 − SquareMemory)·d²
//	mean   ← MeanMemory·mean + (1 − MeanMemory)·d
//	step   = MeanFactor·mean/(√(SquareFactor·square) + Epsilon)
//	z      ← z + OfStep·step + OfPrevious·previous
//	previous ← −step
//
// The assembly reads the fields by their order.
type Adam struct {
	SquareMemory, SquareFactor, MeanMemory, MeanFactor, Epsilon, OfStep, OfPrevious float64
}

// denormalGuard, added and taken away, rounds a decaying mean to zero before it becomes denormal, which is slow.
const denormalGuard = 1e-280

func (c *Adam) update(z, previous, mean, square, d []float64) {
	for i, d := range d[:len(z)] {
		square[i] = float64(c.SquareMemory*square[i]+(1-c.SquareMemory)*d*d+denormalGuard) - denormalGuard
		if mean != nil {
			mean[i] = float64(c.MeanMemory*mean[i]+(1-c.MeanMemory)*d+denormalGuard) - denormalGuard
			d = mean[i]
		}
		step := c.MeanFactor * d / (math.Sqrt(c.SquareFactor*square[i]) + c.Epsilon)
		if z[i] += c.OfStep * step; previous != nil {
			z[i] += c.OfPrevious * previous[i]
			previous[i] = -step
		}
	}
}
