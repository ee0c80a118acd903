package invariants

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// restoreLookup keeps a value that its key has, and otherwise takes one of those, in their shares.
func (r *Rule) restoreLookup(row []float64, random func() float64) bool {
	var key [2]float64
	n, value := len(r.From), &row[r.Column]
	for i, j := range r.From {
		key[i] = r.KeyView.see(row[j])
	}
	first := sort.Search(len(r.Values), func(i int) bool { return slices.Compare(r.Keys[n*i:][:n], key[:n]) >= 0 })
	end := first
	for end < len(r.Values) && slices.Equal(r.Keys[n*end:][:n], key[:n]) {
		end++
	}
	values := r.Values[first:end]
	allowed := func(x float64) bool { return slices.Contains(values, r.View.see(x)) }
	switch {
	case len(values) == 0:
		return false
	case values[0] == unbounded || allowed(*value):
		return true
	case !r.Derives:
		return false
	case r.View != Itself:
		return r.move(value, allowed, random)
	case r.Weights != nil:
		for left := random() * floats.Sum(r.Weights[first:end]); first+1 < end && left >= r.Weights[first]; first++ {
			left -= r.Weights[first]
		}
	}
	*value = r.Values[first]
	return true
}

// isBroken tests a row against a Lookup that only checks.
func (r *Rule) isBroken(row []float64) bool { return !r.restoreLookup(row, nil) }

// findLookups finds the columns that one other decides, and then those that two do, but for what follows from those found.
func (s *search) findLookups() {
	// The coarsest key comes first. Of two names for one thing, the number is learned, since its order helps.
	keys := s.where((*column).isDiscrete)
	slices.SortStableFunc(keys, func(a, b *column) int { return cmp.Or(a.levels()-b.levels(), cmp.Compare(b.Kind, a.Kind)) })
	for _, key := range slices.Concat(s.calendar(Weekday, Month, Year, Hour), keys) {
		s.tryKey(keys, key)
	}
	halves := s.affordable(keys)
	for k, b := range halves {
		for _, a := range halves[:k] {
			s.tryKey(keys, a, b)
		}
	}
}

// tryKey takes the lookups of some columns by a key.
func (s *search) tryKey(columns []*column, key ...*column) {
	if s.ctx.Err() != nil {
		return
	}
	g, from := groupBy(len(s.people.Of), key...), []int{key[0].index, key[len(key)-1].index}[:len(key)]
	// A key that seldom repeats would tie the cells of single real rows together.
	if 3*len(g.firsts) > len(g.codes) {
		return
	}
	decided := s.closure(from)
	for _, c := range slices.Backward(columns) {
		// A column that only tells a date's blanks from the rest doesn't follow from its calendar.
		if key[0].view != Itself && !c.variesWhereFilled(key[0]) {
			continue
		}
		if decided[c.index] || (len(key) > 1 || key[0].isMeasure()) && !s.canSet(c.index, from...) || !g.decide(c, key) || s.evidenceOfKey(c, g, key) < s.proof {
			continue
		}
		r, whole := s.tabulate(c, s.people.least(append(key, c)...), key...)
		// A few groups are hard to see in a key's many values, so the nets learn them too.
		r.Derives, r.Learned = true, len(g.firsts) > 2*fewValues && c.levels() <= fewValues || slices.Contains(r.Values, unbounded)
		if !whole || !s.add(r) {
			continue
		}
		if s.functions = append(s.functions, r.columns()); len(key) == 1 && key[0].view == Itself && groupBy(len(g.codes), c).decide(key[0], []*column{c}) {
			s.functions = append(s.functions, []int{from[0], c.index})
		}
		decided = s.closure(from)
	}
}

// variesWhereFilled reports whether a column has several values in the rows that have another.
func (c *column) variesWhereFilled(other *column) bool {
	first := slices.IndexFunc(other.values, func(x float64) bool { return x != Blank })
	for i, x := range other.values {
		if x != Blank && c.codes[i] != c.codes[first] {
			return true
		}
	}
	return false
}

// closure returns the columns that the rules so far decide from some.
func (s *search) closure(from []int) map[int]bool {
	decided := map[int]bool{}
	for _, j := range from {
		decided[j] = true
	}
	for known := 0; known < len(decided); {
		known = len(decided)
		for _, f := range s.functions {
			if !slices.ContainsFunc(f[1:], func(j int) bool { return !decided[j] }) {
				decided[f[0]] = true
			}
		}
	}
	return decided
}

// decide reports whether each group has one value of a column, but for those of a pooled key.
func (g groups) decide(c *column, key []*column) bool {
	for i, code := range g.codes {
		if c.codes[i] != c.codes[g.firsts[code]] && !anyPooled(key, i) {
			return false
		}
	}
	return true
}

// evidenceOfKey returns −log of the chance that all the people of each group have the value of its first,
// given either column of a key of two.
func (s *search) evidenceOfKey(c *column, g groups, key []*column) float64 {
	n, people, least := len(g.codes), s.people.count(g.codes, len(g.firsts)), math.Inf(1)
	for k := range key {
		rest := slices.Delete(slices.Clone(key), k, k+1)
		given, joint := groupBy(n, rest...), groupBy(n, append(rest, c)...)
		all, alike, nats := given.sizes(), joint.sizes(), 0.0
		for code, i := range g.firsts {
			if !anyPooled(key, int(i)) {
				nats += float64(people[code]-1) * math.Log(all[given.codes[i]]/alike[joint.codes[i]])
			}
		}
		least = min(least, nats-float64(len(key)-1)*math.Log(float64(len(s.columns))))
	}
	return least
}
