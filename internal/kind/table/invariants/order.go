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
	const mostOrders = 2000
	amounts, rows, orders := s.where((*column).isAmount), s.shuffle(), [][2]*column{}
	slices.SortStableFunc(amounts, func(a, b *column) int { return cmp.Compare(a.mean, b.mean) })
	// below has, for each column, those that are known to be at most it.
	below := map[int]map[int]bool{}
	for _, high := range amounts {
		below[high.index] = map[int]bool{high.index: true}
		for _, low := range slices.Backward(amounts) {
			if below[high.index][low.index] || low.Kind != high.Kind || len(orders) == mostOrders || s.ctx.Err() != nil {
				continue
			}
			nats := evidenceOfOrder(low, high)
			if nats < s.proof || nats*s.people.news(low, high) < s.proof {
				continue
			}
			if slices.ContainsFunc(rows, func(row []float64) bool { return row[high.index] != Blank && row[low.index] > row[high.index] }) {
				orders = append(orders, [2]*column{low, high})
			}
			if low.blanks == 0 {
				maps.Copy(below[high.index], below[low.index])
			}
		}
	}
	for _, order := range orders {
		if s.ctx.Err() == nil {
			s.addOrder(order[0], order[1], len(orders) > mostChecks/2)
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
// Otherwise a draw that breaks the order is dropped. If there are many orders it is mended, or few would be left.
func (s *search) addOrder(low, high *column, many bool) {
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
	// Set from a finer column, it would take values that it can't have.
	coarser := low.step() < high.step() && min(low.places, high.places) < frame.AnyPlaces
	switch {
	case coarser || s.found.IsKey(high.index):
		s.add(r)
	case simpler && s.canSet(high.index, low.index):
		if r.Derives = true; low.blanks > 0 {
			// Beside a blank the nets learn the whole value, which mustn't be taken for a gap.
			r.Most = s.people.bounds(gap, s.people.least(low, high))[1]
		}
		// The tails of many columns would add up to many dropped draws, so of those only a ceiling that rows reach is kept.
		if r = s.confine(r, high); many {
			r.Range[0] = -unbounded
			if high.counts[len(high.counts)-1] < fewValues {
				r.Range[1] = unbounded
			}
		}
		s.add(r)
	case many && s.canRaise(high.index) && !reaches(s.inputs, r.From, r.Column):
		if r.Derives, r.Learned = true, true; r.Least > 0 {
			r.Least = high.step()
		}
		s.found, s.inputs[r.Column] = append(s.found, r), append(s.inputs[r.Column], low.index)
	default:
		s.add(r)
	}
}

// canRaise reports whether a column is set by no rule but orders, which a higher value keeps too.
func (s *search) canRaise(column int) bool {
	_, taken := s.inputs[column]
	return !taken || slices.ContainsFunc(s.found, func(r Rule) bool { return r.Column == column && r.Derives && r.isOrder() && r.Most == unbounded })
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
