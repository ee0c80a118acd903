package density

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/figure"
)

// column is one of a table's columns, ready to be plotted.
type column struct {
	// index is its place in the table.
	index int
	// values holds its part of the real rows.
	values []float64
	whole  bool
	name   string
	// low and high bound what is shown. step is the spacing of the values if they were rounded, or else 0.
	low, high, step float64
}

func newColumn(index int, c data.Column, values []float64) column {
	sorted := slices.Sorted(slices.Values(values))
	least, most := sorted[0], sorted[len(sorted)-1]
	// A few far rows must not squeeze all others into one bin.
	cut := (len(sorted) + 50) / 100
	low, high := sorted[cut], sorted[len(sorted)-1-cut]
	if reach := high - low; reach > 0 {
		first, _ := slices.BinarySearch(sorted, low-reach)
		end, _ := slices.BinarySearch(sorted, math.Nextafter(high+reach, math.Inf(1)))
		least, most = sorted[first], sorted[end-1]
	}
	margin := (most - least) / 12
	if margin == 0 {
		margin = max(c.Deviation, math.Abs(least)/10, 1e-300)
	}
	margin = max(margin, 1e-14*math.Abs(least))
	return column{index, values, c.Whole, label(index, c.Name), least - margin, most + margin, roundedTo(sorted)}
}

// label returns a short name for the column at an index. One that can't be drawn in full is told by its place in the samples.
func label(index int, name string) string {
	name = figure.Legible(strings.Join(strings.Fields(name), " "))
	if place := fmt.Sprint("column ", index+1); strings.Trim(name, " "+string(figure.Missing)) == "" {
		name = place
	} else if strings.ContainsRune(name, figure.Missing) {
		name = place + ": " + name
	}
	if letters := []rune(name); len(letters) > 26 {
		return string(letters[:25]) + "…"
	}
	return name
}

// roundedTo returns the largest of 1, 0.1, … 0.0001 of which all values are multiples, or 0.
func roundedTo(values []float64) float64 {
	for scale := 1.0; scale <= 1e4; scale *= 10 {
		if !slices.ContainsFunc(values, func(x float64) bool { return math.Abs(x) > 1e15 || math.Round(x*scale)/scale != x }) {
			return 1 / scale
		}
	}
	return 0
}

// axis has about so many bins. For rounded values each bin holds equally
// many of the possible ones: otherwise a smooth density would look like a comb.
func (c column) axis(bins int, rounded bool) axis {
	if !rounded || c.step == 0 {
		return newAxis(c.name, c.low, c.high, bins)
	}
	first, last := math.Round(c.low/c.step), math.Round(c.high/c.step)
	each := max(1, math.Round((last-first+1)/float64(bins)))
	count := math.Ceil((last - first + 1) / each)
	return newAxis(c.name, (first-0.5)*c.step, (first-0.5+count*each)*c.step, int(count))
}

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
		} else {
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

// marginal is one column's real rows and draws, in the same bins.
type marginal struct {
	whole           bool
	real, generated histogram
}

func newMarginal(c column, draws []float64) marginal {
	a := c.axis(min(160, max(10, int(1.6*math.Sqrt(float64(len(c.values)))))), true)
	return marginal{c.whole, newHistogram(a, c.values), newHistogram(a, draws)}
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
	p.X.Tick.Marker = m.real.ticks(m.whole)
	noteOutside(p, max(m.real.outside, m.generated.outside))
	p.Y.Min, p.Y.Max = 0, 1.1*p.Y.Max
	return p
}
