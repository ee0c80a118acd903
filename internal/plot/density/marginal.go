package density

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/internal/plot/figure"
)

// histogram is a density on a line, as steps.
type histogram struct {
	axis
	heights []float64
	outside float64
}

func newHistogram(a axis, values []float64) histogram {
	h, share := histogram{axis: a, heights: make([]float64, a.bins)}, 1/float64(len(values))
	for _, x := range values {
		if bin, inside := a.bin(x); inside {
			h.heights[bin] += share / a.width()
		} else if x != takenOut {
			h.outside += share
		}
	}
	return h
}

func (h histogram) outline() plotter.XYs {
	points := plotter.XYs{{X: h.low}}
	for i, y := range h.heights {
		points = append(points, plotter.XY{X: h.edge(i), Y: y}, plotter.XY{X: h.edge(i + 1), Y: y})
	}
	return append(points, plotter.XY{X: h.high})
}

// marginal is one column's real rows and draws, in the same bins. Blanks and point masses would dwarf the rest, so a note gives their shares.
type marginal struct {
	column          column
	real, generated histogram
	notes           []string
}

func newMarginal(c column, draws []float64) marginal {
	a := c.axis(min(160, max(10, int(1.6*math.Sqrt(float64(len(c.values)))))), true)
	m, real := marginal{column: c}, slices.Clone(c.values)
	for _, mass := range append([]mass{{"blank", math.NaN()}}, c.masses...) {
		if ofReal, ofDraws := mass.takeOut(real), mass.takeOut(draws); ofReal+ofDraws > 0 {
			m.notes = append(m.notes, fmt.Sprintf("%s: %.3g %% (gen. %.3g %%)", mass.name, 100*ofReal, 100*ofDraws))
		}
	}
	m.real, m.generated = newHistogram(a, real), newHistogram(a, draws)
	return m
}

// takenOut marks a value that a histogram neither shows nor counts as outside.
const takenOut = -math.MaxFloat64

// takeOut returns the share of the values that the mass holds.
func (m mass) takeOut(values []float64) (share float64) {
	for i, x := range values {
		if cmp.Compare(x, m.value) == 0 {
			values[i], share = takenOut, share+1/float64(len(values))
		}
	}
	return share
}

func (m marginal) lines() (rows, draws *plotter.Line) {
	rows = figure.NewLine(m.real.outline(), figure.Vermillion, 0.6)
	rows.FillColor = figure.PaleOrange
	return rows, figure.NewLine(m.generated.outline(), figure.Blue, 1.3)
}

func (m marginal) plot() *plot.Plot {
	p := figure.NewPlot("", m.real.label, "density")
	rows, draws := m.lines()
	p.Add(rows, draws)
	m.column.markAcross(p, m.real.axis)
	if _, found := m.column.scale.(levels); found {
		p.Y.Label.Text = "share"
	}
	p.Legend.TextStyle.Font.Size, p.Legend.ThumbnailWidth = 8, 0
	for _, note := range m.notes {
		p.Legend.Add(note)
	}
	noteOutside(p, max(m.real.outside, m.generated.outside))
	p.Y.Min, p.Y.Max = 0, cmp.Or(p.Y.Max, 1)*(1.1+0.2*float64(len(m.notes)))
	return p
}
