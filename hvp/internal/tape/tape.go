package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/simd"
)

// Tape is a compiled program, in float32 or float64. No method allocates, unless an [Op] does.
type Tape interface {
	// SetInput copies data into an input.
	SetInput(input Value, data []float64)
	// SetSingles does the same for float32, which saves a tape of that type two conversions.
	SetSingles(input Value, data []float32)
	// Forward runs the program at z and writes its result to dst.
	Forward(dst, z []float64)
	// Gradient writes the gradient of the scalar result, which Forward has left. It must follow that at once.
	Gradient(dst []float64)
	// HessVec writes H·v, at the z and the inputs of the last Forward.
	HessVec(dst, v []float64)
}

// leastToMoveTogether is the number of elements from which copying them, or adding them up, is worth threads.
const leastToMoveTogether = 1 << 15

// shard is the work on some of the samples.
type shard[T simd.Float] struct {
	plans[T]
	// leanGradient gives the same bits as gradient, and keeps nothing for products.
	leanGradient plan[T]
	own          []T
	// frames has the shard's memory on each thread.
	frames []frame[T]
}

// group is a run of shards that one thread takes in order, so that its sums don't depend on the threads.
type group[T simd.Float] struct {
	shards []*shard[T]
	sums   []T
}

// piece is a place that a window of an input is copied to.
type piece[T simd.Float] struct {
	memory *[]T
	offset int
	window
}

// machine is a Tape in one element type.
type machine[T simd.Float] struct {
	kernels *simd.Kernels[T]
	// z has size elements, of which nx are the first player's. sumsSize is size, or 0 without derivatives.
	size, nx, sumsSize int
	z, v, result       *array
	// common has only the shared region.
	common frame[T]
	pieces map[Value][]piece[T]
	// packPoint and packDirection make the transposed copies in the shared region.
	packPoint, packDirection plan[T]

	groups                            []group[T]
	team                              *team
	gradient, loader, packer, drainer job
	// products has the jobs that follow a gradient, and those that follow a product.
	products [2][directions]job
	// The loader and the drainer move outside, a caller's vector, to inside and from the sums. The packer runs packing.
	outside []float64
	inside  []T
	packing *plan[T]

	// keeping says that each shard's gradient leaves what its products need. Until the
	// first product all shards of a thread use the same memory, which stays in the cache.
	keeping bool
	// prepared is 1 if there has been a product since the last gradient.
	prepared int
}

func (m *machine[T]) makeJobs() {
	// each returns the job that runs do on every shard, after the caller has written read.
	each := func(read *array, do func(*shard[T], *frame[T])) job {
		return job{do: func(thread, task int) {
			if thread > 0 && m.isSmall() {
				simd.Fetch(m.common.slice(read))
				simd.Claim(m.groups[task].sums)
			}
			for _, s := range m.groups[task].shards {
				do(s, &s.frames[thread])
			}
		}}
	}
	m.keeping = len(m.groups) == 1
	m.gradient = each(m.z, func(s *shard[T], f *frame[T]) {
		if m.keeping {
			s.gradient.run(f)
		} else {
			s.leanGradient.run(f)
		}
	})
	for d := range directions {
		m.products[0][d] = each(m.v, func(s *shard[T], f *frame[T]) {
			s.prepare.run(f)
			s.products[d].run(f)
		})
		m.products[1][d] = each(m.v, func(s *shard[T], f *frame[T]) { s.products[d].run(f) })
	}
	share := func(total, task int) (from, to int) {
		return total * task / len(m.groups), total * (task + 1) / len(m.groups)
	}
	m.loader.do = func(_, task int) {
		from, to := share(m.size, task)
		m.kernels.Load(m.inside[from:to], m.outside[from:])
	}
	m.packer.do = func(_, task int) { m.packing.runPart(share(len(m.packing.calls), task)) }
	m.drainer.do = func(_, task int) {
		from, to := share(m.size, task)
		m.addUp(m.outside, from, to)
	}
}

// addUp writes the total of the groups' sums to dst[from:to].
func (m *machine[T]) addUp(dst []float64, from, to int) {
	const chunk = 2048 // It stays in the first cache.
	for ; from < to; from += chunk {
		total := m.groups[0].sums[from:min(from+chunk, to)]
		for _, g := range m.groups[1:] {
			m.kernels.Scale(total, g.sums[from:], 1, true)
		}
		m.kernels.Store(dst[from:][:len(total)], total)
	}
}

func (m *machine[T]) drain(dst []float64) {
	if !m.isSmall() {
		m.outside = dst
		m.team.run(&m.drainer)
		m.outside = nil
		return
	}
	m.addUp(dst, 0, m.size)
	// The helpers give up what the caller writes next, while it is busy with other things.
	if next := m.z; m.team.threads() > 1 {
		if m.keeping {
			next = m.v
		}
		simd.Claim(m.common.slice(next))
	}
}

// isSmall reports whether a sweep is so short that it matters how its vectors get from core to core.
func (m *machine[T]) isSmall() bool { return m.size*len(m.groups) < leastToMoveTogether }

// load writes z or the direction, and the transposed copies that follow from it.
func (m *machine[T]) load(dst *array, src []float64, packing *plan[T]) {
	if m.size < leastToMoveTogether {
		m.kernels.Load(m.common.slice(dst), src)
		packing.run(&m.common)
		return
	}
	m.outside, m.inside, m.packing = src, m.common.slice(dst), packing
	m.team.run(&m.loader)
	m.outside = nil
	if packing.bind(&m.common); len(packing.calls) > 0 {
		m.team.run(&m.packer)
	}
}

func (m *machine[T]) SetInput(input Value, data []float64) {
	deal(m.pieces[input], data, m.kernels.Load)
}

func (m *machine[T]) SetSingles(input Value, data []float32) {
	deal(m.pieces[input], data, m.kernels.LoadSingles)
}

// deal gives each piece its window of data.
func deal[T, From simd.Float](pieces []piece[T], data []From, load func(dst []T, src []From)) {
	for _, p := range pieces {
		b := p.axis
		length := (p.to - p.from) * b.Inner
		for o := range b.Outer {
			load((*p.memory)[p.offset+o*length:][:length], data[(o*b.Count+p.from)*b.Inner:])
		}
	}
}

func (m *machine[T]) Forward(dst, z []float64) {
	m.load(m.z, z, &m.packPoint)
	m.team.run(&m.gradient)
	m.prepared = 0
	m.kernels.Store(dst, m.groups[0].sums[m.result.offset:])
	for _, g := range m.groups[1:] {
		dst[0] += float64(g.sums[m.result.offset])
	}
}

func (m *machine[T]) Gradient(dst []float64) { m.drain(dst) }

func (m *machine[T]) HessVec(dst, v []float64) {
	if !m.keeping {
		m.keeping, m.gradient.runs = true, 0
		m.team.run(&m.gradient)
	}
	d, isNonzero := both, func(x float64) bool { return x != 0 }
	if !slices.ContainsFunc(v[m.nx:], isNonzero) {
		d = onlyX
	} else if !slices.ContainsFunc(v[:m.nx], isNonzero) {
		d = onlyY
	}
	m.load(m.v, v, &m.packDirection)
	m.team.run(&m.products[m.prepared][d])
	if m.prepared == 0 {
		m.prepared = 1
	}
	m.drain(dst)
}
