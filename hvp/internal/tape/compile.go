package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

const (
	// maxGroups bounds the copies of the gradient that are added up, and so the threads that can be used.
	maxGroups = 8
	// From this many kept elements on, they don't stay in the second cache from one product to the next.
	leastToPrefetch = 1 << 18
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
	return b.compile(b.split([]Value{result}, !o.ForwardOnly), o)
}

// CompilePair returns the tape of a game in which the second player maximises ofY, which is the tape's
// result, and the first minimises ofX. Its gradient is (∇x ofX, −∇y ofY). The program must have no [Op].
func (b *Builder) CompilePair(ofY, ofX Value, o Options) Tape {
	return b.compile(b.split([]Value{ofY, ofX}, true), o)
}

// productsOf returns the products that a tape with so many results can take.
func productsOf(results int) []Product {
	if results == 1 {
		return []Product{{Rows: Both, Cols: X}, {Rows: Both, Cols: Y}, {Rows: Both, Cols: Both}}
	}
	return []Product{{Rows: X, Cols: X}, {Rows: X, Cols: Y}, {Rows: Y, Cols: X}, {Rows: Y, Cols: Y}, {Both, Both, true}, {Rows: Both, Cols: Both}}
}

// program is a compiled program before it has an element type or memory.
type program struct {
	// z has size elements, of which nx are the first player's.
	size, nx     int
	z, v, result *array
	isFloat32    bool
	// groups holds the shards' routines. One thread takes a group's shards in order, so that its sums don't depend on the threads.
	groups [][]shardRoutines
	// products lists what the shards' routines of that name compute.
	products []Product
	// packInputs, packPoint, and packDirection for each player, make the transposed copies in the shared region.
	packInputs, packPoint routine
	packDirection         [2]routine
	// pieces says where each input and constant is copied to, and constants what those hold.
	pieces    map[Value][]piece
	constants map[Value][]float64
	// onesOf holds vectors of ones, by their length.
	onesOf map[int]*array
	arenas [regions]arena
	// leanKept is the size of kept for a leanGradient.
	leanKept int
}

type shardRoutines struct {
	*routines
	// leanGradient gives the same bits as gradient, and keeps nothing for products.
	leanGradient routine
}

// piece is an array that holds a window of an input.
type piece struct {
	*array
	window
}

// param holds the places of a piece of z, of the direction, and of a derivative.
type param struct {
	value, tangent, sum *array
	player              Players
}

// compiler holds what the shards of a program have in common while they are recorded.
type compiler struct {
	program
	derivatives bool
	// params is by the source program's Values, which order lists.
	params map[Value]param
	order  []Value
	// wholes holds the inputs and constants of the shared region, and packed its transposed copies.
	wholes    map[Value]*array
	packed    map[matrix]*array
	stencils  map[convolution]*simd.Stencil
	exchanges map[exchange]*array
}

func (b *Builder) compile(shards []*shard, o Options) Tape {
	c := &compiler{derivatives: !o.ForwardOnly, params: map[Value]param{}, wholes: map[Value]*array{}, packed: map[matrix]*array{}}
	c.stencils, c.exchanges = map[convolution]*simd.Stencil{}, map[exchange]*array{}
	c.pieces, c.constants, c.onesOf = map[Value][]piece{}, map[Value][]float64{}, map[int]*array{}
	c.isFloat32, c.groups = o.Float32, make([][]shardRoutines, min(len(shards), maxGroups))
	c.placeLeaves(b, o.ParamsOfX)
	c.result = &array{sums, c.arenas[sums].size, shards[0].Size(shards[0].results[0])}
	if c.derivatives {
		c.products = productsOf(len(shards[0].results))
	}
	c.arenas[sums].size = padded(c.result.offset + c.result.size)

	for i, s := range shards {
		group := &c.groups[i*len(c.groups)/len(shards)]
		leaves, first := c.leavesOf(s), len(*group) == 0
		r := shardRoutines{routines: c.record(s, leaves, first, c.products)}
		all := []*routine{&r.gradient, &r.prepare}
		for i := range r.products {
			all = append(all, &r.products[i])
		}
		c.arenas[kept].size = max(c.arenas[kept].size, c.optimize(all...))
		if c.arenas[kept].size*len(shards) >= leastToPrefetch {
			for d := range r.products {
				prefetch(&r.products[d])
			}
		}
		if len(c.groups) > 1 {
			r.leanGradient = c.record(s, leaves, first, nil).gradient
			c.leanKept = max(c.leanKept, c.optimize(&r.leanGradient))
		}
		*group = append(*group, r)
	}
	if o.Float32 {
		return newMachine(c.program, simd.Best32(), func(k kernel) func(*operands[float32]) { return k.single }, o.Threads)
	}
	return newMachine(c.program, simd.Best64(), func(k kernel) func(*operands[float64]) { return k.double }, o.Threads)
}

// optimize takes routines in the order in which they run, and returns how much they keep.
func (c *compiler) optimize(routines ...*routine) int {
	workOnRows(routines)
	prune(routines)
	fuse(routines)
	dropCopies(routines)
	scratchSize, keptSize := place(routines)
	c.arenas[scratch].size = max(c.arenas[scratch].size, scratchSize)
	return keptSize
}

// placeLeaves lays out z and the direction, each in one piece, and notes the constants.
func (c *compiler) placeLeaves(b *Builder, ofX int) {
	for i, n := range b.nodes {
		if v := Value(i); b.IsParam(v) {
			c.order, c.size = append(c.order, v), c.size+n.size
		} else if n.leaf != nil && n.leaf.data != nil {
			c.constants[v] = n.leaf.data
		}
	}
	c.z = c.newArray(shared, c.size)
	if c.v = c.z; c.derivatives {
		c.v, c.arenas[sums].size = c.newArray(shared, c.size), c.size
	}
	offset := 0
	for i, v := range c.order {
		size := b.Size(v)
		p := param{&array{shared, c.z.offset + offset, size}, &array{shared, c.v.offset + offset, size}, &array{sums, offset, size}, Y}
		if offset += size; i < ofX {
			p.player, c.nx = X, offset
		}
		c.params[v] = p
	}
}

// leavesOf returns the arrays of a shard's parameters, inputs and constants.
func (c *compiler) leavesOf(s *shard) map[Value]*array {
	leaves := map[Value]*array{}
	for i, needed := range s.Needed(s.results...) {
		v, n := Value(i), s.nodes[i]
		newPiece := func(in region, w window) *array {
			a := c.newArray(in, n.size)
			c.pieces[n.leaf.origin] = append(c.pieces[n.leaf.origin], piece{a, w})
			return a
		}
		switch {
		case !needed || n.leaf == nil:
		case n.leaf.isParam:
			leaves[v] = c.params[n.leaf.origin].value
		case n.leaf.window != nil:
			leaves[v] = newPiece(windows, *n.leaf.window)
		default:
			leaves[v] = remember(c.wholes, n.leaf.origin, func() *array { return newPiece(shared, window{Block{1, n.size, 1}, 0, n.size}) })
		}
	}
	return leaves
}

// newArray returns an array that lasts as long as the tape.
func (c *compiler) newArray(in region, size int) *array {
	a := &array{region: in, size: size}
	c.arenas[in].take(a)
	return a
}

// packing returns the routine that runs whenever a, which is shared, has changed.
func (c *compiler) packing(a *array) *routine {
	within := func(whole *array, size int) bool { return whole.offset <= a.offset && a.offset < whole.offset+size }
	switch {
	case within(c.z, c.size):
		return &c.packPoint
	case within(c.v, c.nx):
		return &c.packDirection[X]
	case within(c.v, c.size):
		return &c.packDirection[Y]
	}
	return &c.packInputs
}

// ones returns a vector of n ones.
func (c *compiler) ones(n int) *array {
	return remember(c.onesOf, n, func() *array { return c.newArray(shared, n) })
}
