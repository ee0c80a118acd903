package tape

import "github.com/nashgan/nashgan/internal/simd"

const (
	// From this many rows and columns on, dot products of rows are slower than a transpose and a plain product.
	fewestToTranspose = 16
	// From this many elements on, walking down a matrix's columns misses the cache so often that a transposed copy pays.
	fewestToPack = 96 * 96
)

func (r *recorder[T]) product(n node, y *variable) instruction {
	s := n.shape
	p := bilinear{
		y: y, a: r.arg(n, 0), b: r.arg(n, 1),
		apply: func(dst *slot, terms ...term) { r.multiply(dst, nonzero(terms), nil, s, n.transposeA) },
		toA: func(dst *slot, terms ...term) {
			if x := nonzero(terms); n.transposeA {
				r.dots(dst, x, simd.Shape{M: s.K, N: s.M, K: s.N})
			} else {
				r.dots(dst, [4]*array{x[1], x[0], x[3], x[2]}, simd.Shape{M: s.M, N: s.K, K: s.N})
			}
		},
		toB: func(dst *slot, terms ...term) {
			r.multiply(dst, nonzero(terms), nil, simd.Shape{M: s.K, N: s.N, K: s.M}, !n.transposeA)
		},
	}
	if n.args[2] == none {
		return &p
	}
	rows := Block{s.M, s.N, 1}
	bias := linear{y: y, xs: []*variable{r.arg(n, 2)}, apply: r.spread(rows), transpose: r.sum(rows)}
	return &affine{bilinear: p, bias: bias, biased: func(dst, b *slot, terms ...term) {
		if operands := nonzero(terms); operands[0] != nil && b.filled {
			r.multiply(dst, operands, b.array, s, n.transposeA)
		} else {
			r.multiply(dst, operands, nil, s, n.transposeA)
			bias.apply(dst, b)
		}
	}}
}

// affine is a matrix product plus one bias for each row: a dense layer.
type affine struct {
	bilinear
	bias   linear
	biased func(dst, bias *slot, terms ...term)
}

func (p *affine) forward() { p.biased(&p.y.value, &p.bias.xs[0].value, term{&p.a.value, &p.b.value}) }

func (p *affine) tangent() {
	p.biased(&p.y.tangent, &p.bias.xs[0].tangent, term{&p.a.value, &p.b.tangent}, term{&p.a.tangent, &p.b.value})
}

func (p *affine) reverse() {
	p.bias.reverse()
	p.bilinear.reverse()
}

func (p *affine) reverseTangent() {
	p.bias.reverseTangent()
	p.bilinear.reverseTangent()
}

// multiply adds x[0]·x[1] + x[2]·x[3] + bias to dst.
func (r *recorder[T]) multiply(dst *slot, x [4]*array, bias *array, s simd.Shape, transposeA bool) {
	if x[0] == nil {
		return
	}
	if transposeA && min(s.M, s.N, s.K) >= fewestToTranspose && s.M*s.K >= fewestToPack {
		x[0], x[2], transposeA = r.transposed(x[0], s.K), r.transposed(x[2], s.K), false
	}
	k := r.kernels
	r.emit(call[T]{
		form: fusedForm, product: &simd.Fused[T]{Shape: s, TransposeA: transposeA},
		prepare: func(c *call[T], ready *simd.Call[T]) { ready.SetFused(k, c.x[0], c.product, c.add) },
	}, []*slot{dst}, append(x[:], bias)...)
}

// dots adds x[0]·x[1]ᵀ + x[2]·x[3]ᵀ to dst. In a dense layer that is the derivative by the weights.
func (r *recorder[T]) dots(dst *slot, x [4]*array, s simd.Shape) {
	switch k := r.kernels; {
	case x[0] == nil:
	case min(s.M, s.N) >= fewestToTranspose || s.K == 1:
		x[1], x[3] = r.transposed(x[1], s.N), r.transposed(x[3], s.N)
		r.multiply(dst, x, nil, s, false)
	default:
		prepare := func(c *call[T], ready *simd.Call[T]) { ready.SetDots(k, c.x[0], &c.product.Terms, s, c.add) }
		r.emit(call[T]{product: &simd.Fused[T]{}, prepare: prepare}, []*slot{dst}, x[:]...)
	}
}

// transposition is an array, seen as a matrix with so many rows.
type transposition struct {
	array *array
	rows  int
}

// transposed returns the transpose of a, or nil for nil. It is computed once,
// and no more often than a changes: weights once for all shards, and what the
// gradient leaves once for all products.
func (r *recorder[T]) transposed(a *array, rows int) *array {
	if a == nil || rows == 1 || rows == a.size {
		return a
	}
	known, target := r.transposes, r.current
	if a.region == shared {
		known = r.packed
	} else if r.current != &r.gradient && r.written[a] != r.current {
		target = &r.prepare
	}
	key := transposition{a, rows}
	if known[key] == nil {
		t := newSlot(a.size)
		if a.region == shared {
			t.array, target = r.share(a.size), r.packing(a)
		}
		r.in(target, func() { r.transpose(rows, a.size/rows)(&t, &slot{a, true}) })
		known[key] = t.array
	}
	return known[key]
}
