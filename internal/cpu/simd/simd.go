// Package simd holds the vector kernels that the tape and the optimizers run
// on: Go assembly for AVX2+FMA and for AVX-512, chosen at run time, and a
// portable twin of each for other CPUs and for builds with the purego tag.
// On arm64 the inner loops that a dense tanh layer needs are NEON.
// GODEBUG=cpu.avx512f=off leaves a CPU with the AVX2 kernels.
//
// Matrices are dense and row-major. A kernel with an add parameter adds to its
// destination if add is set, and otherwise overwrites it without reading it.
// A slice that is too short is a fault in the caller, and panics.
package simd

import "unsafe"

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

// Float is an element type that the kernels take.
type Float interface{ float32 | float64 }

// As returns x if its elements are of the type To, and otherwise nil.
func As[To, From Float](x []From) []To {
	if unsafe.Sizeof(To(0)) != unsafe.Sizeof(From(0)) {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

// Activation writes a function of x to y, and its first and second derivatives
// to d1 and d2. It saves their work if d2, or both, are nil.
type Activation[T Float] func(y, d1, d2, x []T)

// Kernels is one implementation of every kernel that the tape needs.
type Kernels[T Float] struct {
	// Name says which instructions the kernels use.
	Name string
	// Lanes is the number of elements in a vector.
	Lanes int

	// Transpose writes the transpose of the rows×cols matrix src to dst.
	Transpose func(dst, src []T, rows, cols int)
	// Scale computes dst = alpha·x.
	Scale func(dst, x []T, alpha T, add bool)
	// Mul computes dst = a⊙b.
	Mul func(dst, a, b []T, add bool)
	// MulPair computes dst = a⊙b + c⊙d.
	MulPair func(dst, a, b, c, d []T, add bool)

	// MeanSquare computes dst = memory·old + share·x² + 1e-30. The last term keeps a mean that decays from becoming denormal, which is slow.
	MeanSquare func(dst, old, x []T, memory, share T)
	// InverseRoot computes dst = 1/(√(factor·x) + floor).
	InverseRoot func(dst, x []T, factor, floor T)

	Tanh, Sigmoid, Softplus Activation[T]

	// Ramp sets slope to below, at or above by the sign of x, or to NaN with it. Unless y is nil, it computes y = slope⊙x.
	Ramp func(y, slope, x []T, below, at, above T)
	// Larger puts x into top, and label into index, wherever x is larger than top or is NaN.
	Larger func(top, index, x []T, label T)
	// Pick computes dst = x wherever index is label, and 0 elsewhere.
	Pick func(dst, x, index []T, label T, add bool)

	// Load and LoadSingles convert src to T, and Store converts back. All fill dst.
	LoadSingles func(dst []T, src []float32)
	Load        func(dst []T, src []float64)
	Store       func(dst []float64, src []T)

	// The matrix products are methods, since an argument of a func field would escape to the heap.
	product func(c, a, b, a2, b2, bias, gate, p, q, old, ahead *T, m, n, k, aRow, aCol, pace int)
	dots    func(c, a, b, a2, b2 *T, m, n, k, add int)

	// A convolution's tile is stencilColumns vectors of stencilLanes elements. gen/stencil.go describes the three kernels.
	stencilLanes, stencilColumns int
	stencil                      func(c, a, b, bias *T, terms, columns *pair, m, n, k, aRow, cRow, width, add int)
	stencilDots                  func(c, a, b *T, terms *pair, m, n, k, aRow, bRow, width, add int)
	mix                          func(dst, src, bias *T, table *pair, n, dstRow, srcRow, add int)
}

// first returns the address of s, which must hold at least n elements. The assembly checks no bounds.
func first[T Float](s []T, n int) *T {
	if n == 0 {
		return nil
	}
	_ = s[n-1]
	return &s[0]
}

// firstIf is first(s, n), or nil if present is.
func firstIf[T Float](present, s []T, n int) *T {
	if present == nil {
		return nil
	}
	return first(s, n)
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
