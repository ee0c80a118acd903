package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Elementwise steps on images cost what they read and write. These rewritings each save a pass over an array.

// writersOf lists the calls that write each array.
func writersOf(routines []*routine) map[*array][]*call {
	writers := map[*array][]*call{}
	for _, p := range routines {
		for i, c := range *p {
			for _, a := range c.arrays[:c.outputs] {
				writers[a] = append(writers[a], &(*p)[i])
			}
		}
	}
	return writers
}

// workOnRows has the calls of a normalisation take one number for each long row, where they would take an array
// that repeats it, and sum a product as they form it. [prune] then drops those arrays.
func workOnRows(routines []*routine) {
	const shortestRow = 256
	writers := writersOf(routines)
	madeBy := func(f form, a *array) *call {
		if w := writers[a]; len(w) == 1 && w[0].form == f && a.region == scratch && w[0].arrays[3] == nil {
			return w[0]
		}
		return nil
	}
	repeating := func(a *array) *call {
		if c := madeBy(repeatForm, a); c != nil && a.size >= shortestRow*c.arrays[1].size {
			return c
		}
		return nil
	}
	// The changes wait, so that each sees the calls as they were recorded.
	changes := map[*call]call{}
	for _, p := range routines {
		for i, c := range *p {
			change := func(k kernel, x, y *array) {
				changes[&(*p)[i]] = call{kernel: k, arrays: [maxArrays]*array{c.arrays[0], x, y}, outputs: 1, add: c.add}
			}
			x, y, scaleRows := c.arrays[1], c.arrays[2], kernel{scaleRowsKernel[float32], scaleRowsKernel[float64]}
			switch isProduct := c.form == mulForm && c.arrays[3] == nil; {
			case isProduct && repeating(x) != nil:
				change(scaleRows, y, repeating(x).arrays[1])
			case isProduct && repeating(y) != nil:
				change(scaleRows, x, repeating(y).arrays[1])
			case c.form == copyForm && repeating(x) != nil:
				change(repeating(x).kernel, repeating(x).arrays[1], repeating(x).arrays[2])
			case c.form == dotsForm && c.sumsRows && c.shape.K >= shortestRow && madeBy(mulForm, x) != nil:
				change(kernel{dotRowsKernel[float32], dotRowsKernel[float64]}, writers[x][0].arrays[1], writers[x][0].arrays[2])
			}
		}
	}
	for c, changed := range changes {
		*c = changed
	}
}

func scaleRowsKernel[T simd.Float](o *operands[T]) {
	n := len(o.x[0]) / len(o.x[2])
	for i, factor := range o.x[2] {
		o.Scale(o.x[0][i*n:][:n], o.x[1][i*n:], factor, o.add)
	}
}

func dotRowsKernel[T simd.Float](o *operands[T]) {
	sums, n := o.zeroed(), len(o.x[1])/len(o.x[0])
	for i := range sums {
		sums[i] += T(o.Dot(o.x[1][i*n:][:n], o.x[2][i*n:][:n]))
	}
}

// dropCopies lets an array stand for its copy, if nothing is added to the copy, or else if the routine has no more use for the original.
func dropCopies(routines []*routine) {
	writers := writersOf(routines)
	dropCopiesIf(routines, func(c *call, _ *routine) bool { return len(writers[c.arrays[0]]) == 1 })

	firstUser, lastUse := map[*array]*routine{}, map[*array]*call{}
	for _, p := range routines {
		for i, c := range *p {
			for _, a := range c.arrays {
				remember(firstUser, a, func() *routine { return p })
				lastUse[a] = &(*p)[i]
			}
		}
	}
	dropCopiesIf(routines, func(c *call, p *routine) bool { return lastUse[c.arrays[1]] == c && firstUser[c.arrays[1]] == p })
}

func dropCopiesIf(routines []*routine, isNeedless func(*call, *routine) bool) {
	originals := map[*array]*array{}
	for _, p := range routines {
		for i := range *p {
			c := &(*p)[i]
			drop := c.form == copyForm && !c.add && c.arrays[0].region == scratch && c.arrays[1].region == scratch && isNeedless(c, p)
			for j, a := range c.arrays {
				if original := originals[a]; original != nil {
					c.arrays[j] = original
				}
			}
			if drop {
				originals[c.arrays[0]], c.form = c.arrays[1], merged
			}
		}
		*p = slices.DeleteFunc(*p, func(c call) bool { return c.form == merged })
	}
}
