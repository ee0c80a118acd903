package density

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

// Stage is the density at one time of a run, or at the end of one of several runs.
type Stage struct {
	Title   string
	Density Density
}

// Scored is the scores after some steps.
type Scored struct {
	Step   int
	Scores data.Scores
	// Perfect is what a table's training rows score. It is zero for a mixture.
	Perfect data.Scores
}

// series is one score over time.
type series struct {
	name  string
	value func(data.Scores) float64
}

// ProgressPNG returns the figure of a run: the density at each stage, above the scores over time.
func ProgressPNG(title string, stages []Stage, history []Scored) ([]byte, error) {
	return figure.Render(title, 13.5, 6.6, func(c draw.Canvas) {
		height := c.Size().Y
		drawStages(draw.Crop(c, 0, 0, height*0.58, 0), stages)
		figure.DrawRow(draw.Crop(c, 0, 0, 0, -height*0.46), scorePlots(history)...)
	})
}

func scorePlots(history []Scored) []*plot.Plot {
	w1, last := series{"w1", func(s data.Scores) float64 { return s.W1 }}, history[len(history)-1]
	if last.Scores.ModesTotal > 0 {
		return []*plot.Plot{
			scorePlot("distance from the truth (0 is perfect)", history, true, w1,
				series{"tv", func(s data.Scores) float64 { return s.TV }},
				series{"reverse_kl", func(s data.Scores) float64 { return s.ReverseKL }}),
			scorePlot("modes and their shape (near 1 is perfect)", history, false,
				series{"high_quality", func(s data.Scores) float64 { return s.HighQuality }},
				series{"spread", func(s data.Scores) float64 { return s.Spread }},
				series{"modes / modes_total", func(s data.Scores) float64 { return float64(s.Modes) / float64(s.ModesTotal) }}),
		}
	}
	var plots []*plot.Plot
	for _, s := range []series{w1,
		{"worst column's w1 / deviation", func(s data.Scores) float64 { return s.ColumnW1 }},
		{"largest gap in correlation", func(s data.Scores) float64 { return s.CorrelationGap }},
	} {
		if !math.IsNaN(s.value(last.Scores)) {
			plots = append(plots, heldOutPlot(history, s))
		}
	}
	return plots
}

// heldOutPlot shows one score of the draws over time, beside that of the training rows.
func heldOutPlot(history []Scored, s series) *plot.Plot {
	p := newScorePlot(s.name + ", against held-out rows")
	var generated, training plotter.XYs
	for _, h := range history {
		generated = append(generated, plotter.XY{X: float64(h.Step), Y: s.value(h.Scores)})
		training = append(training, plotter.XY{X: float64(h.Step), Y: s.value(h.Perfect)})
	}
	// In one dimension w1 is in the data's units, which may be of any size.
	top := slices.MaxFunc(slices.Concat(generated, training), func(a, b plotter.XY) int { return cmp.Compare(a.Y, b.Y) }).Y
	a := newAxis("score", 0, cmp.Or(top, 1), 1)
	for i := range generated {
		generated[i].Y, training[i].Y = a.place(generated[i].Y), a.place(training[i].Y)
	}
	figure.AddSeries(p, 0, "generated", generated)
	if training[0].Y > 0 {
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

func scorePlot(title string, history []Scored, logarithmic bool, all ...series) *plot.Plot {
	const floor = 1e-4
	p := newScorePlot(title)
	for i, s := range all {
		var points plotter.XYs
		for _, h := range history {
			if y := s.value(h.Scores); !math.IsNaN(y) {
				points = append(points, plotter.XY{X: float64(h.Step), Y: max(y, floor)})
			}
		}
		if len(points) > 0 {
			figure.AddSeries(p, i, s.name, points)
		}
	}
	// The tops leave room for the legend.
	if logarithmic {
		figure.LogY(p)
		p.Y.Min, p.Y.Max = min(p.Y.Min, 0.01), 4*max(p.Y.Max, 1)
	} else {
		p.Y.Min, p.Y.Max = 0, 1.25*max(p.Y.Max, 1)
	}
	return p
}
