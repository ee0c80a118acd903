package density

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/kind/table/crowd"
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

func newMarginal(c column, rows *mat.Dense) marginal {
	const mostApart = 3
	draws, apart := c.of(rows)
	a := c.axis(min(160, max(10, int(1.6*math.Sqrt(float64(len(c.values)))))), true)
	m, real := marginal{column: c}, slices.Clone(c.values)
	note := func(name string, ofReal, ofDraws float64) {
		m.notes = append(m.notes, fmt.Sprintf("%s: %.3g %% (gen. %.3g %%)", shorten(name, 12), 100*ofReal, 100*ofDraws))
	}
	names := slices.Sorted(maps.Keys(c.apart))
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(c.apart[b], c.apart[a]) })
	for _, name := range names[:min(len(names), mostApart)] {
		note(name, c.apart[name], apart[name])
	}
	blank := mass{value: math.NaN()}
	blank.takeOut(real)
	blank.takeOut(draws)
	for _, mass := range c.masses {
		note(mass.name, mass.takeOut(real), mass.takeOut(draws))
	}
	m.real, m.generated = newHistogram(a, real), newHistogram(a, draws)
	m.real.merge(real, c.owners)
	return m
}

// merge levels out the bins that few people are in, with their like on either side. What stays too few is not drawn.
func (h *histogram) merge(values []float64, who owners) {
	bins, groups := make([]float64, len(values)), make([]crowd.Group, h.bins)
	for i, x := range values {
		bin, inside := h.bin(x)
		if bins[i] = float64(bin); !inside {
			bins[i] = math.NaN()
		}
	}
	for _, g := range who.tally(bins) {
		groups[int(g.Value)] = g
	}
	enough := func(first, end int) bool { return crowd.Count(groups[first:end], who.least) >= who.least }
	for first, end := 0, 0; first < h.bins; first = end {
		stop := first + 1
		for !enough(first, first+1) && stop < h.bins && !enough(stop, stop+1) {
			stop++
		}
		for end = first + 1; end < stop && !(enough(first, end) && enough(end, stop)); {
			end++
		}
		height := 0.0
		if enough(first, end) {
			height = stat.Mean(h.heights[first:end], nil)
		}
		copy(h.heights[first:end], slices.Repeat([]float64{height}, end-first))
	}
}

// barNames writes each level's name upwards from the foot of its bar.
type barNames []string

func (names barNames) Plot(c draw.Canvas, p *plot.Plot) {
	across, _ := p.Transforms(&c)
	style := p.X.Tick.Label
	style.Font.Size, style.Rotation, style.XAlign, style.YAlign = 8, math.Pi/2, draw.XLeft, draw.YCenter
	for place, name := range names {
		c.FillText(style, vg.Point{X: across(float64(place)), Y: c.Min.Y + 3}, name)
	}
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
	p.X.Tick.Marker = m.column.ticks(m.real.axis)
	if levels, found := m.column.scale.(levels); found {
		p.Y.Label.Text = "share"
		if levels.areLong() {
			p.Add(barNames(levels.names))
		}
	}
	p.Legend.TextStyle.Font.Size, p.Legend.ThumbnailWidth = 8, 0
	for _, note := range m.notes {
		p.Legend.Add(note)
	}
	noteOutside(p, max(m.real.outside, m.generated.outside))
	p.Y.Min, p.Y.Max = 0, cmp.Or(p.Y.Max, 1)*(1.1+0.2*float64(len(m.notes)))
	return p
}
