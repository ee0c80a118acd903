package strata

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/kind/table/crowd"
)

func (g *grower) person(row int32) int32 {
	if g.people == nil {
		return row
	}
	return g.people[row]
}

// leavesEnough reports whether a split has enough people on both sides.
func (g *grower) leavesEnough(rows []int32, split Node) bool {
	var in, out crowd.Crowd
	for _, i := range rows {
		if g.people == nil || min(len(in), len(out)) >= g.enough {
			return true
		}
		if split.holds(g.classes, int(i)) {
			in = in.With(g.enough, g.people[i])
		} else {
			out = out.With(g.enough, g.people[i])
		}
	}
	return min(len(in), len(out)) >= g.enough
}

// designEffect returns how many rows tell as much as one of a new person (Kish), from how often a row has the class of its person's last.
func designEffect(target []Class, totals []float64, people []int32) float64 {
	last, alike, n := map[int32]Class{}, 0.0, float64(len(target))
	for i, person := range people {
		if class, seen := last[person]; seen && class == target[i] {
			alike++
		}
		last[person] = target[i]
	}
	repeats, byChance := float64(len(people)-len(last)), floats.Dot(totals, totals)/(n*n)
	if repeats == 0 || byChance == 1 {
		return 1
	}
	return 1 + repeats/float64(len(last))*max(0, (alike/repeats-byChance)/(1-byChance))
}

// blur returns a stratum's counts without any of too few people. Such classes are joined with their neighbours, in fixed
// blocks that double until one has enough. Its rows are then spread over it as those of the stratum above are.
func (g *grower) blur(rows []int32, counts []int, above []float64) []float64 {
	crowds, blurred := make([]crowd.Crowd, g.size), make([]float64, g.size)
	for _, i := range rows {
		crowds[g.target[i]] = crowds[g.target[i]].With(max(1, g.enough), g.person(i))
	}
	// place returns the rows of a block that are still too few to be shown, and their people.
	var place func(first, end int) (int, crowd.Crowd)
	place = func(first, end int) (int, crowd.Crowd) {
		left, people := counts[first], crowds[first]
		if end-first > 1 {
			low, ofLow := place(first, (first+end)/2)
			high, ofHigh := place((first+end)/2, end)
			left, people = low+high, ofLow.With(g.enough, ofHigh...)
		}
		if left == 0 || len(people) < g.enough {
			return left, people
		}
		// The floor is for a block that the stratum above has left out.
		const floor = 1e-3
		block, shares := blurred[first:end], above[first:end]
		total := floats.Sum(shares) + floor*float64(len(shares))
		for k, share := range shares {
			block[k] += math.Round(100*float64(left)*(share+floor)/total) / 100
		}
		return 0, nil
	}
	if place(0, g.size); floats.Sum(blurred) == 0 {
		floats.AddConst(1, blurred)
	}
	return blurred
}
