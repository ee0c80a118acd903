package invariants

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// findOrders finds the columns that are at most another, but for what follows from the rules so far.
func (s *search) findOrders() {
	amounts := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return !c.isAmount() })
	slices.SortStableFunc(amounts, func(a, b *column) int { return cmp.Compare(a.mean, b.mean) })
	// below has, for each column, those that are known to be at most it.
	below := map[int]map[int]bool{}
	for _, high := range amounts {
		below[high.index] = map[int]bool{high.index: true}
		for _, low := range slices.Backward(amounts) {
			if below[high.index][low.index] || low.Kind != high.Kind {
				continue
			}
			implied := s.implies(low, high)
			if !implied && evidenceOfOrder(low, high) < s.proof {
				continue
			}
			if !implied {
				s.addOrder(low, high)
			}
			if low.blanks == 0 {
				maps.Copy(below[high.index], below[low.index])
			}
		}
	}
}

// implies reports whether a rule so far keeps low at most high, provided that the rows have it so.
func (s *search) implies(low, high *column) bool {
	negative := func(j int) bool {
		return slices.ContainsFunc(s.columns, func(c *column) bool { return c.index == j && c != low && (c.distinct[0] < 0 || c.blanks > 0) })
	}
	return slices.ContainsFunc(s.found, func(r Rule) bool {
		return r.Kind == Sum && r.Column == high.index && slices.Contains(r.From, low.index) &&
			r.Least >= 0 && slices.Min(r.Weights) > 0 && !slices.ContainsFunc(r.From, negative)
	})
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
func (s *search) addOrder(low, high *column) {
	r := Rule{Kind: Sum, Column: high.index, From: []int{low.index}, Weights: []float64{1}}
	gaps, ties := s.measure(&r, []*column{high, low}), 0
	for i, x := range low.values {
		if x == high.values[i] && x > low.distinct[0] {
			ties++
		}
	}
	filled := slices.DeleteFunc(slices.Clone(high.values), func(x float64) bool { return x == Blank })
	r.Derives = len(high.distinct) > fewValues && (spread(gaps) < 0.15*spread(filled) || 10*ties > len(gaps))
	if s.add(r); !s.found[len(s.found)-1].Derives {
		// Only the order is a rule, and not how far apart the two may lie.
		check := &s.found[len(s.found)-1]
		check.Least, check.Most, check.Values = min(r.Least, math.SmallestNonzeroFloat64), math.MaxFloat64, nil
	}
}

// spread is the mean distance from the mean.
func spread(values []float64) (distance float64) {
	mean := stat.Mean(values, nil)
	for _, x := range values {
		distance += math.Abs(x-mean) / float64(len(values))
	}
	return distance
}
