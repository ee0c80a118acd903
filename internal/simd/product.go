package simd

import "unsafe"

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

// Call is a matrix product whose operands have been checked, to be run again and again. On small layers the checks cost a tenth of the time.
type Call[T Float] struct {
	kernels *Kernels[T]
	isDots  bool
	// These are the kernels' arguments.
	c, a, b, a2, b2, bias, gate, p, q, old, ahead *T
	m, n, k, aRow, aCol, pace                     int
}

// Fused computes c = f.
func (k *Kernels[T]) Fused(c []T, f *Fused[T], add bool) {
	var call Call[T]
	call.SetFused(k, c, f, add)
	call.Run()
}

// Product computes c = a·b, where a is M×K and b is K×N.
func (k *Kernels[T]) Product(c, a, b []T, s Shape, add bool) {
	k.Fused(c, &Fused[T]{Shape: s, Terms: Terms[T]{A: a, B: b}}, add)
}

// Dots computes c = A·Bᵀ + A2·B2ᵀ, where A and A2 are M×K, and B and B2 are N×K.
func (k *Kernels[T]) Dots(c []T, t *Terms[T], s Shape, add bool) {
	var call Call[T]
	call.SetDots(k, c, t, s, add)
	call.Run()
}

// Dot returns the sum of x[i]·y[i] over x. It is computed in T, but for the sum of long stretches.
func (k *Kernels[T]) Dot(x, y []T) (sum float64) {
	if doubles := As[float64](x); doubles != nil {
		return Dot(doubles, As[float64](y))
	}
	const stretch = 1 << 12
	for at := 0; at < len(x); at += stretch {
		sum += float64(dotSingles(As[float32](x[at:min(at+stretch, len(x))]), As[float32](y[at:])))
	}
	return sum
}

// SumOfSquares returns ‖x‖², even where that is outside the range of T.
func (k *Kernels[T]) SumOfSquares(x []T) float64 {
	sum := k.Dot(x, x)
	if sum > 1e-25 && sum < 1e35 {
		return sum
	}
	sum = 0
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return sum
}

func (c *Call[T]) setTerms(k *Kernels[T], dst []T, t *Terms[T], s Shape, add bool) {
	na, nb := s.M*s.K, s.N*s.K
	c.kernels, c.m, c.n, c.k = k, s.M, s.N, s.K
	c.a, c.b, c.a2, c.b2 = first(t.A, na), first(t.B, nb), firstIf(t.A2, t.A2, na), firstIf(t.A2, t.B2, nb)
	if c.c, c.old = first(dst, s.M*s.N), nil; add {
		c.old = first(dst, 1)
	}
}

// SetFused makes c the call k.Fused(dst, f, add).
func (c *Call[T]) SetFused(k *Kernels[T], dst []T, f *Fused[T], add bool) {
	c.setTerms(k, dst, &f.Terms, f.Shape, add)
	size := f.M * f.N
	c.bias, c.gate, c.p, c.q = firstIf(f.Bias, f.Bias, f.M), firstIf(f.Gate, f.Gate, size), firstIf(f.P, f.P, size), firstIf(f.P, f.Q, size)
	if c.aRow, c.aCol = f.K, 1; f.TransposeA {
		c.aRow, c.aCol = 1, f.M
	}
	if c.isDots, c.pace = false, 0; len(f.Ahead) > 0 {
		c.ahead, c.pace = &f.Ahead[0], k.pace(f)
	}
}

// SetDots makes c the call k.Dots(dst, t, s, add).
func (c *Call[T]) SetDots(k *Kernels[T], dst []T, t *Terms[T], s Shape, add bool) {
	c.setTerms(k, dst, t, s, add)
	if c.isDots = true; s.N == 1 {
		// A column lies in memory as a row does, and the kernels take several columns at a time.
		c.a, c.b, c.a2, c.b2, c.m, c.n = c.b, c.a, c.b2, c.a2, 1, s.M
	}
}

// RowsTogether is the number of rows that [Call.RunRows] must start at a multiple of, to give the bits of Run.
const RowsTogether = 12

// RunRows computes some rows of a product from SetFused. Several threads may each run their own.
func (c *Call[T]) RunRows(from, to int) {
	if to = min(to, c.m); from >= to {
		return
	}
	at := func(first *T, stride int) *T {
		if first == nil {
			return nil
		}
		return &vectorAt(first, from*stride, 1)[0]
	}
	c.kernels.product(at(c.c, c.n), at(c.a, c.aRow), c.b, at(c.a2, c.aRow), c.b2, at(c.bias, 1),
		at(c.gate, c.n), at(c.p, c.n), at(c.q, c.n), at(c.old, c.n), nil, to-from, c.n, c.k, c.aRow, c.aCol, 0)
}

// Run computes the product.
func (c *Call[T]) Run() {
	if c.isDots {
		c.kernels.dots(c.c, c.a, c.b, c.a2, c.b2, c.m, c.n, c.k, flag(c.old != nil))
	} else {
		c.kernels.product(c.c, c.a, c.b, c.a2, c.b2, c.bias, c.gate, c.p, c.q, c.old, c.ahead, c.m, c.n, c.k, c.aRow, c.aCol, c.pace)
	}
}

// pace returns the bytes of f.Ahead to fetch in each turn of the inner loop, so that they last through the product.
func (k *Kernels[T]) pace(f *Fused[T]) int {
	const tileRows = 6
	size := int(unsafe.Sizeof(f.Ahead[0]))
	// A tile is two vectors of 32 bytes wide, or four of 64.
	tileCols := max(1, k.Lanes*k.Lanes*size/16)
	turns := f.M / tileRows * (f.N / tileCols) * f.K
	if f.A2 != nil {
		turns *= 2
	}
	// A fetch brings one cache line, and AVX2 makes one in every other turn.
	return min(k.Lanes*size, len(f.Ahead)*size/max(1, turns)+1)
}
