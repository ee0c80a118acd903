package precondition

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// iterate writes new axes to next, and reports whether it could. It takes one round of orthogonal iteration
// from the old axes, as SOAP's authors do. On a side of 128 that costs a twentieth of an eigendecomposition.
func (s *side) iterate() bool {
	k, n, trace := simd.Best64(), s.n, 0.0
	for i := range n {
		trace += s.moments.Values[i*n+i]
	}
	if !(trace > 1e-290 && trace < 1e290) {
		return false
	}
	// The rows of images are the old axes times the moments. The ridge keeps them independent where the moments are singular.
	const ridge = 1e-10
	images, axes := s.overlap, s.next
	k.Transpose(axes, s.axes.Values, n, n)
	k.Product(images, axes, s.moments.Values, simd.Shape{M: n, N: n, K: n}, false)
	simd.Combine(images, 1/trace, images, ridge, axes)
	for i := range n {
		s.values[i] = simd.Dot(axes[i*n:][:n], images[i*n:])
	}
	// The strongest go first, and Gram-Schmidt twice is enough.
	for i := range n {
		strongest := floats.MaxIdx(s.values)
		s.values[strongest] = math.Inf(-1)
		axis, shares := axes[i*n:][:n], s.work[:i]
		copy(axis, images[strongest*n:])
		for range min(i, 1) * 2 {
			k.Dots(shares, &simd.Terms[float64]{A: axis, B: axes}, simd.Shape{M: 1, N: i, K: n}, false)
			k.Scale(shares, shares, -1, false)
			k.Product(axis, shares, axes, simd.Shape{M: 1, N: n, K: i}, true)
		}
		k.Scale(axis, axis, 1/math.Sqrt(simd.Dot(axis, axis)), false)
	}
	copy(images, axes)
	k.Transpose(s.next, images, n, n)
	return true
}
