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

// tabulate returns the Lookup of the combinations that least people have. Rarer ones never come out, but a pooled or
// public key that is left with none takes any value. It reports whether the rule keeps most of the rows.
func (s *search) tabulate(c *column, least int, keys ...*column) (r Rule, whole bool) {
	n, columns := len(c.values), append(slices.Clone(keys), c)
	g, byKey := groupBy(n, columns...), groupBy(n, keys...)
	people, sizes, firsts := s.people.count(g.codes, len(g.firsts)), g.sizes(), slices.Clone(g.firsts)
	slices.SortFunc(firsts, func(a, b int32) (order int) {
		for _, c := range columns {
			order = cmp.Or(order, cmp.Compare(c.codes[a], c.codes[b]))
		}
		return order
	})
	kept, keySizes, lost, lostOf := make([]float64, len(byKey.firsts)), byKey.sizes(), 0.0, make([]float64, c.levels())
	for code, i := range g.firsts {
		if people[code] >= least {
			kept[byKey.codes[i]] += sizes[code]
		}
	}
	r, recurs, last := Rule{Kind: Lookup, Column: c.index, View: c.view}, false, int32(-1)
	for _, i := range firsts {
		key, value, rows := byKey.codes[i], c.values[i], sizes[g.codes[i]]
		pooled := slices.ContainsFunc(keys, func(k *column) bool { return k.isPooled(k.values[i]) })
		switch {
		case pooled && rows < keySizes[key], kept[key] == 0 && len(keys) > 0 && (pooled || s.people.least(keys...) == 1):
			if value = unbounded; key == last {
				continue
			}
		case people[g.codes[i]] < least:
			lost, lostOf[c.codes[i]] = lost+rows, lostOf[c.codes[i]]+rows
			continue
		}
		for _, k := range keys {
			r.Keys = append(r.Keys, k.values[i])
		}
		r.Values, r.Weights, recurs, last = append(r.Values, value), append(r.Weights, rows), recurs || key == last, key
	}
	for _, k := range keys {
		r.From, r.KeyView = append(r.From, k.index), k.view
	}
	if !recurs {
		r.Weights = nil
	}
	// One common key, such as a blank or a zero, mustn't make up for the loss of all others.
	others := float64(n)
	if r.Omitted = math.Round(100 * lost / others); len(keySizes) > 1 {
		others -= slices.Max(keySizes)
	}
	if !slices.ContainsFunc(keys, (*column).isMeasure) {
		return r, lost <= others/2
	}
	// The rare values of a measure are its tails, and a whole group may lie in them.
	for k, rows := range c.counts {
		if rows >= 2*least && 2*lostOf[k+min(1, c.blanks)] > float64(rows) && len(c.distinct) <= fewValues {
			return r, false
		}
	}
	return r, lost <= others/10
}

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
		if c.codes[i] != c.codes[g.firsts[code]] && !slices.ContainsFunc(key, func(k *column) bool { return k.isPooled(k.values[i]) }) {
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
			if !slices.ContainsFunc(key, func(k *column) bool { return k.isPooled(k.values[i]) }) {
				nats += float64(people[code]-1) * math.Log(all[given.codes[i]]/alike[joint.codes[i]])
			}
		}
		least = min(least, nats-float64(len(key)-1)*math.Log(float64(len(s.columns))))
	}
	return least
}
