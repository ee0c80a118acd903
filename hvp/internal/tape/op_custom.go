package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Op is a function of one vector that the caller supplies, with its four sweeps, in float64.
// Each sweep writes to dst, and works at the arguments of the sweeps before it, whose slices stay as they are.
type Op interface {
	Forward(dst, x []float64)
	Reverse(dst, yAdjoint []float64)
	Tangent(dst, xTangent []float64)
	ReverseTangent(dst, yAdjointTangent []float64)
}

// Custom returns op of x, which has size elements. The sweeps call op on their caller's goroutine.
func (b *Builder) Custom(op Op, size int, x Value) Value { return b.push(custom{op: op}, size, x) }

// custom runs an Op. That has state, so a program with one is never split.
type custom struct {
	memoryBound
	op Op
}

// gradient is never called: [Builder.Gradient] refuses an Op.
func (custom) gradient(*Builder, Value, int, Value) Value { return none }

func (custom) shard(*sharder, node, window) Value { return none }

func (p custom) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return customSweeps{r, p.op, y, xs[0]}
}

type customSweeps struct {
	*recorder
	op   Op
	y, x *variable
}

func (s customSweeps) forward() { s.through(s.op.Forward, &s.y.value, &s.x.value) }
func (s customSweeps) reverse() { s.through(s.op.Reverse, &s.x.adjoint, &s.y.adjoint) }
func (s customSweeps) tangent() { s.through(s.op.Tangent, &s.y.tangent, &s.x.tangent) }

func (s customSweeps) reverseTangent() {
	s.through(s.op.ReverseTangent, &s.x.adjointTangent, &s.y.adjointTangent)
}

// through records that what a sweep of the Op makes of src is added to dst.
func (s customSweeps) through(sweep func(dst, src []float64), dst, src *accumulator) {
	c := customCall{sweep, make([]float64, dst.size), make([]float64, src.size)}
	var from *array
	if src.filled {
		from = src.array
	}
	// The sweep is a call without outputs, which is never pruned: later sweeps depend on it.
	s.compute(kernelOf(c, customKernel, customKernel), nil, from)
	s.compute(kernelOf(c.dst, addKernel, addKernel), []*accumulator{dst})
}

// customCall is a sweep of an Op, and its vectors.
type customCall struct {
	sweep    func(dst, src []float64)
	dst, src []float64
}

func customKernel[T simd.Float](c customCall, o *operands[T]) {
	if o.x[0] != nil {
		o.Store(c.src, o.x[0])
	}
	c.sweep(c.dst, c.src)
}

func addKernel[T simd.Float](term []float64, o *operands[T]) {
	dst := o.zeroed()
	for i, t := range term {
		dst[i] += T(t)
	}
}
