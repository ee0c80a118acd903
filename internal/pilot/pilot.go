// Package pilot measures the scales of data on a batch of its rows. A resumed run
// measures them again, so a change to a result here needs a new stored setting.
package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// AmpleRows is more than the default nets can learn by heart.
const AmpleRows = 5000

// Bandwidth returns the k-NN bandwidth of a small table along one axis: detail finer than this is there by chance.
// It is the median distance from a row to its √rows-th neighbour, and fades to 0 at AmpleRows. Nil has none.
func Bandwidth(points *mat.Dense) float64 {
	if points == nil || points.RawMatrix().Rows < 2 {
		return 0
	}
	rows, dim := points.Dims()
	radii := make([]float64, min(rows, 200))
	for i := range radii {
		radii[i] = Radius(points, points.RawRowView(i*rows/len(radii)), int(math.Sqrt(float64(rows))))
	}
	return median(radii) / math.Sqrt(float64(dim)) * (1 - math.Sqrt(float64(rows)/AmpleRows))
}

// Radius returns the distance from centre to its kth nearest row, counted from 0.
func Radius(points *mat.Dense, centre []float64, k int) float64 {
	distances := make([]float64, points.RawMatrix().Rows)
	for i := range distances {
		distances[i] = floats.Distance(centre, points.RawRowView(i), 2)
	}
	slices.Sort(distances)
	return distances[k]
}

// WidestGap returns the longest stretch of any column that lies between two clusters.
// One row may lie in it, and fewer than five rows at either end are outliers and no cluster.
func WidestGap(points *mat.Dense) (gap float64) {
	const outliers = 5
	for j := range points.RawMatrix().Cols {
		column := sortedColumn(points, j)
		for i := outliers; i+outliers < len(column); i++ {
			gap = max(gap, column[i+1]-column[i-1])
		}
	}
	return gap
}

// RoundingStep returns the median distance between the values of column j if most of them repeat, and else 0.
func RoundingStep(points *mat.Dense, j int) float64 {
	column := sortedColumn(points, j)
	var steps []float64
	for i, x := range column[1:] {
		if x > column[i] {
			steps = append(steps, x-column[i])
		}
	}
	if len(steps) == 0 || 2*len(steps) > len(column) {
		return 0
	}
	return median(steps)
}

func sortedColumn(points *mat.Dense, j int) []float64 {
	column := mat.Col(nil, j, points)
	slices.Sort(column)
	return column
}

// median sorts the values, and returns the upper of the middle two.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
