package invariants

import (
	"cmp"
	"math"
	"slices"
)

// groups parts the rows by their values in some columns.
type groups struct {
	// codes has each row's group, and firsts each group's first row.
	codes, firsts []int32
}

func groupBy(rows int, columns ...*column) groups {
	const mostDense = 1 << 16
	g := groups{codes: make([]int32, rows), firsts: []int32{0}}
	for _, c := range columns {
		// Both hold a group's number plus 1. The map is several times slower.
		levels := c.levels()
		dense, sparse := make([]int32, min(mostDense, len(g.firsts)*levels)), map[int]int32{}
		g.firsts = nil
		for i, code := range c.codes {
			cell := int(g.codes[i])*levels + int(code)
			switch {
			case cell < mostDense && dense[cell] > 0:
				g.codes[i] = dense[cell] - 1
			case sparse[cell] > 0:
				g.codes[i] = sparse[cell] - 1
			default:
				g.codes[i], g.firsts = int32(len(g.firsts)), append(g.firsts, int32(i))
				if sparse[cell] = int32(len(g.firsts)); cell < mostDense {
					dense[cell] = int32(len(g.firsts))
				}
			}
		}
	}
	return g
}

func (g groups) sizes() []float64 {
	sizes := make([]float64, len(g.firsts))
	for _, code := range g.codes {
		sizes[code]++
	}
	return sizes
}

// combination is a key and a value that occur together, first in some row.
type combination struct {
	row, rows int
	rare      bool
}

// combinations returns those of each key, all in order.
func (s *search) combinations(c *column, least int, keys []*column) (byKey [][]combination) {
	g := groupBy(len(c.values), append(slices.Clone(keys), c)...)
	people, sizes, all := s.people.count(g.codes, len(g.firsts)), g.sizes(), []combination{}
	for code, i := range g.firsts {
		all = append(all, combination{int(i), int(sizes[code]), people[code] < least})
	}
	compareKeys := func(a, b combination) (order int) {
		for _, key := range keys {
			order = cmp.Or(order, cmp.Compare(key.codes[a.row], key.codes[b.row]))
		}
		return order
	}
	slices.SortFunc(all, func(a, b combination) int {
		return cmp.Or(compareKeys(a, b), cmp.Compare(c.codes[a.row], c.codes[b.row]))
	})
	for k, x := range all {
		if k == 0 || compareKeys(all[k-1], x) != 0 {
			byKey = append(byKey, nil)
		}
		byKey[len(byKey)-1] = append(byKey[len(byKey)-1], x)
	}
	return byKey
}

// isFree reports whether a key had better take any value than only those that enough people have with it.
func (s *search) isFree(c *column, keys []*column, seen []combination) bool {
	rare, reach := 0, 0.0
	for _, x := range seen {
		if reach += float64(c.rowsLike(x.row)) / float64(len(c.values)); x.rare {
			rare++
		}
	}
	switch lost := rare == len(seen); {
	case anyPooled(keys, seen[0].row):
		return lost || len(seen) > 1
	case lost && s.people.least(keys...) == 1:
		return true
	default:
		// It has most values anyway, so that the list would forbid little.
		return len(keys) > 0 && len(seen) > 1 && (lost && reach >= 0.5 || rare > 0 && reach >= 0.9)
	}
}

// tabulate returns the Lookup of the combinations that least people have, and reports whether it keeps most of the rows.
func (s *search) tabulate(c *column, least int, keys ...*column) (r Rule, whole bool) {
	r = Rule{Kind: Lookup, Column: c.index, View: c.view}
	for _, key := range keys {
		r.From, r.KeyView = append(r.From, key.index), key.view
	}
	byKey, lost, lostOf, largest, several := s.combinations(c, least, keys), 0, make([]int, c.levels()), 0, false
	for _, seen := range byKey {
		free, rows := s.isFree(c, keys, seen), 0
		for k, x := range seen {
			value := c.values[x.row]
			if rows += x.rows; free && k > 0 {
				continue
			} else if free {
				value, x.rows = unbounded, 0
			} else if x.rare {
				lost, lostOf[c.codes[x.row]] = lost+x.rows, lostOf[c.codes[x.row]]+x.rows
				continue
			}
			for _, key := range keys {
				r.Keys = append(r.Keys, key.values[x.row])
			}
			r.Values, r.Weights = append(r.Values, value), append(r.Weights, float64(x.rows))
		}
		if several = several || len(seen) > 1 && !anyPooled(keys, seen[0].row); len(byKey) > 1 {
			largest = max(largest, rows)
		}
	}
	if r.Omitted = math.Round(100 * float64(lost) / float64(len(c.values))); !several {
		r.Weights = nil
	}
	// One common key, such as a blank or a zero, mustn't make up for the loss of all others.
	others := len(c.values) - largest
	if !slices.ContainsFunc(keys, (*column).isMeasure) {
		return r, 2*lost <= others
	}
	// The rare values of a measure are its tails, and a whole group may lie in them.
	for k, rows := range c.counts {
		if rows >= 2*least && 2*lostOf[k+min(1, c.blanks)] > rows && len(c.distinct) <= fewValues {
			return r, false
		}
	}
	return r, 10*lost <= others
}

func anyPooled(keys []*column, row int) bool {
	return slices.ContainsFunc(keys, func(key *column) bool { return key.isPooled(key.values[row]) })
}
