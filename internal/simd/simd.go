// Package simd holds the vector kernels that the tape and the optimizers run
// on: Go assembly for AVX2+FMA and for AVX-512, chosen at run time, and a
// portable twin of each for other CPUs and for builds with the purego tag.
// On arm64 the matrix product's inner loop is NEON.
// GODEBUG=cpu.avx512f=off leaves a CPU with the AVX2 kernels.
//
// Matrices are dense and row-major. A kernel with an add parameter adds to its
// destination if add is set, and otherwise overwrites it without reading it.
// A slice that is too short is a fault in the caller, and panics.
package simd

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

import "unsafe"

// Float is an element type that the kernels take.
type Float interface{ float32 | float64 }

// Shape gives the sizes of a matrix product: the result is M×N, and each of
// its elements is a sum of K terms. All three are positive.
type Shape struct{ M, N, K int }

// Terms holds the factors of one matrix product, or with A2 and B2 of a sum of two.
type Terms[T Float] struct{ A, B, A2, B2 []T }

// Fused is (A·B + A2·B2 + Bias)⊙Gate + P⊙Q, which is all that a dense layer
// does in any sweep. Whatever is nil is left out.
type Fused[T Float] struct {
	Shape
	// A and A2 are M×K, or K×M with TransposeA. B and B2 are K×N.
	Terms[T]
	TransposeA bool
	// Bias has an element for each row. The other three are M×N.
	Bias, Gate, P, Q []T
	// Ahead has no part in the result. It is memory that will be needed next, which a large product fetches while it computes.
	Ahead []T
}

// strides returns the distances between the rows and between the columns of A.
func (f *Fused[T]) strides() (row, col int) {
	if f.TransposeA {
		return 1, f.M
	}
	return f.K, 1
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

	Tanh, Sigmoid, Softplus Activation[T]

	// Load converts src to T, and Store converts back. Both fill dst.
	Load  func(dst []T, src []float64)
	Store func(dst []float64, src []T)

	// Peak does 12·rounds multiply-adds of whole vectors, as fast as the core can. It is nil in the portable kernels.
	Peak func(rounds int)

	// The matrix products are methods, since an argument of a func field would escape to the heap.
	// The portable kernels leave these nil.
	product func(c, a, b, a2, b2, bias, gate, p, q, old, ahead *T, m, n, k, aRow, aCol, pace int)
	dots    func(c, a, b, a2, b2 *T, m, n, k, add int)
	// neon makes the portable product use the vector unit of arm64.
	neon bool
}

// Fused computes c = f.
func (k *Kernels[T]) Fused(c []T, f *Fused[T], add bool) {
	if k.product == nil {
		fused(c, f, add, k.neon)
		return
	}
	na, nb, nc := f.M*f.K, f.K*f.N, f.M*f.N
	var old *T
	if add {
		old = first(c, nc)
	}
	aRow, aCol := f.strides()
	ahead, pace := (*T)(nil), 0
	if len(f.Ahead) > 0 {
		ahead, pace = &f.Ahead[0], k.pace(f)
	}
	k.product(first(c, nc), first(f.A, na), first(f.B, nb), firstIf(f.A2, f.A2, na), firstIf(f.A2, f.B2, nb), firstIf(f.Bias, f.Bias, f.M),
		firstIf(f.Gate, f.Gate, nc), firstIf(f.P, f.P, nc), firstIf(f.P, f.Q, nc), old, ahead, f.M, f.N, f.K, aRow, aCol, pace)
}

// pace returns the bytes of f.Ahead to fetch in each turn of the inner loop, so that they last through the product.
func (k *Kernels[T]) pace(f *Fused[T]) int {
	const tileRows, line = 6, 64
	size := int(unsafe.Sizeof(f.Ahead[0]))
	// A tile is two vectors of 32 bytes wide, or four of 64.
	tileCols := k.Lanes * k.Lanes * size / 16
	turns := f.M / tileRows * (f.N / tileCols) * f.K
	if f.A2 != nil {
		turns *= 2
	}
	return min(line, len(f.Ahead)*size/max(1, turns)+1)
}

// Product computes c = a·b, where a is M×K and b is K×N.
func (k *Kernels[T]) Product(c, a, b []T, s Shape, add bool) {
	k.Fused(c, &Fused[T]{Shape: s, Terms: Terms[T]{A: a, B: b}}, add)
}

// Dots computes c = A·Bᵀ + A2·B2ᵀ, where A and A2 are M×K, and B and B2 are N×K.
func (k *Kernels[T]) Dots(c []T, t *Terms[T], s Shape, add bool) {
	a, b, a2, b2 := t.A, t.B, t.A2, t.B2
	if s.N == 1 {
		// A column lies in memory as a row does, and the kernels take several columns at a time.
		a, b, a2, b2, s.M, s.N = b, a, b2, a2, 1, s.M
	}
	if k.dots != nil {
		na, nb := s.M*s.K, s.N*s.K
		k.dots(first(c, s.M*s.N), first(a, na), first(b, nb), firstIf(t.A2, a2, na), firstIf(t.A2, b2, nb), s.M, s.N, s.K, flag(add))
		return
	}
	dots(c, a, b, s, add)
	if t.A2 != nil {
		dots(c, a2, b2, s, true)
	}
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
