// Package density plots a generator's density over the true one, and a run's scores over time.
package density

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
)

// Density is an estimate of a generator's density, which is a curve or a map.
type Density interface {
	// PNG returns the figure of the estimate over the truth.
	PNG(title string) ([]byte, error)
	// panel returns a small plot of the same, and row draws several of them.
	panel(title string) *plot.Plot
	row(c draw.Canvas, panels []*plot.Plot)
}

// Estimate bins draws from a generator that has learned truth, which must have one or two dimensions.
func Estimate(truth *data.Mixture, draws *mat.Dense) Density {
	if truth.Dim() == 1 {
		return newCurve(truth, draws)
	}
	return newPlane(truth, draws)
}

// grid divides an interval into equal bins.
type grid struct {
	low, high float64
	bins      int
}

// gridAround spans every mode along every axis, with a margin.
func gridAround(truth *data.Mixture, bins int) grid {
	g := grid{math.Inf(1), math.Inf(-1), bins}
	for _, mode := range truth.Modes() {
		for _, mean := range mode.Mean {
			g.low, g.high = min(g.low, mean-4*mode.Sigma), max(g.high, mean+4*mode.Sigma)
		}
	}
	margin := (g.high - g.low) / 10
	g.low, g.high = g.low-margin, g.high+margin
	return g
}

func (g grid) width() float64 { return (g.high - g.low) / float64(g.bins) }

func (g grid) centre(bin int) float64 { return g.low + (float64(bin)+0.5)*g.width() }

func (g grid) bin(x float64) (bin int, inside bool) {
	if !(x >= g.low && x < g.high) {
		return 0, false
	}
	return min(int((x-g.low)/g.width()), g.bins-1), true
}

// noteOutside adds to an axis label the share of the draws that the plot can't show, unless that is tiny.
func noteOutside(label string, share float64) string {
	if share < 0.005 {
		return label
	}
	return fmt.Sprintf("%s (%.0f %% outside)", label, math.Max(1, 100*share))
}
