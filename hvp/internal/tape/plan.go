package tape

import "github.com/nashgan/nashgan/internal/simd"

// region names a stretch of memory. Each has its own lifetime and its own owner.
type region int

const (
	// scratch holds what a plan needs only while it runs. Each thread has its own.
	scratch region = iota
	// kept holds what a shard's gradient leaves for its products.
	kept
	// own holds a shard's part of the inputs and constants.
	own
	// shared holds z, the direction, and the inputs and constants that every shard reads whole.
	shared
	// sums holds the derivatives by z and then the result, added up over a group of shards.
	sums
	regions
)

// array is a place in memory. Those of scratch and kept get their offsets from [place].
type array struct {
	region       region
	offset, size int
}

// frame is the memory that a plan runs in. It never changes.
type frame[T simd.Float] [regions][]T

func (f *frame[T]) slice(a *array) []T {
	if a == nil {
		return nil
	}
	return f[a.region][a.offset : a.offset+a.size]
}

// form tells [fuse] what a call does, and so what its arrays are.
type form int

const (
	opaque form = iota
	// A fusedForm has the result and then the operands of simd.Fused.
	fusedForm
	// A mulForm is a⊙b + c⊙d. It has the result and then these, of which the last two may be nil.
	mulForm
	// A merged call has become part of another.
	merged
)

// The places of the arrays in a call of fusedForm.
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

// call is one run of a kernel. An array is read only after the last call that writes it.
type call[T simd.Float] struct {
	// A matrix product has prepare, and any other call has run.
	run     func(c *call[T])
	prepare func(c *call[T], ready *simd.Call[T])
	add     bool
	// x holds the memory of the arrays. So does product, which only some matrix products have.
	product *simd.Fused[T]
	x       [maxArrays][]T

	// The first outputs of the arrays are written, or with add added to, and the rest are read. Any may be nil.
	arrays  [maxArrays]*array
	outputs int
	// ahead is nil, or what a product fetches for the calls that follow.
	ahead *array
	form  form
}

// plan is a list of calls: what is left of a sweep once all choices have been made.
type plan[T simd.Float] struct {
	calls []call[T]
	// bound is the frame that the calls' memory was last taken from. It seldom changes.
	bound *frame[T]
	// steps has all that running each call needs, in little memory.
	steps []step[T]
}

// step is a matrix product, unless it has another call.
type step[T simd.Float] struct {
	other *call[T]
	simd.Call[T]
}

func (p *plan[T]) bind(f *frame[T]) {
	if p.bound == f {
		return
	}
	p.bound = f
	for i := range p.calls {
		c := &p.calls[i]
		for j, a := range c.arrays {
			c.x[j] = f.slice(a)
		}
		if x, product := &c.x, c.product; product != nil {
			product.Terms = simd.Terms[T]{A: x[atA], B: x[atB], A2: x[atA2], B2: x[atB2]}
			product.Bias, product.Gate, product.P, product.Q = x[atBias], x[atGate], x[atP], x[atQ]
			product.Ahead = f.slice(c.ahead)
		}
		if c.prepare == nil {
			p.steps[i].other = c
		} else {
			c.prepare(c, &p.steps[i].Call)
		}
	}
}

func (p *plan[T]) run(f *frame[T]) {
	p.bind(f)
	p.runPart(0, len(p.calls))
}

// runPart runs some of the calls of a plan that is bound.
func (p *plan[T]) runPart(from, to int) {
	for i := from; i < to; i++ {
		if s := &p.steps[i]; s.other == nil {
			s.Run()
		} else {
			s.other.run(s.other)
		}
	}
}
