package density

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

// curve is a density on a line. It is a plain histogram with bins about two
// pixels wide: smoothing would hide the spikes that a bad generator makes.
type curve struct {
	axis           axis
	learned, truth plotter.XYs
	outside        float64
}

func newCurve(truth *data.Mixture, draws *mat.Dense) *curve {
	n, _ := draws.Dims()
	// Few draws get wider bins, or chance would look like spikes.
	a := axesAround(truth, min(400, max(100, n/80)))[0]
	h := newHistogram(a, mat.Col(nil, 0, draws))
	c := &curve{axis: a, learned: make(plotter.XYs, a.bins), truth: make(plotter.XYs, a.bins), outside: h.outside}
	modes := truth.Modes()
	for i := range a.bins {
		c.learned[i], c.truth[i].X = plotter.XY{X: a.centre(i), Y: h.heights[i]}, a.centre(i)
		// The truth is binned too, or a mode narrower than a bin would be missed.
		for _, mode := range modes {
			normal := distuv.Normal{Mu: a.place(mode.Mean[0]), Sigma: mode.Sigma / a.unit}
			c.truth[i].Y += mode.Weight * (normal.CDF(a.edge(i+1)) - normal.CDF(a.edge(i))) / a.width()
		}
	}
	return c
}

func (c *curve) views() []*plot.Plot {
	p := figure.NewPlot("", c.axis.label, "density")
	truth, learned := figure.NewLine(c.truth, figure.Vermillion, 0.8, 3, 2), figure.NewLine(c.learned, figure.Blue, 1.3)
	truth.FillColor = figure.PaleOrange
	p.Add(truth, learned)
	p.Legend.Add("true", truth)
	p.Legend.Add("learned", learned)
	noteOutside(p, c.outside)
	p.X.Tick.Marker = c.axis.ticks(false)
	// Room for the legend.
	p.Y.Min, p.Y.Max = 0, 1.25*p.Y.Max
	return []*plot.Plot{p}
}

func (c *curve) row(canvas draw.Canvas, panels []*plot.Plot) { figure.DrawRow(canvas, panels...) }

func (c *curve) PNG(title string) ([]byte, error) {
	return figure.Render(title, 8.5, 4.2, c.views()[0].Draw)
}
