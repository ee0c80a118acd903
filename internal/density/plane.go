package density

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/figure"
)

// The colours of a map span these powers of ten of the true density's peak.
const faintest, strongest = -5, 1

// shade runs from white to near black through blue, so that lightness alone carries the value.
func shade(power float64) color.Color {
	stops := [][3]float64{{240, 246, 252}, {170, 210, 235}, {86, 160, 215}, {0, 95, 165}, {5, 15, 55}}
	at := min(max((power-faintest)/(strongest-faintest), 0), 0.999) * float64(len(stops)-1)
	low, high, share := stops[int(at)], stops[int(at)+1], at-math.Floor(at)
	mix := func(i int) uint8 { return uint8(low[i] + share*(high[i]-low[i])) }
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// heat is a square histogram, in units of the true density's peak.
type heat struct {
	grid
	cells   []float64
	outside float64
}

func newHeat(g grid) *heat { return &heat{grid: g, cells: make([]float64, g.bins*g.bins)} }

func (h *heat) add(x, y, share, peak float64) {
	col, insideX := h.bin(x)
	row, insideY := h.bin(y)
	if insideX && insideY {
		h.cells[row*h.bins+col] += share / (h.width() * h.width() * peak)
	} else {
		h.outside += share
	}
}

// Plot draws the cells as an image of about the canvas's own pixels, so that scaling doesn't blur them.
func (h *heat) Plot(c draw.Canvas, p *plot.Plot) {
	side := max(h.bins, 480)
	picture := image.NewRGBA(image.Rect(0, 0, side, side))
	for row := range side {
		for col := range side {
			var ink color.Color = color.White
			if value := h.cells[row*h.bins/side*h.bins+col*h.bins/side]; value > 0 {
				ink = shade(math.Log10(value))
			}
			picture.Set(col, side-1-row, ink)
		}
	}
	plotter.NewImage(picture, h.low, h.low, h.high, h.high).Plot(c, p)
}

func (h *heat) DataRange() (xmin, xmax, ymin, ymax float64) { return h.low, h.high, h.low, h.high }

// Thumbnail draws the legend's swatch.
func (h *heat) Thumbnail(c *draw.Canvas) {
	c.FillPolygon(shade(-1), []vg.Point{c.Min, {X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
}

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
	p := &plane{modes: truth.Modes(), whole: newHeat(gridAround(truth, 240)), closeUp: newHeat(grid{-6, 6, 120})}
	peak := 0.0
	for _, mode := range p.modes {
		peak = max(peak, mode.Weight/(2*math.Pi*mode.Sigma*mode.Sigma))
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

func (p *plane) panel(title string) *plot.Plot {
	whole := figure.NewPlot(title, noteOutside("x", p.whole.outside), "y")
	whole.Add(p.whole)
	for _, mode := range p.modes {
		whole.Add(circle(mode.Mean[0], mode.Mean[1], 3*mode.Sigma))
	}
	return whole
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
	closeUp := figure.NewPlot("all modes over each other", noteOutside("x from the nearest mean, in σ", p.closeUp.outside), "y from the nearest mean, in σ")
	closeUp.Add(p.closeUp, circle(0, 0, 3))
	return figure.Render(title, 11.4, 5.5, func(c draw.Canvas) { p.row(c, []*plot.Plot{p.panel("the whole plane"), closeUp}) })
}
