//go:build !amd64 || purego

package simd

// Dot returns the sum of x[i]·y[i] over x.
func Dot(x, y []float64) float64 { return dot(x, y) }

func dotSingles(x, y []float32) float32 { return dot(x, y) }

// Combine computes dst = alpha·x + beta·y. Either may be dst itself.
func Combine(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	combine(dst, alpha, x, beta, y)
}

// InverseFourthRoots computes dst = (√(factor·x) + floor)^-½. Its square is what RMSProp multiplies a direction by.
func InverseFourthRoots(dst, x []float64, factor, floor float64) {
	inverseFourthRoots(dst, x, factor, floor)
}

// Update takes one pass over all its vectors. With a nil mean d stands for that, and a nil previous is left out.
func (c *Adam) Update(z, previous, mean, square, d []float64) { c.update(z, previous, mean, square, d) }
