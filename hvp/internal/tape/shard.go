package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

const (
	// The number of a shard's samples is a multiple of the widest vector's lanes, if it can be.
	vectorLanes = 16
	// A program of this many multiply-adds is worth two threads.
	leastToShare = 1 << 19
	// One of this many is worth having its shards wait for each other.
	leastToExchange = 1 << 22
)

// shard is the program for some of the samples. The results of all shards add up to that of the whole.
type shard struct {
	Builder
	results []Value
	// It is the shard with this index among count.
	index, count int
}

// window is the stretch of an axis that a shard works on.
type window struct {
	axis     Block
	from, to int
}

func (w window) size() int { return w.axis.Outer * (w.to - w.from) * w.axis.Inner }

// shrunk returns what is left in the window of a length that has the axis as a factor.
func (w window) shrunk(length int) int { return length / w.axis.Count * (w.to - w.from) }

// withOuter and withInner return the same axis in an array with other lengths around it.
func (w window) withOuter(outer int) Block { return Block{outer, w.axis.Count, w.axis.Inner} }
func (w window) withInner(inner int) Block { return Block{w.axis.Outer, w.axis.Count, inner} }

func multiplyAdds(s simd.Shape) int { return s.M * s.N * s.K }

// split returns shards that each take some of the samples, or else one with
// all the work. How many there are depends on the program alone.
//
// The result must be linear in its sums over the samples. In a small program the samples must
// not meet anywhere else: a mean that is subtracted from each would have every shard compute
// all of them, and the shards' cost shows that. A large one exchanges such sums between its shards.
func (b *Builder) split(results []Value, wanted bool) []*shard {
	cost, largest := b.cost(results)
	most := largest.samples / max(1, largest.perShard)
	if cost >= leastToShare && largest.samples >= 2*vectorLanes {
		most = max(2, most+most%2)
	}
	if largest.sharesRows {
		most = 1
	}
	for _, exchanging := range []bool{false, true} {
		for count := most; wanted && count > 1 && (!exchanging || cost >= leastToExchange); count /= 2 {
			if shards := b.splitIn(count, exchanging, results, cost); shards != nil {
				return shards
			}
		}
	}
	s := b.newSharder(0, 1, false)
	s.results = mapped(results, s.whole)
	return []*shard{&s.shard}
}

// splitIn returns count shards, or nil if they don't share the cost well.
func (b *Builder) splitIn(count int, exchanging bool, results []Value, cost int) (shards []*shard) {
	total := 0
	for index := range count {
		s := b.newSharder(index, count, exchanging)
		s.results = mapped(results, s.partial)
		if slices.Contains(s.results, none) {
			return nil
		}
		own, _ := s.cost(s.results)
		if total += own; own > cost-cost/4 || total > cost+cost/4 || index > 0 && !slices.Equal(s.meetings(), shards[0].meetings()) {
			return nil
		}
		shards = append(shards, &s.shard)
	}
	return shards
}

// meeting is a sum that shards exchange. They must all come to the same ones, in the same order.
type meeting struct {
	origin Value
	// differentiated is by the first result and by the last.
	differentiated [2]bool
}

func (s *shard) meetings() (meetings []meeting) {
	first, last := s.Differentiated(s.results[0]), s.Differentiated(s.results[len(s.results)-1])
	for i, needed := range s.Needed(s.results...) {
		if p, ok := s.nodes[i].op.(allReduce); ok && needed {
			meetings = append(meetings, meeting{p.origin, [2]bool{first[i], last[i]}})
		}
	}
	return meetings
}

// cost returns the work of a forward sweep in multiply-adds, roughly, and the
// step that has most of it. It returns zeros for a program with an Op, so that it is never split.
func (b *Builder) cost(results []Value) (cost int, largest work) {
	for i, needed := range b.Needed(results...) {
		n := b.nodes[i]
		if !needed || len(n.args) == 0 {
			continue
		}
		if _, ok := n.op.(custom); ok {
			return 0, work{}
		}
		own := n.op.work()
		cost += own.total() + 8*max(n.size, b.Size(n.args[0]))
		if own.total() > largest.total() {
			largest = own
		}
	}
	return cost, largest
}

// sharder builds one of count shards from the source program. Its methods whole, partial
// and slice each return the new Value for a share of an old one, and build that once.
type sharder struct {
	shard
	source *Builder
	// exchanging lets the shards add up a sum over the samples together, where each needs the total.
	exchanging bool
	// bySample says that the shard is one sample, for an export, and no thread's share.
	bySample bool
	// batchSizes holds the numbers of samples that the source's products have.
	batchSizes       []int
	wholes, partials map[Value]Value
	slices           map[sliceOf]Value
}

type sliceOf struct {
	value Value
	axis  Block
}

func (b *Builder) newSharder(index, count int, exchanging bool) *sharder {
	s := &sharder{
		shard: shard{index: index, count: count}, source: b, exchanging: exchanging,
		wholes: map[Value]Value{}, partials: map[Value]Value{}, slices: map[sliceOf]Value{},
	}
	for _, n := range b.nodes {
		if n.op != nil && n.op.work().samples > 0 && !slices.Contains(s.batchSizes, n.op.work().samples) {
			s.batchSizes = append(s.batchSizes, n.op.work().samples)
		}
	}
	return s
}

// whole returns all of v.
func (s *sharder) whole(v Value) Value {
	return remember(s.wholes, v, func() Value {
		n := s.source.nodes[v]
		if n.leaf != nil {
			return s.pushLeaf(*n.leaf, n.size)
		}
		if p, ok := n.op.(sum); ok && s.exchanging {
			if own := s.partialSum(p, n); own != none {
				return s.push(allReduce{origin: v}, n.size, own)
			}
		}
		return s.push(n.op, n.size, mapped(n.args, s.whole)...)
	})
}

// slice returns this shard's window of v along the middle of axis, or none if it can't be computed by itself.
func (s *sharder) slice(v Value, axis Block) Value {
	return remember(s.slices, sliceOf{v, axis}, func() Value {
		unit := 1
		if axis.Count >= vectorLanes*s.count {
			unit = vectorLanes
		}
		units := (axis.Count + unit - 1) / unit
		w := window{axis, units * s.index / s.count * unit, min(axis.Count, units*(s.index+1)/s.count*unit)}
		switch n := s.source.nodes[v]; {
		case n.leaf == nil:
			return n.op.shard(s, n, w)
		case n.leaf.isParam:
			return none
		}
		return s.pushLeaf(leaf{origin: v, window: &w}, w.size())
	})
}

// partial returns a term of v, such that those of all shards add up to v. none stands for zero.
// It follows the linear steps from the result down to the sums over the samples.
func (s *sharder) partial(v Value) Value {
	return remember(s.partials, v, func() Value {
		n := s.source.nodes[v]
		switch op := n.op.(type) {
		case sum:
			if own := s.partialSum(op, n); own != none {
				return own
			}
			return s.push(op, n.size, s.partial(n.args[0]))
		case scale:
			terms := slices.DeleteFunc(mapped(n.args, s.partial), func(x Value) bool { return x == none })
			if len(terms) == len(n.args) {
				return s.push(op, n.size, terms...)
			}
			return slices.Max(append(terms, none))
		case mul:
			if !s.source.Varies(n.args[1]) {
				return s.push(op, n.size, s.partial(n.args[0]), s.whole(n.args[1]))
			}
			if !s.source.Varies(n.args[0]) {
				return s.push(op, n.size, s.whole(n.args[0]), s.partial(n.args[1]))
			}
		}
		if s.index == 0 {
			return s.whole(v)
		}
		return none
	})
}

// partialSum returns the sum n over this shard's samples, or none if n is no sum over samples.
func (s *sharder) partialSum(p sum, n node) Value {
	for _, samples := range append([]int{p.Count}, s.batchSizes...) {
		if p.Count%samples != 0 || samples < s.count {
			continue
		}
		// The samples may be the fast or the slow end of the axis that is summed.
		others := p.Count / samples
		for _, axis := range []Block{{p.Outer * others, samples, p.Inner}, {p.Outer, samples, others * p.Inner}} {
			if x := s.slice(n.args[0], axis); x != none {
				p.Count = s.Size(x) / n.size
				return s.push(p, n.size, x)
			}
		}
	}
	return none
}
