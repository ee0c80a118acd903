package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Op is a function that the caller supplies, with its four sweeps, in float64.
// Each sweep works at the arguments of the sweeps before it, whose slices stay
// as they are. The derivatives of an operand that has none are nil.
type Op interface {
	Forward(y []float64, xs [][]float64)
	Reverse(xAdjoints [][]float64, yAdjoint []float64)
	Tangent(yTangent []float64, xTangents [][]float64)
	ReverseTangent(xAdjointTangents [][]float64, yAdjointTangent []float64)
}

// Custom returns op of xs, which has size elements. The sweeps call op on their caller's goroutine.
func (b *Builder) Custom(op Op, size int, xs ...Value) Value {
	return b.push(custom{op: op}, size, xs...)
}

// custom runs an Op. That has state, so a program with one is never split.
type custom struct {
	memoryBound
	op Op
}

// gradient is never called: [Builder.Gradient] refuses an Op.
func (custom) gradient(*Builder, Value, int, Value) Value { return none }

func (custom) shard(*sharder, node, window) Value { return none }

func (p custom) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	buffer := func(x *variable) []float64 { return make([]float64, x.value.size) }
	ifActive := func(x *variable) []float64 {
		if !x.active {
			return nil
		}
		return buffer(x)
	}
	return &customSweeps{r, p.op, y, xs, mapped(xs, buffer), mapped(xs, ifActive), mapped(xs, ifActive), buffer(y), buffer(y)}
}

// customSweeps copies an Op's variables to float64 and back.
type customSweeps struct {
	*recorder
	op                         Op
	y                          *variable
	xs                         []*variable
	values, tangents, adjoints [][]float64
	yAdjoint, yBuffer          []float64
}

// load records that s is copied to dst.
func (f *customSweeps) load(dst []float64, s *accumulator) {
	if s.filled {
		f.compute(kernelOf(dst, storeKernel, storeKernel), nil, s.array)
	} else {
		f.do(func() { clear(dst) })
	}
}

func storeKernel[T simd.Float](dst []float64, o *operands[T]) { o.Store(dst, o.x[0]) }

// do records a call that touches only the Op's own buffers.
func (f *customSweeps) do(step func()) {
	f.compute(kernel{func(*operands[float32]) { step() }, func(*operands[float64]) { step() }}, nil)
}

// add records that term is added to s.
func (f *customSweeps) add(s *accumulator, term []float64) {
	f.compute(kernelOf(term, addKernel, addKernel), []*accumulator{s})
}

func addKernel[T simd.Float](term []float64, o *operands[T]) {
	dst := o.zeroed()
	for i, t := range term {
		dst[i] += T(t)
	}
}

func (f *customSweeps) forward() {
	for i, x := range f.xs {
		f.load(f.values[i], &x.value)
	}
	f.do(func() { f.op.Forward(f.yBuffer, f.values) })
	f.add(&f.y.value, f.yBuffer)
}

func (f *customSweeps) reverse() {
	f.load(f.yAdjoint, &f.y.adjoint)
	f.do(func() { f.op.Reverse(f.adjoints, f.yAdjoint) })
	for i, x := range f.xs {
		if x.active {
			f.add(&x.adjoint, f.adjoints[i])
		}
	}
}

func (f *customSweeps) tangent() {
	for i, x := range f.xs {
		f.load(f.tangents[i], &x.tangent)
	}
	f.do(func() { f.op.Tangent(f.yBuffer, f.tangents) })
	f.add(&f.y.tangent, f.yBuffer)
}

func (f *customSweeps) reverseTangent() {
	f.load(f.yBuffer, &f.y.adjointTangent)
	f.do(func() { f.op.ReverseTangent(f.adjoints, f.yBuffer) })
	for i, x := range f.xs {
		if x.active {
			f.add(&x.adjointTangent, f.adjoints[i])
		}
	}
}
