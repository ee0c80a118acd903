package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/cpu/team"
)

// region names a stretch of memory. Each has its own lifetime and its own owner.
type region int

const (
	// scratch holds what a routine needs only while it runs. Each thread has its own.
	scratch region = iota
	// kept holds what a shard's gradient leaves for its products.
	kept
	// windows holds the shards' own parts of the inputs and constants.
	windows
	// shared holds z, the direction, and the inputs and constants that every shard reads whole.
	shared
	// exchanged holds the terms that shards give each other.
	exchanged
	// sums holds the derivatives by z and then the result, added up over a group of shards.
	sums
	regions
)

// array is a place in memory. Those of scratch and kept get their offsets from [place].
type array struct {
	region       region
	offset, size int
}

// memory is the regions as one shard sees them on one thread.
type memory[T simd.Float] [regions][]T

func (m *memory[T]) slice(a *array) []T {
	if a == nil {
		return nil
	}
	return m[a.region][a.offset : a.offset+a.size]
}

// operands is what a kernel works on.
type operands[T simd.Float] struct {
	*simd.Kernels[T]
	// x holds the outputs and then the inputs. With add, the kernel adds to its output.
	x   [maxArrays][]T
	add bool
}

// zeroed returns the first output, ready to be added to.
func (o *operands[T]) zeroed() []T {
	if !o.add {
		clear(o.x[0])
	}
	return o.x[0]
}

// kernel is one generic function in both element types. Go's methods can't be generic.
type kernel struct {
	single func(*operands[float32])
	double func(*operands[float64])
}

// kernelOf binds a generic function, given twice, to its settings.
func kernelOf[S any](settings S, single func(S, *operands[float32]), double func(S, *operands[float64])) kernel {
	return kernel{func(o *operands[float32]) { single(settings, o) }, func(o *operands[float64]) { double(settings, o) }}
}

// form tells [fuse] and [runner.bind] what a call does, and so what its arrays are.
type form int

const (
	// An opaque call runs its kernel.
	opaque form = iota
	// A mulForm does too. It has the result and then the operands of a⊙b + c⊙d, of which the last two may be nil.
	mulForm
	// So do a copyForm, and a repeatForm, which fills each row of its result with a number of its first operand.
	copyForm
	repeatForm
	// These have the result and then the operands of simd.Fused. Only a gatedForm has the last three.
	dotsForm
	productForm
	gatedForm
	// At a barrier a shard waits until all have come to it.
	barrier
	// A merged call has become part of another.
	merged
)

// The places of the arrays in a matrix product's call.
const (
	atA = 1 + iota
	atB
	atA2
	atB2
	atBias
	atGate
	atP
	atQ
	maxArrays
)

// call is one run of a kernel or of a matrix product. An array is read only after the last call that writes it.
type call struct {
	form       form
	kernel     kernel
	shape      simd.Shape
	transposeA bool
	// sumsRows says that the second operand of a dotsForm is all ones.
	sumsRows bool
	// The first outputs of the arrays are written, or with add added to, and the rest are read. Any may be nil.
	arrays  [maxArrays]*array
	outputs int
	add     bool
	// ahead is nil, or what a product fetches for the calls that follow.
	ahead *array
}

// isWorthThreads reports whether c is a matrix product whose rows are worth sharing out.
func (c call) isWorthThreads() bool {
	const leastWork = 1 << 20
	return (c.form == productForm || c.form == gatedForm) && multiplyAdds(c.shape) >= leastWork
}

// routine is what is left of some sweeps once all choices have been made.
type routine []call

// phases returns the stretches between a routine's barriers.
func (r routine) phases() []routine {
	at := slices.IndexFunc(r, func(c call) bool { return c.form == barrier })
	if at < 0 {
		return []routine{r}
	}
	return append([]routine{r[:at]}, r[at+1:].phases()...)
}

// runner runs a routine, or a phase of one, in one element type.
type runner[T simd.Float] struct {
	calls routine
	steps []step[T]
	// bound is the memory that the steps point into. It seldom changes.
	bound *memory[T]
}

// step is a matrix product, unless it has a kernel. It is small, since the steps are read in every sweep.
type step[T simd.Float] struct {
	kernel   func(*operands[T])
	operands *operands[T]
	simd.Call[T]
}

func (m *machine[T]) newRunner(calls routine) *runner[T] {
	r := &runner[T]{calls: calls, steps: make([]step[T], len(calls))}
	for i, c := range calls {
		s := &r.steps[i]
		s.kernel, s.operands = m.instance(c.kernel), &operands[T]{Kernels: m.kernels, add: c.add}
		if m.sharesRows() && c.isWorthThreads() {
			blocks := (c.shape.M + simd.RowsTogether - 1) / simd.RowsTogether
			rows := &team.Job{Do: func(_, task int) {
				from, to := m.team.Share(blocks, task)
				simd.WithoutDenormals(func() { s.RunRows(from*simd.RowsTogether, to*simd.RowsTogether) })
			}}
			s.kernel = func(*operands[T]) { m.team.Run(rows) }
		}
	}
	return r
}

func (r *runner[T]) bind(m *memory[T]) {
	if r.bound == m {
		return
	}
	r.bound = m
	for i := range r.calls {
		c, s := &r.calls[i], &r.steps[i]
		x := &s.operands.x
		for j, a := range c.arrays {
			x[j] = m.slice(a)
		}
		terms := simd.Terms[T]{A: x[atA], B: x[atB], A2: x[atA2], B2: x[atB2]}
		switch c.form {
		case dotsForm:
			s.SetDots(s.operands.Kernels, x[0], &terms, c.shape, c.add)
		case productForm, gatedForm:
			s.SetFused(s.operands.Kernels, x[0], &simd.Fused[T]{
				Shape: c.shape, Terms: terms, TransposeA: c.transposeA,
				Bias: x[atBias], Gate: x[atGate], P: x[atP], Q: x[atQ], Ahead: m.slice(c.ahead),
			}, c.add)
		}
	}
}

func (r *runner[T]) run(m *memory[T]) {
	r.bind(m)
	r.runPart(0, len(r.steps))
}

// runPart runs some of the steps of a runner that is bound.
func (r *runner[T]) runPart(from, to int) {
	for i := from; i < to; i++ {
		if s := &r.steps[i]; s.kernel == nil {
			s.Run()
		} else {
			s.kernel(s.operands)
		}
	}
}
