//go:build !purego

package simd

// Dot returns the sum of x[i]·y[i] over x.
func Dot(x, y []float64) (sum float64) {
	switch n := len(x); {
	case hasAVX512():
		dot64x8(&sum, first(x, n), first(y, n), n, 0)
	case hasAVX2():
		dot64x4(&sum, first(x, n), first(y, n), n, 0)
	default:
		return dot(x, y)
	}
	return sum
}

func dotSingles(x, y []float32) (sum float32) {
	switch n := len(x); {
	case hasAVX512():
		dot32x16(&sum, first(x, n), first(y, n), n, 0)
	case hasAVX2():
		dot32x8(&sum, first(x, n), first(y, n), n, 0)
	default:
		return dot(x, y)
	}
	return sum
}

// Combine computes dst = alpha·x + beta·y. Either may be dst itself.
func Combine(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	switch n := len(dst); {
	case hasAVX512():
		combine64x8(first(dst, n), first(x, n), first(y, n), alpha, beta, n)
	case hasAVX2():
		combine64x4(first(dst, n), first(x, n), first(y, n), alpha, beta, n)
	default:
		combine(dst, alpha, x, beta, y)
	}
}

// InverseFourthRoots computes dst = (√(factor·x) + floor)^-½. Its square is what RMSProp multiplies a direction by.
func InverseFourthRoots(dst, x []float64, factor, floor float64) {
	switch n := len(dst); {
	case hasAVX512():
		inverseFourthRoots64x8(first(dst, n), first(x, n), factor, floor, n)
	case hasAVX2():
		inverseFourthRoots64x4(first(dst, n), first(x, n), factor, floor, n)
	default:
		inverseFourthRoots(dst, x, factor, floor)
	}
}

// Update takes one pass over all its vectors. With a nil mean d stands for that, and a nil previous is left out.
func (c *Adam) Update(z, previous, mean, square, d []float64) {
	n := len(z)
	p, m := firstIf(previous, previous, n), firstIf(mean, mean, n)
	switch {
	case hasAVX512():
		adam64x8(first(z, n), p, m, first(square, n), first(d, n), &c.SquareMemory, n)
	case hasAVX2():
		adam64x4(first(z, n), p, m, first(square, n), first(d, n), &c.SquareMemory, n)
	default:
		c.update(z, previous, mean, square, d)
	}
}
