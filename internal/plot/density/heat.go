package density

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of a map span these powers of ten of the true density's peak.
const faintest, strongest = -5, 1

// shade runs from white to near black through blue, so that lightness alone carries the value.
func shade(power float64) color.RGBA {
	stops := [...][3]float64{{240, 246, 252}, {170, 210, 235}, {86, 160, 215}, {0, 95, 165}, {5, 15, 55}}
	at := min(max((power-faintest)/(strongest-faintest), 0), 0.999) * float64(len(stops)-1)
	low, high, share := stops[int(at)], stops[int(at)+1], at-math.Floor(at)
	mix := func(i int) uint8 { return uint8(low[i] + share*(high[i]-low[i])) }
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// heat is a histogram in two dimensions, in units of a peak density.
type heat struct {
	x, y    axis
	cells   []float64
	outside float64
	// power gives a cell's value its place among the shades.
	power func(value float64) float64
}

func newHeat(x, y axis) *heat {
	return &heat{x: x, y: y, cells: make([]float64, x.bins*y.bins), power: math.Log10}
}

func (h *heat) add(x, y, share, peak float64) {
	col, insideX := h.x.bin(x)
	row, insideY := h.y.bin(y)
	if insideX && insideY {
		h.cells[row*h.x.bins+col] += share / (h.x.width() * h.y.width() * peak)
	} else {
		h.outside += share
	}
}

// Plot draws the cells as an image of about the canvas's own pixels, so that scaling doesn't blur them.
func (h *heat) Plot(c draw.Canvas, p *plot.Plot) {
	inks := make([]color.RGBA, len(h.cells))
	for i, value := range h.cells {
		if inks[i] = (color.RGBA{255, 255, 255, 255}); value > 0 {
			inks[i] = shade(h.power(value))
		}
	}
	side := max(h.x.bins, h.y.bins, int(1.5*c.Size().X))
	picture := image.NewRGBA(image.Rect(0, 0, side, side))
	for row := range side {
		for col := range side {
			picture.SetRGBA(col, side-1-row, inks[row*h.y.bins/side*h.x.bins+col*h.x.bins/side])
		}
	}
	plotter.NewImage(picture, h.x.low, h.y.low, h.x.high, h.y.high).Plot(c, p)
}

func (h *heat) DataRange() (xmin, xmax, ymin, ymax float64) {
	return h.x.low, h.x.high, h.y.low, h.y.high
}

// Thumbnail draws the legend's swatch.
func (h *heat) Thumbnail(c *draw.Canvas) {
	c.FillPolygon(shade(-2), []vg.Point{c.Min, {X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
}
