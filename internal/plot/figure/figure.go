// Package figure holds the look that all of nashgan's plots share.
package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Okabe and Ito's colours, which stay apart under every common colour blindness. Lines differ in their dashes too.
var (
	Blue       = color.RGBA{0, 114, 178, 255}
	Vermillion = color.RGBA{213, 94, 0, 255}
	Green      = color.RGBA{0, 158, 115, 255}
	PaleBlue   = color.RGBA{170, 210, 235, 255}
	PaleOrange = color.RGBA{250, 226, 178, 255}
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// NewPlot returns a plot with a title and labelled axes.
func NewPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Title.TextStyle.Font, p.Legend.TextStyle.Font = sans(11), sans(10)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
	}
	p.Title.Padding, p.Legend.Padding, p.Legend.Top = 4, 2, true
	return p
}

// NewLine returns a line through points, solid unless it has dashes.
func NewLine(points plotter.XYs, c color.Color, width vg.Length, dashes ...vg.Length) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width, Dashes: dashes}}
}

// Colour returns the ith colour of a series.
func Colour(i int) color.Color {
	return [...]color.Color{Blue, Vermillion, Green, color.RGBA{204, 121, 167, 255}, color.Black, color.RGBA{230, 159, 0, 255}, color.RGBA{86, 180, 233, 255}}[i%7]
}

// AddSeries adds the ith line of a plot, and its name to the legend.
func AddSeries(p *plot.Plot, i int, name string, points plotter.XYs) {
	line := NewLine(points, Colour(i), 1.5, [][]vg.Length{nil, {6, 3}, {1.5, 2.5}, {6, 2, 1.5, 2}}[i%4]...)
	p.Add(line)
	p.Legend.Add(Legible(name), line)
}

// AddGrid draws a pale line at each tick of the vertical axis.
func AddGrid(p *plot.Plot) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{225}
	p.Add(grid)
}

// LogY gives p a logarithmic vertical axis.
func LogY(p *plot.Plot) { p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks) }

// logTicks marks the powers of ten, and on a short axis their doubles and halves.
// gonum's own ticks print 1e-3 as 0.0009999999999999998 on a long axis, and may label none on a short one.
func logTicks(low, high float64) (ticks []plot.Tick) {
	digits, every := []float64{1}, 1+int(math.Log10(high)-math.Log10(low))/8
	if high < 1000*low {
		digits = []float64{1, 2, 5}
	}
	for power := int(math.Floor(math.Log10(low))); power <= int(math.Ceil(math.Log10(high))); power++ {
		for _, digit := range digits {
			tick := plot.Tick{Value: digit * math.Pow10(power)}
			if power%every == 0 {
				tick.Label = fmt.Sprintf("%.4g", tick.Value)
			}
			if low <= tick.Value && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

// Render returns a PNG of the given size in inches, with a title above what paint draws.
func Render(title string, width, height vg.Length, paint func(draw.Canvas)) (png []byte, err error) {
	defer func() {
		// gonum/plot reports what it can't draw by panicking.
		if r := recover(); r != nil {
			png, err = nil, fmt.Errorf("drawing %q: %v", title, r)
		}
	}()
	title = Legible(title)
	image := vgimg.NewWith(vgimg.UseWH(width*vg.Inch, height*vg.Inch), vgimg.UseDPI(110))
	c := draw.Crop(draw.New(image), 8, -12, 6, -8)
	style := NewPlot("", "", "").Title.TextStyle
	style.Font = sans(13)
	c.FillText(style, vg.Point{X: c.Center().X, Y: c.Max.Y}, title)
	paint(draw.Crop(c, 0, 0, 0, -style.Height(title)-11))
	var out bytes.Buffer
	_, err = vgimg.PngCanvas{Canvas: image}.WriteTo(&out)
	return out.Bytes(), err
}

// DrawRow draws plots side by side, at equal widths. A nil plot leaves a gap.
func DrawRow(c draw.Canvas, plots ...*plot.Plot) {
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 14}
	for i, p := range plots {
		if p != nil {
			p.Draw(tiles.At(c, i, 0))
		}
	}
}
