package tape

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/cpu/team"
)

// Tape is a compiled program, in float32 or float64. Its sweeps don't allocate, unless an [Op] does, or a large tape takes its first gradient or product.
type Tape interface {
	// SetInput copies data into an input.
	SetInput(input Value, data []float64)
	// SetSingles does the same for float32, which saves a tape of that type two conversions.
	SetSingles(input Value, data []float32)
	// Forward runs the program at z and writes its result to dst. A nil z is that of the call before.
	Forward(dst, z []float64)
	// Gradient writes the gradient of the scalar result, which Forward has left. It must follow that at once.
	Gradient(dst []float64)
	// HessVec writes H·v, at the z and the inputs of the last Forward.
	HessVec(dst, v []float64)
	// Multiply writes a product with the Jacobian of a pair's gradient. dst has only its rows, and v its columns.
	Multiply(dst, v []float64, p Product)
	// Direction returns the tape's own v, or nil unless the tape is float32. MultiplyDirection is Multiply on that.
	Direction() []float32
	MultiplyDirection(p Product)
	// Sums takes the place of Gradient, or follows MultiplyDirection, once. The result is the tape's own memory.
	Sums() []float32
	// Probe returns any value of the program, at the z and the inputs of the last Forward. It is slow, and allocates.
	Probe(b *Builder, v Value) []float64
}

// Players names one player's part of z, or all of it.
type Players int

// X has the first Options.ParamsOfX parameters.
const (
	X Players = iota
	Y
	Both
)

// includes reports whether p and other have a player in common.
func (p Players) includes(other Players) bool { return p == Both || other == Both || p == other }

// Product is a block of the gradient's Jacobian: one of the four, or all of it, which may be Transposed.
type Product struct {
	Rows, Cols Players
	Transposed bool
}

// leastToMoveTogether is the number of elements from which copying them, or adding them up, is worth threads.
const leastToMoveTogether = 1 << 15

// leastToDefer is the number of kept elements from which they are allocated only when a sweep needs them.
const leastToDefer = 1 << 22

// group is a run of shards, and the sums that they add to.
type group[T simd.Float] struct {
	// memories has each shard's memory on each thread.
	memories [][]memory[T]
	sums     []T
}

// sweep has a job for each phase of a routine.
type sweep []team.Job

// machine is a Tape in one element type.
type machine[T simd.Float] struct {
	program
	kernels *simd.Kernels[T]
	// instance picks a kernel's function for T.
	instance func(kernel) func(*operands[T])
	// common has only the regions that all shards see alike.
	common                memory[T]
	packInputs, packPoint *runner[T]
	packDirection         []*runner[T]

	groups                  []group[T]
	team                    *team.Team
	loader, packer, drainer team.Job
	gradient, leanGradient  sweep
	// products has the sweeps that follow a gradient, and those that follow a product.
	products [2][]sweep
	// The loader copies outside, a caller's vector, to inside. The drainer fills it from the sums that start at first. The packer runs packing.
	outside []float64
	first   int
	inside  []T
	packing *runner[T]

	// keeping says that each shard's gradient leaves what its products need. Until the
	// first product all shards of a thread use the same memory, which stays in the cache.
	keeping bool
	// keptSize is what each shard has of kept so far, and threads has the rest of each thread's memory.
	keptSize int
	threads  []memory[T]
	// prepared is 1 if there has been a product since the last gradient.
	prepared int
}

func newMachine[T simd.Float](p program, kernels *simd.Kernels[T], instance func(kernel) func(*operands[T]), threads int) *machine[T] {
	m := &machine[T]{program: p, kernels: kernels, instance: instance}
	tasks, first := len(p.groups), p.groups[0][0]
	threads = min(cmp.Or(threads, maxGroups), maxGroups, runtime.GOMAXPROCS(0))
	if tasks == 1 && slices.ContainsFunc(first.gradient, call.isWorthThreads) {
		tasks = threads
	}
	m.team = team.New(threads, tasks)
	m.packInputs, m.packPoint, m.packDirection = m.newRunner(p.packInputs), m.newRunner(p.packPoint), mapped(p.packDirection[:], m.newRunner)
	m.allocate()
	for v, data := range p.constants {
		m.SetInput(v, data)
	}
	for n, a := range p.onesOf {
		copy(m.common.slice(a), slices.Repeat([]T{1}, n))
	}
	m.makeJobs()
	return m
}

// sharesRows reports whether there is one shard, which the caller runs, and the team shares out the rows of its large products.
func (m *machine[T]) sharesRows() bool { return m.team.Tasks() > len(m.program.groups) }

// allocate makes the regions, and the groups with the memory of every shard on every thread.
func (m *machine[T]) allocate() {
	copies := [regions]int{scratch: m.team.Threads(), kept: len(slices.Concat(m.program.groups...)), windows: 1, shared: 1, exchanged: 1, sums: len(m.program.groups)}
	// A large tape waits to see what it is asked for. Go may clear new memory, which then counts even if it is never used.
	if m.keptSize = m.arenas[kept].size; m.keptSize*copies[kept] >= leastToDefer {
		m.keptSize, copies[kept] = 0, 0
	}
	total := 0
	for r, n := range copies {
		total += n * m.arenas[r].size
	}
	// One piece of memory can lie on huge pages, where many small ones can't.
	rest := simd.Make[T](total)
	take := func(r region) (taken []T) {
		size := m.arenas[r].size
		taken, rest = rest[:size:size], rest[size:]
		return taken
	}
	m.common[shared], m.common[windows], m.common[exchanged] = take(shared), take(windows), take(exchanged)
	threads := slices.Repeat([]memory[T]{m.common}, m.team.Threads())
	for i := range threads {
		threads[i][scratch] = take(scratch)
	}
	m.groups = mapped(m.program.groups, func([]shardRoutines) group[T] { return group[T]{sums: take(sums)} })
	m.threads = threads
	// What the shards keep comes last, since a game that takes no products never touches it.
	m.shareOut(rest)
}

// shareOut gives each shard keptSize elements of room.
func (m *machine[T]) shareOut(room []T) {
	for i, shards := range m.program.groups {
		m.groups[i].memories = mapped(shards, func(shardRoutines) []memory[T] {
			memories := slices.Clone(m.threads)
			for j := range memories {
				memories[j][sums], memories[j][kept] = m.groups[i].sums, room[:m.keptSize:m.keptSize]
			}
			room = room[m.keptSize:]
			return memories
		})
	}
}

// runGradient runs the forward and reverse sweeps, in as much memory as they need.
func (m *machine[T]) runGradient() {
	gradient, size := m.leanGradient, m.leanKept
	if m.keeping {
		gradient, size = m.gradient, m.arenas[kept].size
	}
	if m.keptSize < size {
		m.keptSize = size
		m.shareOut(simd.Make[T](size * len(slices.Concat(m.program.groups...))))
	}
	m.run(gradient)
}

// newSweep returns the sweep that runs a routine of each shard, after the caller has written read.
func (m *machine[T]) newSweep(read *array, routineOf func(shardRoutines) routine) sweep {
	// runners is by group, shard and phase.
	runners := mapped(m.program.groups, func(shards []shardRoutines) [][]*runner[T] {
		return mapped(shards, func(s shardRoutines) []*runner[T] { return mapped(routineOf(s).phases(), m.newRunner) })
	})
	jobs := make(sweep, len(runners[0][0]))
	for phase := range jobs {
		jobs[phase].Do = func(thread, task int) {
			if thread > 0 && m.isSmall() {
				simd.Fetch(m.common.slice(read))
				simd.Claim(m.groups[task].sums)
			}
			simd.WithoutDenormals(func() {
				for i, shard := range runners[task] {
					shard[phase].run(&m.groups[task].memories[i][thread])
				}
			})
		}
	}
	return jobs
}

func (m *machine[T]) run(s sweep) {
	for i := range s {
		if m.sharesRows() {
			s[i].Do(0, 0)
		} else {
			m.team.Run(&s[i])
		}
	}
}

func (m *machine[T]) makeJobs() {
	m.keeping = len(m.groups) == 1
	m.gradient = m.newSweep(m.z, func(s shardRoutines) routine { return s.gradient })
	m.leanGradient = m.newSweep(m.z, func(s shardRoutines) routine { return s.leanGradient })
	for i := range m.program.products {
		m.products[0] = append(m.products[0], m.newSweep(m.v, func(s shardRoutines) routine { return slices.Concat(s.prepare, s.products[i]) }))
		m.products[1] = append(m.products[1], m.newSweep(m.v, func(s shardRoutines) routine { return s.products[i] }))
	}
	m.loader.Do = func(_, task int) {
		from, to := m.team.Share(len(m.outside), task)
		m.kernels.Load(m.inside[from:to], m.outside[from:])
	}
	m.packer.Do = func(_, task int) { m.packing.runPart(m.team.Share(len(m.packing.calls), task)) }
	m.drainer.Do = func(_, task int) {
		from, to := m.team.Share(len(m.outside), task)
		m.addUp(m.outside[from:to], m.first+from)
	}
}

// addUp fills dst with the total of the groups' sums, from the element first on.
func (m *machine[T]) addUp(dst []float64, first int) {
	const chunk = 2048 // It stays in the first cache.
	for at := 0; at < len(dst); at += chunk {
		total := m.groups[0].sums[first+at:][:min(chunk, len(dst)-at)]
		for _, g := range m.groups[1:] {
			m.kernels.Scale(total, g.sums[first+at:], 1, true)
		}
		m.kernels.Store(dst[at:][:len(total)], total)
	}
}

// start returns where some players' part of z starts.
func (m *machine[T]) start(p Players) int {
	if p == Y {
		return m.nx
	}
	return 0
}

func (m *machine[T]) drain(dst []float64, rows Players) {
	if !m.isSmall() {
		m.outside, m.first = dst, m.start(rows)
		m.team.Run(&m.drainer)
		m.outside = nil
		return
	}
	m.addUp(dst, m.start(rows))
	// Take the vector that is written next out of the workers' caches now, so that the write needn't wait for that.
	if next := m.z; m.team.Threads() > 1 {
		if m.keeping {
			next = m.v
		}
		simd.Claim(m.common.slice(next))
	}
}

// isSmall reports whether a sweep is so short that it matters how its vectors get from core to core.
func (m *machine[T]) isSmall() bool { return m.size*len(m.groups) < leastToMoveTogether }

// load writes z or a part of the direction.
func (m *machine[T]) load(dst []T, src []float64) {
	if m.size < leastToMoveTogether {
		m.kernels.Load(dst[:len(src)], src)
		return
	}
	m.outside, m.inside = src, dst
	m.team.Run(&m.loader)
	m.outside = nil
}

// pack makes the transposed copies that follow from what was loaded.
func (m *machine[T]) pack(packing ...*runner[T]) {
	for _, r := range packing {
		switch {
		case m.size < leastToMoveTogether:
			r.run(&m.common)
		case len(r.calls) > 0:
			r.bind(&m.common)
			m.packing = r
			m.team.Run(&m.packer)
		}
	}
}

func (m *machine[T]) SetInput(input Value, data []float64) {
	eachStretch(&m.common, m.pieces[input], data, m.kernels.Load)
}

func (m *machine[T]) SetSingles(input Value, data []float32) {
	eachStretch(&m.common, m.pieces[input], data, m.kernels.LoadSingles)
}

// eachStretch calls move on each stretch of the pieces, and on the same elements of the whole input.
func eachStretch[T, From simd.Float](m *memory[T], pieces []piece, data []From, move func(inside []T, outside []From)) {
	for _, p := range pieces {
		b := p.axis
		length := (p.to - p.from) * b.Inner
		for o := range b.Outer {
			move(m.slice(p.array)[o*length:][:length], data[(o*b.Count+p.from)*b.Inner:][:length])
		}
	}
}

func (m *machine[T]) Probe(b *Builder, v Value) []float64 {
	probe := b.Compile(v, Options{Float32: m.isFloat32, ForwardOnly: true})
	for input, pieces := range m.pieces {
		data := make([]float64, b.Size(input))
		eachStretch(&m.common, pieces, data, func(inside []T, outside []float64) { m.kernels.Store(outside, inside) })
		probe.SetInput(input, data)
	}
	z, result := make([]float64, m.size), make([]float64, b.Size(v))
	m.kernels.Store(z, m.common.slice(m.z))
	probe.Forward(result, z)
	return result
}

func (m *machine[T]) Forward(dst, z []float64) {
	if z != nil {
		m.load(m.common.slice(m.z), z)
		m.pack(m.packPoint)
	}
	m.pack(m.packInputs)
	m.runGradient()
	m.prepared = 0
	m.kernels.Store(dst, m.groups[0].sums[m.result.offset:])
	for _, g := range m.groups[1:] {
		dst[0] += float64(g.sums[m.result.offset])
	}
}

func (m *machine[T]) Gradient(dst []float64) { m.drain(dst, Both) }

func (m *machine[T]) HessVec(dst, v []float64) {
	switch isNonzero := func(x float64) bool { return x != 0 }; {
	case !slices.ContainsFunc(v[m.nx:], isNonzero):
		m.Multiply(dst, v[:m.nx], Product{Rows: Both, Cols: X})
	case !slices.ContainsFunc(v[:m.nx], isNonzero):
		m.Multiply(dst, v[m.nx:], Product{Rows: Both, Cols: Y})
	default:
		m.Multiply(dst, v, Product{Rows: Both, Cols: Both})
	}
}

func (m *machine[T]) Multiply(dst, v []float64, p Product) {
	m.load(m.common.slice(m.v)[m.start(p.Cols):], v)
	m.MultiplyDirection(p)
	m.drain(dst, p.Rows)
}

func (m *machine[T]) Direction() []float32 { return simd.As[float32](m.common.slice(m.v)) }

func (m *machine[T]) Sums() []float32 {
	total := m.groups[0].sums[:m.size]
	for _, g := range m.groups[1:] {
		m.kernels.Scale(total, g.sums, 1, true)
	}
	return simd.As[float32](total)
}

func (m *machine[T]) MultiplyDirection(p Product) {
	if !m.keeping {
		m.keeping = true
		m.runGradient()
	}
	packing := m.packDirection
	if p.Cols != Both {
		packing = packing[p.Cols:][:1]
	}
	m.pack(packing...)
	m.run(m.products[m.prepared][slices.Index(m.program.products, p)])
	// Another core may hold this cache line.
	if m.prepared == 0 {
		m.prepared = 1
	}
}
