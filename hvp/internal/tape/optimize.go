package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/simd"
)

// prune drops the calls whose results reach no sum. The plans are in the order in which they run.
func prune[T simd.Float](plans []*plan[T]) {
	read := map[*array]bool{}
	needed := func(a *array) bool { return a != nil && (read[a] || a.region == sums) }
	for _, p := range slices.Backward(plans) {
		var left []call[T]
		for _, c := range slices.Backward(p.calls) {
			// A call without outputs works on state of its own.
			if c.outputs == 0 || slices.ContainsFunc(c.arrays[:c.outputs], needed) {
				left = append(left, c)
				for _, a := range c.arrays[c.outputs:] {
					read[a] = true
				}
			}
		}
		slices.Reverse(left)
		p.calls = left
	}
}

// fuse merges a matrix product into the elementwise product that alone reads it,
// so that a layer and its activation's derivative take one pass and no array between them.
func fuse[T simd.Float](plans []*plan[T]) {
	uses := map[*array]int{}
	for _, p := range plans {
		for _, c := range p.calls {
			for _, a := range c.arrays {
				uses[a]++
			}
		}
	}
	for _, p := range plans {
		products := map[*array]*call[T]{}
		for i := range p.calls {
			c := &p.calls[i]
			if c.form == fusedForm && uses[c.arrays[0]] == 2 {
				products[c.arrays[0]] = c
			}
			if product := products[c.arrays[2]]; c.form == mulForm && product != nil {
				mul := c.arrays
				c.run, c.prepare, c.product, c.form, c.arrays = nil, product.prepare, product.product, opaque, product.arrays
				c.arrays[0], c.arrays[atGate], c.arrays[atP], c.arrays[atQ] = mul[0], mul[1], mul[3], mul[4]
				product.form = merged
			}
		}
		p.calls = slices.DeleteFunc(p.calls, func(c call[T]) bool { return c.form == merged })
	}
}

// padded returns the room that an array takes. Arrays start on cache lines, and one more
// line keeps those of round sizes from competing for the same sets of the cache.
func padded(size int) int {
	const line = 16
	return (size+line-1)/line*line + line
}

// arena hands out the arrays of a region.
type arena struct {
	size int
	// free holds, by their size, the offsets of arrays that are no longer in use. The last is the likeliest to be in the cache.
	free map[int][]int
}

func (m *arena) take(a *array) {
	if free := m.free[a.size]; len(free) > 0 {
		a.offset, m.free[a.size] = free[len(free)-1], free[:len(free)-1]
		return
	}
	a.offset, m.size = m.size, m.size+padded(a.size)
}

// place gives each array of scratch an offset that it shares with arrays that
// live at other times, and moves those that several plans use to kept, in the
// order in which the last plan comes to them. It returns the sizes of the two regions.
func place[T simd.Float](plans []*plan[T]) (scratchSize, keptSize int) {
	type moment struct{ plan, call int }
	var lasting arena
	last := map[*array]moment{}
	for i, p := range plans {
		for j, c := range p.calls {
			for _, a := range c.arrays {
				if earlier, ok := last[a]; ok && a != nil && a.region == scratch && earlier.plan != i {
					a.region = kept
				}
				last[a] = moment{i, j}
			}
		}
	}
	placed := map[*array]bool{}
	for _, p := range slices.Backward(plans) {
		for _, c := range p.calls {
			for _, a := range c.arrays {
				if a != nil && a.region == kept && !placed[a] {
					placed[a] = true
					lasting.take(a)
				}
			}
		}
	}
	for _, p := range plans {
		passing, live := arena{free: map[int][]int{}}, map[*array]bool{}
		for j, c := range p.calls {
			for _, a := range c.arrays[:c.outputs] {
				if a != nil && a.region == scratch && !live[a] {
					live[a] = true
					passing.take(a)
				}
			}
			for _, a := range c.arrays {
				if live[a] && last[a].call == j {
					live[a], passing.free[a.size] = false, append(passing.free[a.size], a.offset)
				}
			}
		}
		scratchSize = max(scratchSize, passing.size)
	}
	return scratchSize, lasting.size
}

// foresee has each long product fetch the kept arrays that the calls up to the next one read first.
// Those of a large batch come from main memory, and would otherwise add half to a sweep's time.
func foresee[T simd.Float](p *plan[T]) {
	const leastWork = 1 << 15
	var fetching *array
	reached := 0
	for i := range p.calls {
		c := &p.calls[i]
		for _, a := range c.arrays {
			if a != nil && a.region == kept {
				reached = max(reached, a.offset+a.size)
			}
		}
		if fetching != nil {
			fetching.size = reached - fetching.offset
		}
		if f := c.product; f != nil && f.M*f.N*f.K >= leastWork {
			c.ahead = &array{region: kept, offset: reached}
			fetching = c.ahead
		}
	}
}
