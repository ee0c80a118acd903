package fidelity

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

// space places rows so that no column's scale or tail matters: a number is at its rank, with unit
// variance and blanks below all ranks, and two different categories are √2 apart, as one-hot codes are.
type space struct {
	training, heldOut, samples [][]float32
	// numbers counts the columns that are no categories. They come first.
	numbers int
}

const (
	mostProbes = 2000
	// mostTerms bounds the time of a search on a wide table, which then takes fewer probes.
	mostTerms = 1 << 30
)

func newSpace(columns []column) space {
	var s space
	for _, wantCategory := range []bool{false, true} {
		for _, c := range columns {
			if c.isCategory != wantCategory {
				continue
			}
			place := func(x float64) float64 { return x }
			if !c.isCategory {
				place = c.rank()
				s.numbers++
			}
			s.training, s.heldOut, s.samples = extend(s.training, c.training, place), extend(s.heldOut, c.heldOut, place), extend(s.samples, c.samples, place)
		}
	}
	return s
}

func extend(rows [][]float32, values []float64, place func(float64) float64) [][]float32 {
	if rows == nil {
		rows = make([][]float32, len(values))
	}
	for i, x := range values {
		rows[i] = append(rows[i], float32(place(x)))
	}
	return rows
}

// rank returns the place of a value among all that the column has.
func (c column) rank() func(float64) float64 {
	all := slices.DeleteFunc(slices.Concat(c.training[:min(len(c.training), mostProbes)], c.heldOut[:min(len(c.heldOut), mostProbes)], c.samples), isBlank)
	slices.Sort(all)
	return func(x float64) float64 {
		if isBlank(x) {
			return -0.5 * math.Sqrt(12)
		}
		below, upTo := sort.SearchFloat64s(all, x), sort.Search(len(all), func(i int) bool { return all[i] > x })
		return float64(below+upTo+1) / 2 / float64(max(1, len(all))) * math.Sqrt(12)
	}
}

// nearest returns the squared distance from each of the first probes to the nearest row. If both are the rows of some people, a probe may not take its own person's.
func (s space) nearest(probes [][]float32, most int, rows [][]float32, people []int32) []float64 {
	distances := make([]float64, min(len(probes), most, max(200, mostTerms/(len(rows)*len(rows[0])))))
	for i := range distances {
		best := float32(math.Inf(1))
		for k, row := range rows {
			if people == nil || people[k] != people[i] {
				best = min(best, s.distance(probes[i], row, best))
			}
		}
		distances[i] = float64(best)
	}
	return distances
}

// distance gives up once it is past a bound.
func (s space) distance(a, b []float32, bound float32) (sum float32) {
	b = b[:len(a)]
	for j := s.numbers; j < len(a); j++ {
		if a[j] != b[j] {
			sum += 2
		}
	}
	for j := 0; j < s.numbers && sum < bound; j++ {
		sum += (a[j] - b[j]) * (a[j] - b[j])
	}
	return sum
}

// copies returns the share of the samples that equal a training row, and that of the training rows that equal another person's.
func copies(columns []column, people []int32) (samples, byChance float64) {
	const several = -1
	training, drawn := make([]uint64, len(people)), make([]uint64, len(columns[0].samples))
	hash := func(hashes []uint64, values []float64) {
		for i, x := range values {
			hashes[i] = rand.NewPCG(hashes[i], math.Float64bits(x+0)).Uint64()
		}
	}
	for _, c := range columns {
		hash(training, c.training)
		hash(drawn, c.samples)
	}
	owners := map[uint64]int32{}
	for i, row := range training {
		owner, seen := owners[row]
		if owners[row] = people[i]; seen && owner != people[i] {
			owners[row] = several
		}
	}
	for _, row := range training {
		if owners[row] == several {
			byChance++
		}
	}
	for _, row := range drawn {
		if _, seen := owners[row]; seen {
			samples++
		}
	}
	return samples / float64(len(drawn)), byChance / float64(len(training))
}

// judgeNearness fills in the scores of how near the samples lie, from up to so many rows of each set.
func (r *Real) judgeNearness(f *data.Fidelity, columns []column, probes int) (excess float64) {
	const mostMembership, mostNearness, mostCopies = 0.6, 0.7, 0.01
	s, people := newSpace(columns), r.training.People
	f.Membership = auc(s.nearest(s.training, probes, s.samples, nil), s.nearest(s.heldOut, probes, s.samples, nil))
	// These two need no held-out rows, so they serve a table that is too small for membership.
	training, few := s.training[:min(len(s.training), mostProbes)], min(probes, 500)
	f.Nearness = auc(s.nearest(s.samples, few, training, nil), s.nearest(training, few, training, people))
	f.Copies, f.CopiesByChance = copies(columns, people)
	excess = max(f.Membership-max(mostMembership, 0.5+2*r.heldOut.noise(probes)), f.Nearness-max(mostNearness, 0.5+3*r.training.noise(few)),
		f.Copies-2*f.CopiesByChance-mostCopies-3/r.training.count(mostTraining))
	f.TooNear = excess > 0
	return excess
}

// Excess returns by how much the worst of the scores of nearness is over its limit. If it is to be quick, it looks at fewer rows.
func (r *Real) Excess(samples *mat.Dense, quick bool) float64 {
	probes := mostProbes
	if n, width := samples.Dims(); quick {
		first := func(rows Rows) Rows {
			n := min(len(rows.People), mostProbes)
			return Rows{rows.Values.Slice(0, n, 0, width).(*mat.Dense), rows.People[:n]}
		}
		r, samples, probes = &Real{r.columns, first(r.training), first(r.heldOut)}, samples.Slice(0, min(n, mostProbes), 0, width).(*mat.Dense), 200
	}
	return r.judgeNearness(new(data.Fidelity), r.split(samples), probes)
}
