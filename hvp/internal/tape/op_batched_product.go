package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// BatchedProduct returns count matrices x·y of m×n, where x has count of m×k and y of k×n.
// With a flag, that operand's matrices are stored transposed. At most one may be.
func (b *Builder) BatchedProduct(x, y Value, count, m, n, k int, transposeX, transposeY bool) Value {
	switch {
	case transposeX:
		return b.contract(batchedProduct{count, simd.Shape{M: k, N: n, K: m}}, roleInput, x, y)
	case transposeY:
		return b.contract(batchedProduct{count, simd.Shape{M: m, N: k, K: n}}, roleFilter, y, x)
	}
	return b.contract(batchedProduct{count, simd.Shape{M: m, N: n, K: k}}, roleOutput, x, y)
}

// batchedProduct is the form of count products output = filter·input.
type batchedProduct struct {
	count int
	simd.Shape
}

func (p batchedProduct) size(r role) int {
	return p.count * [...]int{roleFilter: p.M * p.K, roleInput: p.K * p.N, roleOutput: p.M * p.N}[r]
}

func (batchedProduct) rows(role) Block { return Block{} }

func (p batchedProduct) work() work {
	return work{samples: p.count, perSample: multiplyAdds(p.Shape), perShard: vectorLanes}
}

func (p batchedProduct) shard(_ role, w window) (form trilinearForm, axes [3]Block) {
	if w.axis.Outer != 1 || p.count%w.axis.Count != 0 {
		return nil, axes
	}
	for r := range axes {
		axes[r] = w.withInner(p.size(role(r)) / w.axis.Count)
	}
	return batchedProduct{w.shrunk(p.count), p.Shape}, axes
}

func (p batchedProduct) contract(r *recorder, dst *accumulator, result role, x [3]*array, _ *array) {
	r.compute(kernelOf(batchedCall{p, result}, batchedKernel, batchedKernel), []*accumulator{dst}, x[:]...)
}

type batchedCall struct {
	batchedProduct
	result role
}

func batchedKernel[T simd.Float](p batchedCall, o *operands[T]) {
	x := [3][]T(o.x[1:4])
	x[p.result] = o.x[0]
	for i := range p.count {
		filter, in, out := x[roleFilter][i*p.M*p.K:], x[roleInput][i*p.K*p.N:], x[roleOutput][i*p.M*p.N:]
		switch p.result {
		case roleOutput:
			o.Product(out, filter, in, p.Shape, o.add)
		case roleInput:
			o.Fused(in, &simd.Fused[T]{Shape: simd.Shape{M: p.K, N: p.N, K: p.M}, Terms: simd.Terms[T]{A: filter, B: out}, TransposeA: true}, o.add)
		case roleFilter:
			o.Dots(filter, &simd.Terms[T]{A: out, B: in}, simd.Shape{M: p.M, N: p.K, K: p.N}, o.add)
		}
	}
}
