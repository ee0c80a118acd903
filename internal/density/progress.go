package density

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
)

// Stage is the density after some steps.
type Stage struct {
	Step    int
	Density Density
}

// Scored is the scores after some steps.
type Scored struct {
	Step   int
	Scores data.Scores
}

// series is one score over time.
type series struct {
	name  string
	value func(data.Scores) float64
}

// ProgressPNG returns the figure of a run: the density at each stage, above the scores over time.
func ProgressPNG(title string, stages []Stage, history []Scored) ([]byte, error) {
	var panels []*plot.Plot
	for _, s := range stages {
		panels = append(panels, s.Density.panel(fmt.Sprintf("step %d", s.Step)))
	}
	distances := scorePlot("distance from the truth (0 is perfect)", history, true,
		series{"w1", func(s data.Scores) float64 { return s.W1 }},
		series{"tv", func(s data.Scores) float64 { return s.TV }},
		series{"reverse_kl", func(s data.Scores) float64 { return s.ReverseKL }})
	shares := scorePlot("modes and their shape (near 1 is perfect)", history, false,
		series{"high_quality", func(s data.Scores) float64 { return s.HighQuality }},
		series{"spread", func(s data.Scores) float64 { return s.Spread }},
		series{"modes / modes_total", func(s data.Scores) float64 { return float64(s.Modes) / float64(s.ModesTotal) }})
	return render(title, 13.5, 6.6, func(c draw.Canvas) {
		height := c.Size().Y
		stages[0].Density.row(draw.Crop(c, 0, 0, height*0.58, 0), panels)
		drawRow(draw.Crop(c, 0, 0, 0, -height*0.46), distances, shares)
	})
}

func scorePlot(title string, history []Scored, logarithmic bool, all ...series) *plot.Plot {
	const floor = 1e-4
	p := newPlot(title, "step", "score")
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{225}
	p.Add(grid)
	for i, s := range all {
		var points plotter.XYs
		for _, h := range history {
			if y := s.value(h.Scores); !math.IsNaN(y) {
				points = append(points, plotter.XY{X: float64(h.Step), Y: max(y, floor)})
			}
		}
		if len(points) > 0 {
			line := newLine(points, []color.Color{blue, vermillion, green}[i], 1.5, [][]vg.Length{nil, {6, 3}, {1.5, 2.5}}[i]...)
			p.Add(line)
			p.Legend.Add(s.name, line)
		}
	}
	// The tops leave room for the legend.
	if logarithmic {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
		p.Y.Min, p.Y.Max = min(p.Y.Min, 0.01), 4*max(p.Y.Max, 1)
	} else {
		p.Y.Min, p.Y.Max = 0, 1.25*max(p.Y.Max, 1)
	}
	p.X.Min, p.X.Max = 0, max(p.X.Max, 1)
	return p
}
