package compare

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"path/filepath"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/plot/figure"
)

// densitiesPNG sets the main plots of the groups' median runs side by side.
// A run's own plot has the truth in it, so the data is not needed.
func (c *Comparison) densitiesPNG() ([]byte, error) {
	// A pixel of a run's plot stays one pixel, up to this width in inches.
	const pixelsPerInch, widest, caption, gap = 110, 24, 22, 12
	pictures, captions := make([]image.Image, len(c.groups)), make([]string, len(c.groups))
	size := image.Pt(600, 100)
	for i, g := range c.groups {
		r := g.medianRun(c.score)
		var err error
		if r.status == failed {
			captions[i] = g.label + ": the median run failed"
		} else if pictures[i], err = readPicture(filepath.Join(r.Dir, r.data.kind.Plot)); err != nil {
			captions[i] = fmt.Sprintf("%s, seed %d: its %s can't be read", g.label, r.Seed, r.data.kind.Plot)
		} else {
			captions[i] = fmt.Sprintf("%s: %s %s", g.label, c.score.Name, digits(math.Abs(c.score.of(r.values))))
			size = image.Rectangle{Max: size}.Union(pictures[i].Bounds()).Size()
		}
	}
	cols := min(len(c.groups), max(2, int(math.Sqrt(float64(len(c.groups))))))
	tiles := draw.Tiles{Cols: cols, Rows: (len(c.groups) + cols - 1) / cols, PadX: gap, PadY: gap}
	pixel := min(vg.Inch/pixelsPerInch, widest*vg.Inch/vg.Length(max(tiles.Cols*size.X, tiles.Rows*size.Y)))
	width, height := vg.Length(tiles.Cols)*(vg.Length(size.X)*pixel+gap)+20, vg.Length(tiles.Rows)*(vg.Length(size.Y)*pixel+caption+gap)+40
	style := figure.NewPlot("", "", "").Title.TextStyle
	style.Font.Size, style.Color = 14, figure.Blue
	return figure.Render("The median run of each group, by "+c.score.Name, width/vg.Inch, height/vg.Inch, func(canvas draw.Canvas) {
		for i, picture := range pictures {
			tile := tiles.At(canvas, i%cols, i/cols)
			tile.FillText(style, vg.Point{X: tile.Center().X, Y: tile.Max.Y}, figure.Legible(captions[i]))
			if picture != nil {
				extent := vg.Point{X: vg.Length(picture.Bounds().Dx()), Y: vg.Length(picture.Bounds().Dy())}.Scale(pixel)
				corner := vg.Point{X: tile.Center().X - extent.X/2, Y: tile.Max.Y - caption - extent.Y}
				tile.DrawImage(vg.Rectangle{Min: corner, Max: corner.Add(extent)}, picture)
			}
		}
	})
}

func readPicture(path string) (image.Image, error) {
	const longestSide = 5000
	file, err := readFile(path)
	if err != nil {
		return nil, err
	}
	header, err := png.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	if max(header.Width, header.Height) > longestSide {
		return nil, fmt.Errorf("%s is larger than any plot of a run", path)
	}
	return png.Decode(bytes.NewReader(file))
}
