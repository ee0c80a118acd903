// Package density plots a generator's density over the true one or over a table's rows, and a run's scores over time.
package density

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// Density is an estimate of a generator's density: a curve, a map, or marginals and pairs.
type Density interface {
	// PNG returns the figure of the estimate over the truth.
	PNG(title string) ([]byte, error)
	// views returns a few small plots of the same, the most telling first.
	views() []*plot.Plot
	// row draws one view of each of several estimates.
	row(c draw.Canvas, panels []*plot.Plot)
}

// Estimator bins a generator's draws, in the data's units. All its estimates have the same axes.
type Estimator func(draws *mat.Dense) Density

// ForMixture returns the estimator for generators that have learned truth.
func ForMixture(truth *data.Mixture) Estimator {
	switch truth.Dim() {
	case 1:
		return func(draws *mat.Dense) Density { return newCurve(truth, draws) }
	case 2:
		return func(draws *mat.Dense) Density { return newPlane(truth, draws) }
	}
	rows := &frame.Table{Values: truth.Sample(mostRows, 0)}
	for j := range truth.Dim() {
		rows.Columns = append(rows.Columns, frame.Column{Name: fmt.Sprint("x", j+1), Kind: frame.Number})
	}
	return forRows("true", rows, nil, 1)
}

// ForTable returns the estimator for generators that have learned a table. It keeps a copy of the rows that it needs.
// Its plots show nothing of fewer than least people. If people is nil, each row is one.
func ForTable(real *frame.Table, people []int32, least int) Estimator {
	return forRows("real", real, people, least)
}
