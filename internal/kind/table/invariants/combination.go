package invariants

import (
	"cmp"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// pair is two columns of which some combinations never occur.
type pair struct {
	key, other *column
	// cases counts the people of each combination that occurs.
	cases float64
	// empty is the share of independent rows that would have one that doesn't, and needed the share that makes a rule.
	empty, needed float64
}

// findCombinations finds the pairs of columns that leave out far more than chance or the rules so far would.
func (s *search) findCombinations() {
	const mostRules = 32
	sides := s.affordable(s.where(func(c *column) bool { return c.isDiscrete() && !c.isMeasure() }))
	for _, c := range s.affordable(s.where(func(c *column) bool { return c.blanks > 0 && len(c.distinct) > 1 })) {
		sides = append(sides, c.seen(Filled))
	}
	sides = append(sides, s.calendar(Weekday)...)
	var pairs []pair
	for k, a := range sides {
		for _, b := range sides[:k] {
			// That a word among numbers leaves no number goes without saying.
			if a.index == b.index || b.Part != nil && b.Part.Of == a.index || a.view == Weekday && b.view != Itself || s.ctx.Err() != nil {
				continue
			}
			if p := s.measurePair(a, b); p.empty >= p.needed {
				pairs = append(pairs, p)
			}
		}
	}
	// Lists of columns that others decide come last, and long ones late, since they may follow from the rest.
	turn := func(p pair) []int {
		return []int{len(s.inputs[p.key.index]) + len(s.inputs[p.other.index]), p.key.levels() * p.other.levels()}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return slices.Compare(turn(a), turn(b)) })
	var rows chance
	for found := 0; len(pairs) > 0 && found < mostRules && s.ctx.Err() == nil; pairs = pairs[1:] {
		if rows == nil {
			rows = s.shuffle()
		}
		p := pairs[0]
		if seen, _ := s.tabulate(p.other, 1, p.key); rows.share(seen.isBroken) < p.needed {
			continue
		}
		if p.key.view == Itself && !s.canSet(p.other.index, p.key.index) && s.canSet(p.key.index, p.other.index) {
			p.key, p.other = p.other, p.key
		}
		r, whole := s.tabulate(p.other, s.people.least(p.key, p.other), p.key)
		r.Derives, r.Learned = p.other.view == Itself, true
		if whole && s.add(r) {
			found, rows = found+1, nil
		}
	}
}

func (s *search) measurePair(a, b *column) pair {
	const rare, leastShare = 5, 0.01
	// The finer column is the key, and the other is mended. A day of the week is always a key, and a blank never.
	rank := func(c *column) int {
		return cmp.Or(map[View]int{Weekday: frame.MaxLevels + 1, Filled: 1}[c.view], c.levels())
	}
	if rank(a) < rank(b) {
		a, b = b, a
	}
	g, p := groupBy(len(a.codes), a, b), pair{key: a, other: b, empty: 1}
	ofA, ofB, few, single := make([]float64, a.levels()), make([]float64, b.levels()), 0.0, 0.0
	for code, people := range s.people.count(g.codes, len(g.firsts)) {
		ofA[a.codes[g.firsts[code]]] += float64(people)
		ofB[b.codes[g.firsts[code]]] += float64(people)
		if p.cases += float64(people); people < rare {
			few += float64(people)
		}
		if people == 1 {
			single++
		}
	}
	for _, i := range g.firsts {
		p.empty -= ofA[a.codes[i]] * ofB[b.codes[i]] / (p.cases * p.cases)
	}
	// A list that fades out in rare combinations is not complete: new rows would add to it as often as one occurs once (Good and Turing).
	p.needed = max(leastShare, (2*s.proof+max(2*few, 30*single))/p.cases)
	// Correlated amounts leave corners empty too, but with no sharp edge.
	if a.isAmount() && b.isAmount() && few > 0 {
		p.needed = 1
	}
	return p
}
