package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/onnx"
)

// primitive is a kind of step, with its settings. To add one, write a file with
// a type that has these methods and a method of [Builder] that pushes it.
type primitive interface {
	// sweeps returns how the value y and its derivatives follow from the operands xs.
	sweeps(r *recorder, y *variable, xs []*variable) sweeps
	// gradient builds, as steps of the program, what the gradient g by y adds to that by
	// y's operand i. Unlike an adjoint, that can be differentiated again. none stands for zero.
	gradient(b *Builder, y Value, i int, g Value) Value
	// shard builds the window w of the node n in the shard's program, from windows of the
	// operands. It returns none if that takes other samples, which leaves the program on one thread.
	shard(s *sharder, n node, w window) Value
	work() work
	// export adds the step to an ONNX graph. These methods stand together, in export_ops.go.
	export(e exporter, xs []exported, size int) onnx.Name
}

// work describes the multiply-adds of a step. The step with the most decides the number of shards.
type work struct {
	// perShard is the number of samples that the step runs best on.
	samples, perSample, perShard int
	// sharesRows means that threads do better to share out the rows of its result than the samples.
	sharesRows bool
}

func (w work) total() int { return w.samples * w.perSample }

// sweeps records one step's share of each sweep. The last three are called only if its result is active.
type sweeps interface {
	forward()
	reverse()
	tangent()
	reverseTangent()
}

// memoryBound is part of a primitive that costs no more than a pass over its arrays.
type memoryBound struct{}

func (memoryBound) work() work { return work{} }

// elementwise is part of a primitive whose every element follows from the same element of each operand.
type elementwise struct{ memoryBound }

func (elementwise) shard(s *sharder, n node, w window) Value {
	return s.push(n.op, w.size(), mapped(n.args, func(x Value) Value { return s.slice(x, w.axis) })...)
}

func mapped[From, To any](xs []From, f func(From) To) []To {
	ys := make([]To, len(xs))
	for i, x := range xs {
		ys[i] = f(x)
	}
	return ys
}

// linearMap records that a linear function of src is added to dst.
type linearMap func(dst, src *accumulator)

// linear has the sweeps of y = L·x. Tangents go through L as values do, and adjoints through Lᵀ.
type linear struct {
	y, x             *variable
	apply, transpose linearMap
}

func (l linear) forward() { l.apply(&l.y.value, &l.x.value) }
func (l linear) tangent() { l.apply(&l.y.tangent, &l.x.tangent) }

func (l linear) reverse() {
	if l.x.active {
		l.transpose(&l.x.adjoint, &l.y.adjoint)
	}
}

func (l linear) reverseTangent() {
	if l.x.active {
		l.transpose(&l.x.adjointTangent, &l.y.adjointTangent)
	}
}

// linearSum has the sweeps of y = L₁·x₁ + L₂·x₂ + ….
type linearSum []linear

func (s linearSum) each(sweep func(linear)) {
	for _, l := range s {
		sweep(l)
	}
}

func (s linearSum) forward()        { s.each(linear.forward) }
func (s linearSum) tangent()        { s.each(linear.tangent) }
func (s linearSum) reverse()        { s.each(linear.reverse) }
func (s linearSum) reverseTangent() { s.each(linear.reverseTangent) }

// term holds the two operands of a bilinear function.
type term [2]*accumulator

// bilinearMap records that a function which is linear in each operand is added to dst, for one term or for two.
type bilinearMap func(dst *accumulator, terms ...term)

// nonzero returns the operands of the terms that aren't zero, in a row, and nil for the others.
func nonzero(terms []term) (operands [4]*array) {
	terms = slices.DeleteFunc(terms, func(t term) bool { return !t[0].filled || !t[1].filled })
	for i, t := range terms {
		operands[2*i], operands[2*i+1] = t[0].array, t[1].array
	}
	return operands
}

// bilinear has the sweeps of y = apply(a, b), which are the product rule.
type bilinear struct {
	y, a, b *variable
	// toA takes b and y's adjoint to a's adjoint; toB takes a and it to b's.
	apply, toA, toB bilinearMap
}

func (p bilinear) forward() { p.apply(&p.y.value, term{&p.a.value, &p.b.value}) }

func (p bilinear) tangent() {
	p.apply(&p.y.tangent, term{&p.a.value, &p.b.tangent}, term{&p.a.tangent, &p.b.value})
}

func (p bilinear) reverse() {
	if p.a.active {
		p.toA(&p.a.adjoint, term{&p.b.value, &p.y.adjoint})
	}
	if p.b.active {
		p.toB(&p.b.adjoint, term{&p.a.value, &p.y.adjoint})
	}
}

func (p bilinear) reverseTangent() {
	if p.a.active {
		p.toA(&p.a.adjointTangent, term{&p.b.value, &p.y.adjointTangent}, term{&p.b.tangent, &p.y.adjoint})
	}
	if p.b.active {
		p.toB(&p.b.adjointTangent, term{&p.a.value, &p.y.adjointTangent}, term{&p.a.tangent, &p.y.adjoint})
	}
}

// biasedMap is a bilinearMap, on what [nonzero] returns, whose kernel also adds a bias for each row unless that is nil.
type biasedMap func(dst *accumulator, terms [4]*array, bias *array)

func (m biasedMap) unbiased(dst *accumulator, terms ...term) { m(dst, nonzero(terms), nil) }

// layer returns the sweeps of a bilinear function of two operands, plus a bias along rows if there is a third.
func (r *recorder) layer(y *variable, xs []*variable, rows Block, apply biasedMap, toA, toB bilinearMap) sweeps {
	plain := bilinear{y, xs[0], xs[1], apply.unbiased, toA, toB}
	if len(xs) == 2 {
		return plain
	}
	return affine{plain, linear{y, xs[2], r.broadcast(rows), r.sum(rows)}, apply}
}

type affine struct {
	bilinear
	bias   linear
	kernel biasedMap
}

func (p affine) biased(dst, bias *accumulator, terms ...term) {
	if x := nonzero(terms); x[0] != nil && bias.filled {
		p.kernel(dst, x, bias.array)
	} else {
		p.kernel(dst, x, nil)
		p.bias.apply(dst, bias)
	}
}

func (p affine) forward() { p.biased(&p.y.value, &p.bias.x.value, term{&p.a.value, &p.b.value}) }

func (p affine) tangent() {
	p.biased(&p.y.tangent, &p.bias.x.tangent, term{&p.a.value, &p.b.tangent}, term{&p.a.tangent, &p.b.value})
}

func (p affine) reverse() {
	p.bias.reverse()
	p.bilinear.reverse()
}

func (p affine) reverseTangent() {
	p.bias.reverseTangent()
	p.bilinear.reverseTangent()
}
