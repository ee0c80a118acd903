package tape

import "slices"

// prune drops the calls whose results reach no sum. The routines are in the order in which they run.
func prune(routines []*routine) {
	read := map[*array]bool{}
	needed := func(a *array) bool { return a != nil && (read[a] || a.region == sums || a.region == exchanged) }
	for _, p := range slices.Backward(routines) {
		var left routine
		for _, c := range slices.Backward(*p) {
			// A call without outputs works on state of its own.
			if c.outputs == 0 || slices.ContainsFunc(c.arrays[:c.outputs], needed) {
				left = append(left, c)
				for _, a := range c.arrays[c.outputs:] {
					read[a] = true
				}
			}
		}
		slices.Reverse(left)
		*p = left
	}
}

// fuse merges a matrix product into the elementwise product that alone reads it,
// so that a layer and its activation's derivative take one pass and no array between them.
func fuse(routines []*routine) {
	uses := map[*array]int{}
	for _, p := range routines {
		for _, c := range *p {
			for _, a := range c.arrays {
				uses[a]++
			}
		}
	}
	for _, p := range routines {
		products := map[*array]*call{}
		for i := range *p {
			c := &(*p)[i]
			if c.form == productForm && uses[c.arrays[0]] == 2 {
				products[c.arrays[0]] = c
			}
			if product := products[c.arrays[2]]; c.form == mulForm && product != nil {
				mul := c.arrays
				c.form, c.kernel, c.shape, c.transposeA, c.arrays = gatedForm, kernel{}, product.shape, product.transposeA, product.arrays
				c.arrays[0], c.arrays[atGate], c.arrays[atP], c.arrays[atQ] = mul[0], mul[1], mul[3], mul[4]
				product.form = merged
			}
		}
		*p = slices.DeleteFunc(*p, func(c call) bool { return c.form == merged })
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

// place gives each array of scratch an offset that it shares with arrays that live at other times. It moves to kept those that
// outlast a barrier, which share likewise, and after them those that several routines use, in the order in which the last routine
// comes to them. It returns the sizes of the two regions.
func place(routines []*routine) (scratchSize, keptSize int) {
	type moment struct{ routine, phase, call int }
	last, lasts := map[*array]moment{}, map[*array]bool{}
	for i, p := range routines {
		phase := 0
		for j, c := range *p {
			if c.form == barrier {
				phase++
			}
			for _, a := range c.arrays {
				earlier, ok := last[a]
				if ok && a != nil && a.region <= kept && (earlier.routine != i || earlier.phase != phase) {
					a.region, lasts[a] = kept, lasts[a] || earlier.routine != i
				}
				last[a] = moment{i, phase, j}
			}
		}
	}
	for _, p := range routines {
		passing, live := [...]arena{scratch: {free: map[int][]int{}}, kept: {free: map[int][]int{}}}, map[*array]bool{}
		for j, c := range *p {
			for _, a := range c.arrays[:c.outputs] {
				if a != nil && a.region <= kept && !lasts[a] && !live[a] {
					live[a] = true
					passing[a.region].take(a)
				}
			}
			for _, a := range c.arrays {
				if live[a] && last[a].call == j {
					free := passing[a.region].free
					live[a], free[a.size] = false, append(free[a.size], a.offset)
				}
			}
		}
		scratchSize, keptSize = max(scratchSize, passing[scratch].size), max(keptSize, passing[kept].size)
	}
	lasting := arena{size: keptSize}
	for _, p := range slices.Backward(routines) {
		for _, c := range *p {
			for _, a := range c.arrays {
				if lasts[a] {
					delete(lasts, a)
					lasting.take(a)
				}
			}
		}
	}
	return scratchSize, lasting.size
}

// prefetch has each long product fetch, while it computes, the kept arrays that are read before the next long one.
// Those of a large batch come from main memory, and waiting for them would add half to a sweep's time.
func prefetch(p *routine) {
	const leastWork = 1 << 15
	var fetching *array
	reached := 0
	for i := range *p {
		c := &(*p)[i]
		for _, a := range c.arrays {
			if a != nil && a.region == kept {
				reached = max(reached, a.offset+a.size)
			}
		}
		if fetching != nil {
			fetching.size = reached - fetching.offset
		}
		if c.form != dotsForm && multiplyAdds(c.shape) >= leastWork {
			c.ahead = &array{region: kept, offset: reached}
			fetching = c.ahead
		}
	}
}
