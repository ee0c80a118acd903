package density

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/figure"
)

// curve is a density on a line. It is a plain histogram with bins about two
// pixels wide: smoothing would hide the spikes that a bad generator makes.
type curve struct {
	learned, truth plotter.XYs
	outside        float64
}

func newCurve(truth *data.Mixture, draws *mat.Dense) *curve {
	n, _ := draws.Dims()
	// Few draws get wider bins, or chance would look like spikes.
	g := gridAround(truth, min(400, max(100, n/80)))
	c := &curve{learned: make(plotter.XYs, g.bins), truth: make(plotter.XYs, g.bins)}
	modes := truth.Modes()
	for i := range g.bins {
		c.learned[i].X, c.truth[i].X = g.centre(i), g.centre(i)
		for _, mode := range modes {
			c.truth[i].Y += mode.Weight * distuv.Normal{Mu: mode.Mean[0], Sigma: mode.Sigma}.Prob(g.centre(i))
		}
	}
	for i := range n {
		if bin, inside := g.bin(draws.At(i, 0)); inside {
			c.learned[bin].Y += 1 / (float64(n) * g.width())
		} else {
			c.outside += 1 / float64(n)
		}
	}
	return c
}

func (c *curve) panel(title string) *plot.Plot {
	p := figure.NewPlot(title, noteOutside("x", c.outside), "density")
	truth, learned := figure.NewLine(c.truth, figure.Vermillion, 0.8, 3, 2), figure.NewLine(c.learned, figure.Blue, 1.3)
	truth.FillColor = figure.PaleOrange
	p.Add(truth, learned)
	p.Legend.Add("true", truth)
	p.Legend.Add("learned", learned)
	// Room for the legend.
	p.Y.Min, p.Y.Max = 0, 1.25*p.Y.Max
	return p
}

func (c *curve) row(canvas draw.Canvas, panels []*plot.Plot) { figure.DrawRow(canvas, panels...) }

func (c *curve) PNG(title string) ([]byte, error) {
	return figure.Render(title, 8.5, 4.2, c.panel("").Draw)
}
