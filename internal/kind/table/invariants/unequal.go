package invariants

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

func (r *Rule) areEqual(row []float64) bool {
	x, y := row[r.From[0]], row[r.Column]
	if r.Keys == nil {
		return x == y && x != Blank
	}
	i, found := slices.BinarySearch(r.Keys, x)
	return found && r.Values[i] == y
}

// findUnequals finds the columns that share their values, but never in one row.
func (s *search) findUnequals() {
	sides := s.affordable(s.where(func(c *column) bool { return c.isDiscrete() && len(c.distinct) > 2 }))
	var rows chance
	for k, b := range sides {
		for _, a := range sides[:k] {
			if a.Kind != b.Kind || s.ctx.Err() != nil {
				continue
			}
			r, share := newUnequal(a, b)
			equal := func(i int) bool { return r.areEqual(s.rows.RawRowView(i)) }
			if share == 0 || anyRow(len(a.values), equal) {
				continue
			}
			if rows == nil {
				rows = s.shuffle()
			}
			share = min(share, 2*rows.share(r.areEqual))
			if -math.Log1p(-share)*s.people.news(a, b)*float64(len(a.values)) >= s.proof && s.add(r) {
				rows = nil
			}
		}
	}
}

func anyRow(n int, test func(i int) bool) bool {
	for i := range n {
		if test(i) {
			return true
		}
	}
	return false
}

// newUnequal returns the rule that two columns differ, and the share of independent rows that would break it.
func newUnequal(a, b *column) (r Rule, share float64) {
	r = Rule{Kind: Unequal, Column: b.index, From: []int{a.index}}
	levels, n := map[string]float64{}, float64(len(a.values))
	for k, level := range b.Levels {
		levels[level] = float64(k)
	}
	for i, x := range a.distinct {
		y, shared := x, true
		if a.Kind == frame.Category {
			y, shared = levels[a.Format(x)]
		}
		k, occurs := slices.BinarySearch(b.distinct, y)
		if !shared || !occurs || a.isPooled(x) {
			continue
		}
		if share += float64(a.counts[i]) / n * float64(b.counts[k]) / n; a.Kind == frame.Category {
			r.Keys, r.Values = append(r.Keys, x), append(r.Values, y)
		}
	}
	return r, share
}
