package density

import (
	"image"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

func circle(x, y, radius float64) *plotter.Line {
	points := make(plotter.XYs, 49)
	for i := range points {
		sin, cos := math.Sincos(float64(i) * math.Pi / 24)
		points[i] = plotter.XY{X: x + radius*cos, Y: y + radius*sin}
	}
	return figure.NewLine(points, figure.Vermillion, 1)
}

// plane is a density in two dimensions. Narrow modes are dots on the whole map,
// so a close-up lays all of them over each other to show their shape.
type plane struct {
	modes          []data.Mode
	whole, closeUp *heat
}

func newPlane(truth *data.Mixture, draws *mat.Dense) *plane {
	axes, sigmas := axesAround(truth, 240), axis{unit: 1, low: -6, high: 6, bins: 120}
	p := &plane{modes: truth.Modes(), whole: newHeat(axes[0], axes[1]), closeUp: newHeat(sigmas, sigmas)}
	peak := 0.0
	for _, mode := range p.modes {
		peak = max(peak, mode.Weight/(2*math.Pi*(mode.Sigma/axes[0].unit)*(mode.Sigma/axes[1].unit)))
	}
	n, _ := draws.Dims()
	for i := range n {
		x := draws.RawRowView(i)
		p.whole.add(x[0], x[1], 1/float64(n), peak)
		k, _ := truth.Nearest(x)
		mode := p.modes[k]
		p.closeUp.add((x[0]-mode.Mean[0])/mode.Sigma, (x[1]-mode.Mean[1])/mode.Sigma, 1/float64(n), 1/(2*math.Pi))
	}
	return p
}

func (p *plane) views() []*plot.Plot {
	x, y := p.whole.x, p.whole.y
	whole := figure.NewPlot("", x.label, y.label)
	whole.Add(p.whole)
	for _, mode := range p.modes {
		// A circle within one cell could not be seen.
		whole.Add(circle(x.place(mode.Mean[0]), y.place(mode.Mean[1]), max(3*mode.Sigma/x.unit, x.width())))
	}
	closeUp := figure.NewPlot("all modes over each other", "x from the nearest mean, in σ", "y from the nearest mean, in σ")
	closeUp.Add(p.closeUp, circle(0, 0, 3))
	whole.X.Tick.Marker, whole.Y.Tick.Marker = x.ticks(false), y.ticks(false)
	noteOutside(whole, p.whole.outside)
	noteOutside(closeUp, p.closeUp.outside)
	return []*plot.Plot{whole, closeUp}
}

// row gives the panels one legend and one colour bar.
func (p *plane) row(c draw.Canvas, panels []*plot.Plot) {
	const keyWidth, legendHeight = 78, 40
	figure.DrawRow(draw.Crop(c, 0, -keyWidth-10, 0, 0), panels...)
	key := draw.Crop(c, c.Size().X-keyWidth, 0, 0, 0)

	bar := figure.NewPlot("", "", "learned density / true peak")
	picture := image.NewRGBA(image.Rect(0, 0, 1, 256))
	for i := range 256 {
		picture.Set(0, 255-i, shade(faintest+(strongest-faintest)*float64(i)/255))
	}
	bar.Add(plotter.NewImage(picture, 0, faintest, 1, strongest))
	bar.HideX()
	bar.Y.Tick.Marker = plot.ConstantTicks{{Value: -5, Label: "1e-5"}, {Value: -4}, {Value: -3, Label: "0.001"}, {Value: -2}, {Value: -1, Label: "0.1"}, {Value: 0, Label: "1"}, {Value: 1, Label: "10"}}
	bar.Draw(draw.Crop(key, 0, -8, 4, -legendHeight))

	legend := bar.Legend
	legend.Left = true
	legend.Add("learned", p.whole)
	legend.Add("true, 3σ", circle(0, 0, 1))
	legend.Draw(key)
}

func (p *plane) PNG(title string) ([]byte, error) {
	views := p.views()
	views[0].Title.Text = "the whole plane"
	return figure.Render(title, 11.4, 5.5, func(c draw.Canvas) { p.row(c, views) })
}
