package tape

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/nashgan/nashgan/internal/simd"
)

const (
	// maxGroups bounds the copies of the gradient that are added up, and so the threads that can be used.
	maxGroups = 8
	// From this many kept elements on, they don't stay in the second cache from one product to the next.
	leastToForesee = 1 << 18
)

// Options says how to compile a program.
type Options struct {
	// Float32 computes in single precision.
	Float32 bool
	// ForwardOnly saves the work and the memory of the derivatives. Only Forward may be called then.
	ForwardOnly bool
	// Threads is the most threads that a sweep may use; 0 means GOMAXPROCS. It never changes a result.
	Threads int
	// ParamsOfX is how many of the parameters are the first player's. A product skips
	// all that its direction doesn't reach if that is zero for either player.
	ParamsOfX int
}

// Compile returns the tape that computes result.
func (b *Builder) Compile(result Value, o Options) Tape {
	parts := b.split(result, !o.ForwardOnly)
	if o.Float32 {
		return compile(b, parts, simd.Best32(), o)
	}
	return compile(b, parts, simd.Best64(), o)
}

// param holds the places of a piece of z, of the direction, and of a derivative.
type param struct {
	value, tangent, sum *array
	player              direction
}

// compiler holds what the shards of a machine have in common while they are recorded.
type compiler[T simd.Float] struct {
	*machine[T]
	derivatives bool
	// params is by the source program's Values, which order lists.
	params map[Value]param
	order  []Value
	// wholes holds the inputs and constants of the shared region, and packed its transposed copies.
	wholes  map[Value]*array
	packed  map[transposition]*array
	sharing arena
	ones    []T
}

func compile[T simd.Float](b *Builder, parts []*part, kernels *simd.Kernels[T], o Options) *machine[T] {
	groups := min(len(parts), maxGroups)
	threads := min(cmp.Or(o.Threads, groups), runtime.GOMAXPROCS(0))
	m := &machine[T]{kernels: kernels, team: newTeam(threads, groups), groups: make([]group[T], groups), pieces: map[Value][]piece[T]{}}
	c := &compiler[T]{machine: m, derivatives: !o.ForwardOnly, params: map[Value]param{}, wholes: map[Value]*array{}, packed: map[transposition]*array{}}
	c.placeParams(b, o.ParamsOfX)
	m.result = &array{region: sums, offset: m.sumsSize, size: parts[0].Size(parts[0].result)}

	scratchSize, keptSize := 0, 0
	optimize := func(plans ...*plan[T]) {
		prune(plans)
		fuse(plans)
		passing, lasting := place(plans)
		scratchSize, keptSize = max(scratchSize, passing), max(keptSize, lasting)
	}
	for i, p := range parts {
		s, g := &shard[T]{}, &m.groups[i*groups/len(parts)]
		leaves, first := c.placeLeaves(p, s), len(g.shards) == 0
		s.plans = c.record(p, leaves, first, true)
		optimize(&s.gradient, &s.prepare, &s.products[onlyX], &s.products[onlyY], &s.products[both])
		if keptSize*len(parts) >= leastToForesee {
			for d := range s.products {
				foresee(&s.products[d])
			}
		}
		if groups > 1 {
			s.leanGradient = c.record(p, leaves, first, false).gradient
			optimize(&s.leanGradient)
		}
		g.shards = append(g.shards, s)
	}

	m.allocate(c.sharing.size, scratchSize, keptSize)
	for v, n := range b.nodes {
		if n.kind == kindConstant {
			m.SetInput(Value(v), n.data)
		}
	}
	m.makeJobs()
	return m
}

// allocate makes the regions, and the frames of every shard on every thread.
func (m *machine[T]) allocate(sharedSize, scratchSize, keptSize int) {
	sumsSize, shards := m.result.offset+m.result.size, 0
	for _, g := range m.groups {
		shards += len(g.shards)
	}
	// One piece of memory can lie on huge pages, where many small ones can't.
	rest := make([]T, sharedSize+m.team.threads()*scratchSize+shards*keptSize+len(m.groups)*padded(sumsSize))
	preferHugePages(rest)
	take := func(size int) (taken []T) {
		taken, rest = rest[:size:size], rest[size:]
		return taken
	}
	m.common[shared] = take(sharedSize)
	threads := make([]frame[T], m.team.threads())
	for i := range threads {
		threads[i] = frame[T]{shared: m.common[shared], scratch: take(scratchSize)}
	}
	for i := range m.groups {
		m.groups[i].sums = take(padded(sumsSize))
	}
	// What the shards keep comes last, since a game that takes no products never touches it.
	for _, g := range m.groups {
		for _, s := range g.shards {
			lasting := take(keptSize)
			for _, f := range threads {
				f[own], f[sums], f[kept] = s.own, g.sums, lasting
				s.frames = append(s.frames, f)
			}
		}
	}
}

// placeParams lays out z and the direction, each in one piece.
func (c *compiler[T]) placeParams(b *Builder, ofX int) {
	for v, n := range b.nodes {
		if n.kind == kindParam {
			c.order, c.size = append(c.order, Value(v)), c.size+n.size
		}
	}
	c.z = c.share(c.size)
	if c.v = c.z; c.derivatives {
		c.v, c.sumsSize = c.share(c.size), c.size
	}
	offset := 0
	for i, v := range c.order {
		size := b.Size(v)
		p := param{&array{shared, c.z.offset + offset, size}, &array{shared, c.v.offset + offset, size}, &array{sums, offset, size}, onlyY}
		if offset += size; i < ofX {
			p.player, c.nx = onlyX, offset
		}
		c.params[v] = p
	}
}

// placeLeaves returns the arrays of a part's parameters, inputs and constants.
func (c *compiler[T]) placeLeaves(p *part, s *shard[T]) map[Value]*array {
	leaves := map[Value]*array{}
	var private arena
	for i, needed := range p.needed(p.result) {
		switch v, n := Value(i), p.nodes[i]; {
		case !needed || len(n.args) > 0 || n.kind == kindForeign:
		case n.kind == kindParam:
			leaves[v] = c.params[n.origin].value
		case n.window != nil:
			leaves[v] = &array{region: own, size: n.size}
			private.take(leaves[v])
			c.pieces[n.origin] = append(c.pieces[n.origin], piece[T]{&s.own, leaves[v].offset, *n.window})
		default:
			if c.wholes[n.origin] == nil {
				c.wholes[n.origin] = c.share(n.size)
				c.pieces[n.origin] = append(c.pieces[n.origin], piece[T]{&c.common[shared], c.wholes[n.origin].offset, window{Block{1, n.size, 1}, 0, n.size}})
			}
			leaves[v] = c.wholes[n.origin]
		}
	}
	s.own = make([]T, private.size)
	return leaves
}

// share returns a new array in the shared region.
func (c *compiler[T]) share(size int) *array {
	a := &array{region: shared, size: size}
	c.sharing.take(a)
	return a
}

// packing returns the plan that runs whenever a, which is shared, has changed.
func (c *compiler[T]) packing(a *array) *plan[T] {
	if c.derivatives && a.offset >= c.v.offset && a.offset < c.v.offset+c.size {
		return &c.packDirection
	}
	return &c.packPoint
}

// onesOf returns n ones: a product with them sums or spreads.
func (c *compiler[T]) onesOf(n int) []T {
	if len(c.ones) < n {
		c.ones = slices.Repeat([]T{1}, n)
	}
	return c.ones[:n]
}
