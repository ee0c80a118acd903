// Package simd holds the vector kernels that the tape runs on: Go assembly for
// AVX2+FMA, chosen at run time, and a portable twin of each for other CPUs and
// for builds with the purego tag.
//
// Matrices are dense and row-major. A kernel with an add parameter adds to its
// destination if add is set, and otherwise overwrites it without reading it.
// A slice that is too short is a fault in the caller, and panics.
package simd

//go:generate go run -C gen . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg simd

// Float is an element type that the kernels take.
type Float interface{ float32 | float64 }

// Shape gives the sizes of a matrix product: the result is M×N, and each of
// its elements is a sum of K terms. All three are positive.
type Shape struct{ M, N, K int }

// Activation writes a function of x to y, and its first and second derivatives to d1 and d2.
type Activation[T Float] func(y, d1, d2, x []T)

// Kernels is one implementation of every kernel.
type Kernels[T Float] struct {
	// Name says which instructions the kernels use.
	Name string

	// Product computes c = a·b, where a is M×K, or K×M with transposeA.
	// Unless bias is nil, it adds bias[i] to all of row i.
	Product func(c, a, b, bias []T, s Shape, transposeA, add bool)
	// Dots computes c = a·bᵀ, where a is M×K and b is N×K.
	Dots func(c, a, b []T, s Shape, add bool)

	// Scale computes dst = alpha·x.
	Scale func(dst, x []T, alpha T, add bool)
	// Mul computes dst = a⊙b.
	Mul func(dst, a, b []T, add bool)
	// MulPair computes dst = a⊙b + c⊙d.
	MulPair func(dst, a, b, c, d []T, add bool)

	Tanh, Sigmoid, Softplus Activation[T]
}

// strides returns the distances between the rows and between the columns of Product's a.
func (s Shape) strides(transposeA bool) (row, col int) {
	if transposeA {
		return 1, s.M
	}
	return s.K, 1
}
