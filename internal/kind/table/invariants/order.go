package invariants

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// findOrders finds the columns that are at most another, but for what follows from the rules so far.
func (s *search) findOrders() {
	const mostRules = 2000
	amounts, rows := s.where((*column).isAmount), s.shuffle()
	slices.SortStableFunc(amounts, func(a, b *column) int { return cmp.Compare(a.mean, b.mean) })
	// below has, for each column, those that are known to be at most it.
	below := map[int]map[int]bool{}
	for _, high := range amounts {
		below[high.index] = map[int]bool{high.index: true}
		for _, low := range slices.Backward(amounts) {
			if len(s.found) >= mostRules || s.ctx.Err() != nil {
				return
			}
			if below[high.index][low.index] || low.Kind != high.Kind {
				continue
			}
			if nats := evidenceOfOrder(low, high); nats < s.proof || nats*s.people.news(low, high) < s.proof {
				continue
			}
			broken := slices.ContainsFunc(rows, func(row []float64) bool { return row[high.index] != Blank && row[low.index] > row[high.index] })
			if broken && !s.addOrder(low, high) {
				continue
			}
			if low.blanks == 0 {
				maps.Copy(below[high.index], below[low.index])
			}
		}
	}
}

// evidenceOfOrder returns −log of the chance that low is at most high in every row
// if the two were paired at random. It returns 0 if a row breaks the order.
func evidenceOfOrder(low, high *column) float64 {
	if low.distinct[len(low.distinct)-1] <= high.distinct[0] {
		return 0
	}
	both := 0
	for i, x := range low.values {
		if x == Blank || high.values[i] == Blank {
			continue
		}
		if both++; x > high.values[i] {
			return 0
		}
	}
	kept, atMost, k := 0.0, 0, 0
	for i, y := range high.distinct {
		for ; k < len(low.distinct) && low.distinct[k] <= y; k++ {
			atMost += low.counts[k]
		}
		kept += float64(atMost) * float64(high.counts[i])
	}
	pairs := float64(len(low.values)-low.blanks) * float64(len(high.values)-high.blanks)
	return -float64(both) * math.Log(max(1, kept)/pairs)
}

// addOrder has the nets learn the difference if that is the simpler thing, as a trip's duration is beside its end.
// Otherwise a draw that breaks the order is dropped or, once several rules drop draws, mended.
func (s *search) addOrder(low, high *column) bool {
	// Only the order is a rule, and not how far apart the two may lie.
	r := Rule{Kind: Sum, Column: high.index, From: []int{low.index}, Weights: []float64{1}, Most: unbounded, Range: []float64{-unbounded, unbounded}}
	gap, ties := s.measure(&r, []*column{high, low}), 0
	r.Least = min(gap.distinct[0], math.SmallestNonzeroFloat64)
	for i, x := range low.values {
		if x == high.values[i] && x > low.distinct[0] {
			ties++
		}
	}
	simpler := len(high.distinct) > fewValues && (gap.spread() < 0.15*high.spread() || 10*ties > len(gap.values)-gap.blanks)
	fixed := slices.ContainsFunc(s.found, func(r Rule) bool {
		return r.Derives && !r.isOrder() && slices.Contains(r.columns(), high.index) && (r.Column == high.index || r.Kind == OneHot)
	})
	switch {
	case s.found.IsKey(high.index), low.step() < high.step() && min(low.places, high.places) < frame.AnyPlaces:
		// Set from the other column, it would take values that it can't have.
	case simpler && s.canSet(high.index, low.index):
		if r.Derives = true; low.blanks > 0 {
			// Beside a blank the nets learn the whole value, which mustn't be taken for a gap.
			r.Most = s.people.bounds(gap, s.people.least(low, high))[1]
		}
		return s.add(s.confine(r, high))
	case s.checks >= mostChecks/2 && !fixed && !reaches(s.inputs, r.From, r.Column):
		if r.Derives, r.Learned = true, true; r.Least > 0 {
			r.Least = high.step()
		}
		s.found, s.inputs[r.Column] = append(s.found, r), append(s.inputs[r.Column], low.index)
		return true
	}
	return s.add(r)
}

// spread is the mean distance from the mean.
func (c *column) spread() (distance float64) {
	for k, x := range c.distinct {
		distance += math.Abs(x-c.mean) * (float64(c.counts[k]) / float64(len(c.values)-c.blanks))
	}
	return distance
}

// step returns the least rise that shows in a column.
func (c *column) step() float64 {
	for _, step := range []float64{frame.Day, 60} {
		if c.Kind == frame.Date && !slices.ContainsFunc(c.distinct, func(x float64) bool { return math.Mod(x-c.distinct[0], step) != 0 }) {
			return step
		}
	}
	return max(math.Pow10(-c.places), 1e-12*c.spread())
}
