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
	// slab is 0, or the depth that runSlabs takes at a time. fetchesResult means that ahead lies in c.
	slab          int
	fetchesResult bool
}

// A matrix of leastFar elements has probably left the near caches since its last use.
const leastFar, deepestSlab = 1 << 15, 80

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
	whole := Shape{f.M, f.N, f.K * (1 + flag(f.A2 != nil))}
	c.isDots, c.pace, c.slab, c.fetchesResult = false, 0, 0, false
	switch {
	case f.TransposeA && f.M*f.K >= leastFar && f.K > deepestSlab:
		count := (f.K + deepestSlab - 1) / deepestSlab
		c.slab = (f.K + count - 1) / count
	case size >= leastFar:
		c.ahead, c.pace, c.fetchesResult = c.rowsAhead(), k.pace(size, whole), true
	case len(f.Ahead) > 0:
		c.ahead, c.pace = &f.Ahead[0], k.pace(len(f.Ahead), whole)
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
	part := *c
	part.m, part.a, part.a2, part.bias = to-from, skip(c.a, from*c.aRow), skip(c.a2, from*c.aRow), skip(c.bias, from)
	for _, matrix := range []**T{&part.c, &part.gate, &part.p, &part.q, &part.old} {
		*matrix = skip(*matrix, from*c.n)
	}
	if c.fetchesResult {
		part.ahead = part.rowsAhead()
	} else if from > 0 {
		part.pace = 0
	}
	part.Run()
}

// rowsAhead returns where to start fetching the result, to stay ahead of the rows that are written.
func (c *Call[T]) rowsAhead() *T { return skip(c.c, min(c.m-1, RowsTogether)*c.n) }

// skip returns the address so many elements on, or nil for nil.
func skip[T Float](first *T, elements int) *T {
	if first == nil {
		return nil
	}
	return &vectorAt(first, elements, 1)[0]
}

// Run computes the product.
func (c *Call[T]) Run() {
	switch {
	case c.isDots:
		c.kernels.dots(c.c, c.a, c.b, c.a2, c.b2, c.m, c.n, c.k, flag(c.old != nil))
	case c.slab > 0:
		c.runSlabs()
	default:
		c.kernels.product(c.c, c.a, c.b, c.a2, c.b2, c.bias, c.gate, c.p, c.q, c.old, c.ahead, c.m, c.n, c.k, c.aRow, c.aCol, c.pace)
	}
}

// runSlabs takes some rows of a transposed A at a time, and meanwhile fetches the next, which lie in one piece.
// A walk down whole columns would wait for a far cache at every row. The gate is linear, so each slab gets it.
func (c *Call[T]) runSlabs() {
	bias, p, q, old := c.bias, c.p, c.q, c.old
	for term, factors := range [...][2]*T{{c.a, c.b}, {c.a2, c.b2}} {
		for at := 0; at < c.k && factors[0] != nil; at += c.slab {
			var next *T
			if at+c.slab < c.k {
				next = skip(factors[0], (at+c.slab)*c.aCol)
			} else if term == 0 {
				next = c.a2
			}
			pace := flag(next != nil) * c.kernels.pace(c.slab*c.aCol, Shape{c.m, c.n, c.slab})
			c.kernels.product(c.c, skip(factors[0], at*c.aCol), skip(factors[1], at*c.n), nil, nil, bias, c.gate, p, q, old, next,
				c.m, c.n, min(c.slab, c.k-at), c.aRow, c.aCol, pace)
			bias, p, q, old = nil, nil, nil, c.c
		}
	}
}

// pace returns the bytes to fetch in each turn of the inner loop, so that so many elements last through a product.
func (k *Kernels[T]) pace(elements int, s Shape) int {
	const tileRows = 6
	size := int(unsafe.Sizeof(T(0)))
	// A tile is two vectors of 32 bytes wide, or four of 64.
	tileCols := max(1, k.Lanes*k.Lanes*size/16)
	turns := s.M / tileRows * (s.N / tileCols) * s.K
	// A fetch brings one cache line, and AVX2 makes one in every other turn.
	return min(k.Lanes*size, elements*size/max(1, turns)+1)
}
