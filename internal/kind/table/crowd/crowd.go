// Package crowd counts the people who share a value, since what few have would give them away.
package crowd

import (
	"cmp"
	"slices"
)

// Crowd is some distinct people. It stops growing once it has enough, so it stays small.
type Crowd []int32

// With returns the crowd with others too, up to enough. It may use c's memory.
func (c Crowd) With(enough int, others ...int32) Crowd {
	for _, person := range others {
		if len(c) < enough && !slices.Contains(c, person) {
			c = append(c, person)
		}
	}
	return c
}

// Group is the rows that have one value, and their people. Groups share the memory of those, so none may be added.
type Group struct {
	Value  float64
	Rows   int
	People Crowd
}

// Tally returns the groups of some values, in order and with NaN first, each with up to ten times enough people.
// If people is nil, each row is one.
func Tally(values []float64, people []int32, enough int) (groups []Group) {
	type cell struct {
		value  float64
		person int32
	}
	cells, memory := make([]cell, len(values)), make(Crowd, len(values))
	for i, x := range values {
		if cells[i] = (cell{x, int32(i)}); people != nil {
			cells[i].person = people[i]
		}
	}
	slices.SortFunc(cells, func(a, b cell) int { return cmp.Compare(a.value, b.value) })
	for i, c := range cells {
		if i == 0 || cmp.Less(cells[i-1].value, c.value) {
			groups = append(groups, Group{Value: c.value, People: memory[i:i]})
		}
		g := &groups[len(groups)-1]
		g.Rows, g.People = g.Rows+1, g.People.With(10*enough, c.person)
	}
	return groups
}

// Count returns the number of people in some groups, up to enough.
func Count(groups []Group, enough int) int {
	var all Crowd
	for i := 0; i < len(groups) && len(all) < enough; i++ {
		all = all.With(enough, groups[i].People...)
	}
	return len(all)
}

// Reach returns the first and the last group at or beyond which there are enough people. A tiny table would lose
// most of its spread that way, so there a tenth of the people will do. If the two cross, both are the middle group.
func Reach(groups []Group, enough int) (first, last int) {
	enough = min(enough, max(2, Count(groups, 10*enough)/10))
	for last = len(groups) - 1; first < last && Count(groups[:first+1], enough) < enough; {
		first++
	}
	for last > 0 && Count(groups[last:], enough) < enough {
		last--
	}
	if first > last {
		return len(groups) / 2, len(groups) / 2
	}
	return first, last
}
