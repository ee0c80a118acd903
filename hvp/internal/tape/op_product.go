package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

const (
	// A shard's widest array should have about this many elements, so that a layer's operands stay near the first cache.
	shardElements = 8192
	// Shards of fewer samples would read the weights too often.
	shardSamples = 64
	// On a small batch, a layer of this many weights spends its time on reading those and writing their gradient. Each shard would do that again.
	fewestInWideLayer = 256 * 256
	// From this many rows and columns on, dot products of rows are slower than a transpose and a plain product.
	fewestToTranspose = 16
	// From this many elements on, walking down a matrix's columns misses the cache so often that a transposed copy pays, unless the batch is small.
	fewestToPack = 96 * 96
)

// Product returns the m×n matrix x·y, where y is k×n and x is m×k, or k×m with
// transposeX. It is fastest when n is long.
func (b *Builder) Product(x, y Value, m, n, k int, transposeX bool) Value {
	return b.push(product{simd.Shape{M: m, N: n, K: k}, transposeX}, m*n, x, y)
}

// product is a matrix product. A third operand is a bias for each row, which makes it a dense layer.
type product struct {
	simd.Shape
	transposeA bool
}

func (p product) work() work {
	return work{
		samples: p.N, perSample: p.M * p.K, perShard: max(shardSamples, shardElements/max(p.M, p.K)),
		sharesRows: p.M*p.K >= fewestInWideLayer && p.N <= 2*shardSamples,
	}
}

// rows views the result with its columns in the middle.
func (p product) rows() Block { return Block{p.M, p.N, 1} }

func (p product) gradient(b *Builder, y Value, i int, g Value) Value {
	switch x := b.nodes[y].args; {
	case i == 2:
		return b.Sum(g, p.rows())
	case i == 1:
		return b.Product(x[0], g, p.K, p.N, p.M, !p.transposeA)
	case p.transposeA:
		return b.Product(x[1], b.Transpose(g, p.M, p.N), p.K, p.M, p.N, false)
	default:
		return b.Product(g, b.Transpose(x[1], p.K, p.N), p.M, p.K, p.N, false)
	}
}

func (p product) shard(s *sharder, n node, w window) Value {
	if w.axis.Outer%p.M != 0 {
		return p.shardRows(s, n, w)
	}
	args := []Value{s.whole(n.args[0]), s.slice(n.args[1], w.withOuter(w.axis.Outer/p.M*p.K))}
	p.N = w.shrunk(p.N)
	return s.push(p, w.size(), append(args, mapped(n.args[2:], s.whole)...)...)
}

func (p product) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	apply := func(dst *accumulator, terms [4]*array, bias *array) { r.multiply(dst, terms, bias, p) }
	toA := func(dst *accumulator, terms ...term) {
		if x := nonzero(terms); p.transposeA {
			r.dots(dst, x, simd.Shape{M: p.K, N: p.M, K: p.N})
		} else {
			r.dots(dst, [4]*array{x[1], x[0], x[3], x[2]}, simd.Shape{M: p.M, N: p.K, K: p.N})
		}
	}
	toB := func(dst *accumulator, terms ...term) {
		r.multiply(dst, nonzero(terms), nil, product{simd.Shape{M: p.K, N: p.N, K: p.M}, !p.transposeA})
	}
	return r.layer(y, xs, p.rows(), apply, toA, toB)
}

// multiply adds x[0]·x[1] + x[2]·x[3] + bias to dst.
func (r *recorder) multiply(dst *accumulator, x [4]*array, bias *array, p product) {
	if x[0] == nil {
		return
	}
	if p.transposeA && min(p.M, p.N, p.K) >= fewestToTranspose && p.M*p.K >= fewestToPack && len(r.groups)*p.N > 2*shardSamples {
		x[0], x[2], p.transposeA = r.transposed(x[0], p.K), r.transposed(x[2], p.K), false
	}
	r.emit(call{form: productForm, shape: p.Shape, transposeA: p.transposeA}, []*accumulator{dst}, append(x[:], bias)...)
}

// dots adds x[0]·x[1]ᵀ + x[2]·x[3]ᵀ to dst. In a dense layer that is the derivative by the weights.
func (r *recorder) dots(dst *accumulator, x [4]*array, s simd.Shape) {
	switch {
	case x[0] == nil:
	case min(s.M, s.N) >= fewestToTranspose || s.K == 1:
		x[1], x[3] = r.transposed(x[1], s.N), r.transposed(x[3], s.N)
		r.multiply(dst, x, nil, product{Shape: s})
	default:
		r.emit(call{form: dotsForm, shape: s}, []*accumulator{dst}, x[:]...)
	}
}

// matrix is an array, seen as having so many rows.
type matrix struct {
	array *array
	rows  int
}

// transposed returns the transpose of a, or nil for nil. It is computed once,
// and no more often than a changes: weights once for all shards, and what the
// gradient leaves once for all products.
func (r *recorder) transposed(a *array, rows int) *array {
	if a == nil || rows == 1 || rows == a.size {
		return a
	}
	known, target := r.transposes, r.current
	if a.region == shared {
		known, target = r.packed, r.packing(a)
	} else if r.current != &r.gradient && r.written[a] != r.current {
		target = &r.prepare
	}
	return remember(known, matrix{a, rows}, func() *array {
		t := newAccumulator(a.size)
		if a.region == shared {
			t.array = r.newArray(shared, a.size)
		}
		r.in(target, func() { r.transpose(rows, a.size/rows)(&t, &accumulator{a, true}) })
		return t.array
	})
}
