package density

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/plot/figure"
)

// Stage is the density at one time of a run, or at the end of one of several runs.
type Stage struct {
	Title   string
	Density Density
}

// Series is one score over the steps of a run.
type Series struct {
	Name   string
	Points plotter.XYs
}

// ProgressPNG returns the figure of a run: the density at each stage, above the scores over time.
func ProgressPNG(title string, stages []Stage, scores []*plot.Plot) ([]byte, error) {
	return figure.Render(title, 13.5, 6.6, func(c draw.Canvas) {
		height := c.Size().Y
		drawStages(draw.Crop(c, 0, 0, height*0.58, 0), stages)
		figure.DrawRow(draw.Crop(c, 0, 0, 0, -height*0.46), scores...)
	})
}

// BesideBaseline plots one score of the draws, and the line of what the training rows score.
func BesideBaseline(title string, s Series, baseline float64) *plot.Plot {
	p := newScorePlot(title)
	// A score may be in the data's units, which may be of any size.
	top := slices.MaxFunc(s.Points, func(a, b plotter.XY) int { return cmp.Compare(a.Y, b.Y) }).Y
	a := newAxis("score", 0, cmp.Or(max(top, baseline), 1), 1)
	var generated, training plotter.XYs
	for _, at := range s.Points {
		generated, training = append(generated, plotter.XY{X: at.X, Y: a.place(at.Y)}), append(training, plotter.XY{X: at.X, Y: a.place(baseline)})
	}
	figure.AddSeries(p, 0, "generated", generated)
	if baseline > 0 {
		figure.AddSeries(p, 1, "training rows", training)
	}
	p.Y.Label.Text, p.Y.Min, p.Y.Max = a.label, 0, 1.25*a.high
	return p
}

// StagesPNG returns a figure with a row of stages for each of several runs.
func StagesPNG(title string, runs [][]Stage) ([]byte, error) {
	return figure.Render(title, 12, 7.5, func(c draw.Canvas) {
		for i, stages := range runs {
			drawStages(draw.Tiles{Rows: len(runs), Cols: 1, PadY: 10}.At(c, 0, i), stages)
		}
	})
}

func drawStages(c draw.Canvas, stages []Stage) {
	var panels []*plot.Plot
	for _, s := range stages {
		panel := s.Density.views()[0]
		panel.Title.Text = s.Title
		panels = append(panels, panel)
	}
	stages[0].Density.row(c, panels)
}

func newScorePlot(title string) *plot.Plot {
	p := figure.NewPlot(title, "step", "score")
	figure.AddGrid(p)
	p.X.Min, p.X.Max = 0, 1
	return p
}

func scorePlot(title string, all []Series) *plot.Plot {
	const floor = 1e-4
	p := newScorePlot(title)
	for i, s := range all {
		for k := range s.Points {
			s.Points[k].Y = max(s.Points[k].Y, floor)
		}
		if len(s.Points) > 0 {
			figure.AddSeries(p, i, s.Name, s.Points)
		}
	}
	return p
}

// Distances plots scores whose best is 0, on a logarithmic axis. The top leaves room for the legend.
func Distances(title string, all ...Series) *plot.Plot {
	p := scorePlot(title, all)
	figure.LogY(p)
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0.01), 4*max(p.Y.Max, 1)
	return p
}

// Ratios plots scores whose best is near 1.
func Ratios(title string, all ...Series) *plot.Plot {
	p := scorePlot(title, all)
	p.Y.Min, p.Y.Max = 0, 1.25*max(p.Y.Max, 1)
	return p
}
