package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/run"
)

// midRanks returns each cell's rank in its column, from 0 to 1. Blanks are lowest, and categories are ordered by frequency.
func midRanks(t *frame.Table) (ranks [][]float64) {
	for j, c := range t.Columns {
		values, counts := mat.Col(nil, j, t.Values), map[float64]float64{}
		for _, x := range values {
			counts[x]++
		}
		for i, x := range values {
			if math.IsNaN(x) {
				values[i] = math.Inf(-1)
			} else if c.Kind == frame.Category {
				values[i] = x - counts[x]*frame.MaxLevels
			}
		}
		sorted := slices.Sorted(slices.Values(values))
		for i, x := range values {
			first, _ := slices.BinarySearch(sorted, x)
			end, _ := slices.BinarySearch(sorted, math.Nextafter(x, math.Inf(1)))
			values[i] = float64(first+end) / float64(2*len(values))
		}
		ranks = append(ranks, values)
	}
	return ranks
}

func sortedBy(keys []float64, rows []int) []int {
	return slices.SortedFunc(slices.Values(rows), func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
}

// copula draws from a Gaussian copula with the real marginals.
func copula(t *frame.Table, random *rand.Rand) *mat.Dense {
	n, width := t.Values.Dims()
	scores, orders := mat.NewDense(n, width, nil), make([][]int, width)
	for j, ranks := range midRanks(t) {
		for i, rank := range ranks {
			// The noise gives a constant column a correlation.
			scores.Set(i, j, distuv.UnitNormal.Quantile(rank)+1e-4*random.NormFloat64())
		}
		orders[j] = sortedBy(ranks, random.Perm(n))
	}
	var correlation mat.SymDense
	stat.CorrelationMatrix(&correlation, scores, nil)
	normal, _ := distmv.NewNormal(make([]float64, width), &correlation, random)
	samples := mat.NewDense(run.SampleRows, width, nil)
	for i := range run.SampleRows {
		for j, z := range normal.Rand(nil) {
			samples.Set(i, j, t.Values.At(orders[j][min(n-1, int(float64(n)*distuv.UnitNormal.CDF(z)))], j))
		}
	}
	return samples
}

// cart fills one column after another with a real value from the leaf that the earlier ones lead to (Reiter's method).
func cart(t *frame.Table, random *rand.Rand) *mat.Dense {
	n, width := t.Values.Dims()
	ranks, donors, samples := midRanks(t), make([][]int, width), mat.NewDense(run.SampleRows, width, nil)
	for j, c := range t.Columns {
		donors[j] = make([]int, run.SampleRows)
		var grow func(rows, draws []int)
		grow = func(rows, draws []int) {
			k, cut, found := bestCut(ranks[:j], ranks[j], c.Kind == frame.Category, rows)
			if !found {
				for _, i := range draws {
					donors[j][i] = rows[random.IntN(len(rows))]
					samples.Set(i, j, t.Values.At(donors[j][i], j))
				}
				return
			}
			for _, above := range []bool{false, true} {
				grow(slices.DeleteFunc(slices.Clone(rows), func(i int) bool { return ranks[k][i] > cut != above }),
					slices.DeleteFunc(slices.Clone(draws), func(i int) bool { return ranks[k][donors[k][i]] > cut != above }))
			}
		}
		grow(random.Perm(n), random.Perm(run.SampleRows))
	}
	return samples
}

// bestCut returns the split that leaves the least squared error, of the ranks or of a category's one-hot codes, with 5 rows on each side.
func bestCut(predictors [][]float64, target []float64, isCategory bool, rows []int) (column int, cut float64, found bool) {
	const fewest = 5
	// fits returns, for each n, the squared length of the sum of the first n targets, over n.
	fits := func(rows []int) []float64 {
		all, sums, squares := make([]float64, len(rows)+1), map[float64]float64{}, 0.0
		for n, i := range rows {
			axis, x := 0.0, target[i]
			if isCategory {
				axis, x = target[i], 1
			}
			squares += x * (2*sums[axis] + x)
			sums[axis] += x
			all[n+1] = squares / float64(n+1)
		}
		return all
	}
	best := fits(rows)[len(rows)] * (1 + 1e-12)
	for k := 0; k < len(predictors) && len(rows) >= 2*fewest; k++ {
		rising := sortedBy(predictors[k], rows)
		falling := slices.Clone(rising)
		slices.Reverse(falling)
		left, right := fits(rising), fits(falling)
		for n := fewest; n <= len(rows)-fewest; n++ {
			low, high := predictors[k][rising[n-1]], predictors[k][rising[n]]
			if fit := left[n] + right[len(rows)-n]; low < high && fit > best {
				best, column, cut, found = fit, k, (low+high)/2, true
			}
		}
	}
	return column, cut, found
}
