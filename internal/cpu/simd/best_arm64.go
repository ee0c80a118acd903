//go:build !purego

package simd

import "math"

func all32() []*Kernels[float32] {
	// Adding it changes no number, not even −0.
	nothing := float32(math.Copysign(0, -1))
	k := withNEON[float32](4)
	k.dots, k.Tanh, k.Transpose = dotsOf(dotsInVectors), tanhInVectors(k.Tanh), blockTranspose(transposeFours, 4, 4)
	k.Scale = func(dst, x []float32, alpha float32, add bool) { blend(dst, x, nil, nil, nil, alpha, nothing, add) }
	k.Mul = func(dst, a, b []float32, add bool) { blend(dst, a, b, nil, nil, 1, nothing, add) }
	k.MulPair = func(dst, a, b, c, d []float32, add bool) { blend(dst, a, b, c, d, 1, nothing, add) }
	return []*Kernels[float32]{portable[float32](), k}
}

func all64() []*Kernels[float64] {
	return []*Kernels[float64]{portable[float64](), withNEON[float64](2)}
}

func withNEON[T Float](lanes int) *Kernels[T] {
	k := portable[T]()
	k.Name, k.Lanes, k.product = "neon", lanes, portableProduct[T](true)
	k.stencil = portableStencil[T](true)
	return k
}
