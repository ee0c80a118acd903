package data

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Column is what one column of a table is like. [Table.Columns] finds it.
type Column struct {
	Name string `json:"name"`
	// Mean and Deviation are the column's mean and standard deviation. A constant
	// column has its exact value as Mean, and only it has a Deviation of 0.
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
	// Whole and NonNegative are true if they hold for every row.
	Whole       bool `json:"whole"`
	NonNegative bool `json:"non_negative"`
}

// Constant reports whether every row has the same value, which is Mean.
func (c Column) Constant() bool { return c.Deviation == 0 }

// Conform returns the value nearest to x that the column could hold. To let a
// column take fractions or negative values, clear Whole or NonNegative.
func (c Column) Conform(x float64) float64 {
	if c.Constant() {
		x = c.Mean
	}
	if c.Whole {
		x = math.Round(x)
	}
	// Rounding can give −0, which prints with its sign.
	if x == 0 || x < 0 && c.NonNegative {
		return 0
	}
	return x
}

// standardise returns x in deviations from the mean. The column must not be constant.
func (c Column) standardise(x float64) float64 { return (x - c.Mean) / c.Deviation }

// describe sums offsets from the first row, in units of the largest. So squares neither
// overflow nor vanish, and a small spread about a large mean keeps its digits.
func describe(points *mat.Dense) []Column {
	n, dim := points.Dims()
	columns, first := make([]Column, dim), points.RawRowView(0)
	reach, centre := make([]float64, dim), make([]float64, dim)
	for j := range columns {
		columns[j].Whole, columns[j].NonNegative = true, true
	}
	for i := range n {
		for j, x := range points.RawRowView(i) {
			c := &columns[j]
			c.Whole, c.NonNegative = c.Whole && x == math.Trunc(x), c.NonNegative && x >= 0
			reach[j] = max(reach[j], math.Abs(x-first[j]))
			centre[j] += (x - first[j]) / float64(n)
		}
	}
	squares := make([]float64, dim)
	for i := range n {
		for j, x := range points.RawRowView(i) {
			u := (x - first[j] - centre[j]) / reach[j]
			squares[j] += u * u
		}
	}
	for j := range columns {
		if columns[j].Mean = first[j] + centre[j]; reach[j] > 0 {
			columns[j].Deviation = max(reach[j]*math.Sqrt(squares[j]/float64(n-1)), math.SmallestNonzeroFloat64)
		}
	}
	return columns
}
