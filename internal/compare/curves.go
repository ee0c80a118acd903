package compare

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

// point is a group's score after some steps, which took a median of so many seconds.
type point struct {
	step, seconds float64
	stats.Estimate
}

// curve follows a score through the evaluations of a group's runs. A failed run is the worst throughout.
func (g *group) curve(s Score) (points []point) {
	runs := slices.DeleteFunc(slices.Clone(g.runs), func(r Run) bool { return r.history == nil })
	if len(runs) == 0 {
		return nil
	}
	for _, evaluation := range runs[0].history {
		step, losses := evaluation["step"], slices.Repeat([]float64{worst()}, count(g.runs, failed))
		var seconds []float64
		for _, r := range runs {
			row := r.history.at(step)
			losses, seconds = append(losses, s.of(row)), append(seconds, row["seconds"])
		}
		if e := stats.Median(losses); e.Median < worst() {
			points = append(points, point{step, stats.Median(seconds).Median, s.show(e)})
		}
	}
	return points
}

// curvesPNG plots each group's median and interval against steps, and against seconds.
func (c *Comparison) curvesPNG() ([]byte, error) {
	const legendRow = 14
	var curves [][]point
	for _, g := range c.groups {
		curves = append(curves, g.curve(c.curved))
	}
	bySteps := c.curvePlot(curves, "step", func(p point) float64 { return p.step })
	bySeconds := c.curvePlot(curves, "seconds of training (median)", func(p point) float64 { return p.seconds })
	// One legend stands below both plots, where long labels hide no curve.
	legend, legendHeight := bySteps.Legend, vg.Length(legendRow*(len(c.groups)+1))
	legend.Left = true
	bySteps.Legend, bySeconds.Legend = plot.NewLegend(), plot.NewLegend()
	title := fmt.Sprintf("%s on %s: the median over seeds, and its interval", c.curved.Name, tabular.Printable(filepath.Base(c.data().name)))
	return figure.Render(title, 11, 4.6+legendHeight/vg.Inch, func(canvas draw.Canvas) {
		figure.DrawRow(draw.Crop(canvas, 0, 0, legendHeight+4, 0), bySteps, bySeconds)
		legend.Draw(draw.Crop(canvas, 40, 0, 0, legendHeight-canvas.Size().Y))
	})
}

func (c *Comparison) curvePlot(curves [][]point, axis string, x func(point) float64) *plot.Plot {
	p := figure.NewPlot("", axis, c.curved.Name)
	low, high := c.scoreRange(curves)
	figure.AddGrid(p)
	trace := func(points []point, y func(point) float64) (line plotter.XYs) {
		for _, at := range points {
			line = append(line, plotter.XY{X: x(at), Y: min(max(y(at), low), high)})
		}
		return line
	}
	for i, points := range curves {
		if len(points) > 0 {
			upper := trace(points, func(p point) float64 { return p.High })
			slices.Reverse(upper)
			ink := color.NRGBAModel.Convert(figure.Colour(i)).(color.NRGBA)
			ink.A = 40
			p.Add(&plotter.Polygon{XYs: []plotter.XYs{append(trace(points, func(p point) float64 { return p.Low }), upper...)}, Color: ink})
		}
	}
	for i, points := range curves {
		label := c.groups[i].label
		if len(points) == 0 {
			label += " (no curve)"
		}
		figure.AddSeries(p, i, label, trace(points, func(p point) float64 { return p.Median }))
	}
	if !c.curved.negated() {
		figure.LogY(p)
	}
	if perfect := c.data().perfect[c.curved.key]; perfect > 0 {
		line := figure.NewLine(plotter.XYs{{X: 0, Y: perfect}, {X: max(p.X.Max, 0), Y: perfect}}, color.Gray{110}, 0.8)
		p.Add(line)
		p.Legend.Add("perfect: the training rows", line)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, max(p.X.Max, 1e-3), low, high
	return p
}

// scoreRange holds every median. A band that reaches far above them, as to a failed run, is cut off.
func (c *Comparison) scoreRange(curves [][]point) (low, high float64) {
	if c.curved.negated() {
		return 0, 1
	}
	low = cmp.Or(c.data().perfect[c.curved.key], math.Inf(1))
	for _, p := range slices.Concat(curves...) {
		if high = max(high, min(p.High, 3*p.Median)); p.Low > 0 {
			low = min(low, p.Low)
		}
	}
	if low > high {
		return 0.1, 1
	}
	// A factor of five holds two ticks.
	low = max(low/1.2, 1e-300)
	return low, max(5*low, min(high, 1e300))
}
