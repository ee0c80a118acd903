package image

import (
	"bytes"
	"cmp"
	"fmt"
	"image"
	"image/color"
	"image/png"

	"golang.org/x/image/draw"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/internal/run"
)

// grid sets the images in rows, with each pixel repeated zoom times.
func (a *album) grid(columns, zoom int) image.Image {
	const gap = 2
	tile := image.Pt(a.width, a.height).Mul(zoom)
	rows := (a.count() + columns - 1) / columns
	canvas := image.NewRGBA(image.Rect(0, 0, columns*(tile.X+gap)+gap, rows*(tile.Y+gap)+gap))
	draw.Draw(canvas, canvas.Rect, image.NewUniform(color.Gray{Y: 128}), image.Point{}, draw.Src)
	for i := range a.count() {
		picture, corner := a.picture(a.at(i)), image.Pt(gap+i%columns*(tile.X+gap), gap+i/columns*(tile.Y+gap))
		draw.NearestNeighbor.Scale(canvas, image.Rectangle{Max: tile}.Add(corner), picture, picture.Bounds(), draw.Src, nil)
	}
	return canvas
}

// sheet returns the columns, the rows and the zoom of a grid that suits a screen.
func (s shape) sheet() (columns, rows, zoom int) {
	zoom = max(1, 64/max(s.height, s.width))
	columns = min(16, 1024/(zoom*s.width)) &^ 1
	return columns, min(10, 768/(zoom*s.height)), zoom
}

func encoded(name string, picture image.Image) (run.File, error) {
	var file bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&file, picture)
	return run.File{Name: name, Data: file.Bytes()}, err
}

// Preview is a grid of samples. If there are classes, they take the rows in turn.
func (d *dataset) Preview(draws kind.Draws) ([]run.File, error) {
	columns, rows, zoom := d.sheet()
	samples, err := d.codec.take(draws, columns*rows, func(draw int) int { return draw / columns % max(1, len(d.classes)) })
	if err != nil {
		return nil, err
	}
	file, err := encoded(run.SamplesPlot, samples.grid(columns, zoom))
	return []run.File{file}, err
}

func (d *dataset) Files(story kind.Story) ([]run.File, error) {
	last := story.Stages[len(story.Stages)-1].Draws
	files, previewErr := d.Preview(last)
	progress, err := d.progress(story)
	files = append(files, run.File{Name: run.ProgressPlot, Data: progress})
	if err := cmp.Or(previewErr, err); err != nil || !d.showsReal {
		return files, err
	}
	nearest, err := d.besideNearest(last)
	return append(files, nearest), err
}

// besideNearest is a grid in which each sample has the nearest training image on its right.
func (d *dataset) besideNearest(draws kind.Draws) (run.File, error) {
	columns, rows, zoom := d.sheet()
	samples, err := d.codec.take(draws, columns/2*rows, d.codec.classesOf(draws.Seed))
	if err != nil {
		return run.File{}, err
	}
	pairs := &album{shape: d.shape}
	for i, near := range d.neighbours(samples) {
		pairs.pixels = append(append(pairs.pixels, samples.at(i)...), d.at(near[0].index)...)
	}
	return encoded(run.NearestPlot, pairs.grid(columns, zoom))
}

// progress has the same draws at each stage, above the scores.
func (d *dataset) progress(story kind.Story) ([]byte, error) {
	const columns, margin = 16, 70
	strips := make([]image.Image, len(story.Stages))
	for i, stage := range story.Stages {
		samples, err := d.codec.take(stage.Draws, columns, d.codec.classesOf(stage.Draws.Seed))
		if err != nil {
			return nil, fmt.Errorf("step %d: %w", stage.Step, err)
		}
		strips[i] = samples.grid(columns, max(1, 96/max(d.height, d.width)))
	}
	distances := density.Distances("distance from the images (0 is perfect)", story.Series("fd"))
	ratios := density.Ratios("fidelity, variety and sharpness", story.Series("precision"), story.Series("recall"), story.Series("sharpness"))
	return figure.Render(story.Title, 12, 7.5, func(c vgdraw.Canvas) {
		height, style := c.Size().Y, figure.NewPlot("", "", "").Title.TextStyle
		style.XAlign, style.YAlign = vgdraw.XLeft, vgdraw.YCenter
		for i, strip := range strips {
			size := vg.Point{X: vg.Length(strip.Bounds().Dx()), Y: vg.Length(strip.Bounds().Dy())}
			size = size.Scale(min((c.Size().X-margin)/size.X, 0.55*height/vg.Length(len(strips))/size.Y))
			corner := vg.Point{X: c.Min.X + margin, Y: c.Max.Y - vg.Length(i+1)*size.Y}
			c.FillText(style, vg.Point{X: c.Min.X, Y: corner.Y + size.Y/2}, fmt.Sprint("step ", story.Stages[i].Step))
			c.DrawImage(vg.Rectangle{Min: corner, Max: corner.Add(size)}, strip)
		}
		figure.DrawRow(vgdraw.Crop(c, 0, 0, 0, -0.58*height), distances, ratios)
	})
}
