package invariants

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

func (c *column) levels() int { return len(c.distinct) + min(1, c.blanks) }

// findLookups finds the columns that another decides, but for what follows from those found.
func (s *search) findLookups() {
	// The coarsest key comes first. Of two names for one thing, the number is learned, since its order helps.
	keys := slices.Clone(s.columns)
	slices.SortStableFunc(keys, func(a, b *column) int { return cmp.Or(a.levels()-b.levels(), cmp.Compare(b.Kind, a.Kind)) })
	decides := map[int][]int{}
	for _, key := range keys {
		// A key that seldom repeats would tie the cells of single real rows together.
		if 3*key.levels() > len(key.values) || key.levels() > frame.MaxLevels {
			break
		}
		firsts, twins := map[float64]int{}, make([]int, len(key.values))
		for i, x := range key.values {
			if _, seen := firsts[x]; !seen {
				firsts[x] = i
			}
			twins[i] = firsts[x]
		}
		for _, c := range slices.Backward(keys) {
			if c == key || c.levels() > key.levels() || c.evidenceOfTwins(twins) < s.proof || reaches(decides, []int{key.index}, c.index) {
				continue
			}
			r := Rule{Kind: Lookup, Column: c.index, From: []int{key.index}, Derives: true, Keys: slices.Sorted(maps.Keys(firsts))}
			r.Learned = key.levels() > 2*fewValues && c.levels() <= fewValues
			for _, x := range r.Keys {
				r.Values = append(r.Values, c.values[firsts[x]])
			}
			s.add(r)
			if decides[key.index] = append(decides[key.index], c.index); c.levels() == key.levels() {
				decides[c.index] = append(decides[c.index], key.index)
			}
		}
	}
}

// evidenceOfTwins returns −log of the chance that each row has the value of its twin, or 0 if one hasn't.
func (c *column) evidenceOfTwins(twins []int) (nats float64) {
	for i, twin := range twins {
		if c.values[i] != c.values[twin] {
			return 0
		}
	}
	for i, twin := range twins {
		count := c.blanks
		if k, filled := slices.BinarySearch(c.distinct, c.values[i]); filled {
			count = c.counts[k]
		}
		if twin != i {
			nats -= math.Log(float64(count) / float64(len(twins)))
		}
	}
	return nats
}
