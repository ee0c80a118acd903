package fidelity

import (
	"math"
	"slices"
	"sort"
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

// nearest returns the squared distance from each of the first probes to the nearest row. With apart, probe i may not take row i.
func (s space) nearest(probes, rows [][]float32, apart bool) []float64 {
	distances := make([]float64, min(len(probes), mostProbes, max(200, mostTerms/(len(rows)*len(rows[0])))))
	for i := range distances {
		best := float32(math.Inf(1))
		for k, row := range rows {
			if !apart || k != i {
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

// membership returns the AUC of telling training rows from held-out ones by their distance to the nearest sample.
func (s space) membership() float64 {
	return auc(s.nearest(s.training, s.samples, false), s.nearest(s.heldOut, s.samples, false))
}

// nearness returns the chance that a sample lies nearer to a training row than the training rows do to each other.
// It needs no held-out rows, so it serves a table too small for membership.
func (s space) nearness() float64 {
	const probes = 500
	training := s.training[:min(len(s.training), mostProbes)]
	return auc(s.nearest(s.samples[:min(len(s.samples), probes)], training, false), s.nearest(training[:min(len(training), probes)], training, true))
}
