package image

import (
	"image"
	"image/color"

	"golang.org/x/image/draw"
)

// fit writes a picture to dst in the shape s: upright, on white, cut about its middle to s's proportions, and resized.
func (s shape) fit(dst []uint8, picture image.Image, o orientation) {
	canvas := image.NewRGBA(image.Rect(0, 0, s.width, s.height))
	if o.transposes() {
		canvas = image.NewRGBA(image.Rect(0, 0, s.height, s.width))
	}
	draw.Draw(canvas, canvas.Rect, image.White, image.Point{}, draw.Src)
	if part := middle(picture.Bounds(), canvas.Rect.Size()); part.Size() == canvas.Rect.Size() {
		draw.Draw(canvas, canvas.Rect, picture, part.Min, draw.Over)
	} else {
		draw.CatmullRom.Scale(canvas, canvas.Rect, picture, part, draw.Over, nil)
	}
	for at := range s.height * s.width {
		pixel := canvas.Pix[canvas.PixOffset(o.stored(at%s.width, at/s.width, s.width, s.height)):]
		for c := range s.channels {
			dst[c*s.height*s.width+at] = pixel[c]
		}
	}
}

// middle returns the largest centred part of r that has the given proportions.
func middle(r image.Rectangle, like image.Point) image.Rectangle {
	size := image.Pt(max(1, min(r.Dx(), r.Dy()*like.X/like.Y)), max(1, min(r.Dy(), r.Dx()*like.Y/like.X)))
	return image.Rectangle{Max: size}.Add(r.Min).Add(r.Size().Sub(size).Div(2))
}

// picture undoes fit.
func (s shape) picture(values []uint8) image.Image {
	bounds, plane := image.Rect(0, 0, s.width, s.height), s.height*s.width
	if s.channels == 1 {
		return &image.Gray{Pix: values, Stride: s.width, Rect: bounds}
	}
	picture := image.NewRGBA(bounds)
	for at := range plane {
		picture.SetRGBA(at%s.width, at/s.width, color.RGBA{values[at], values[plane+at], values[2*plane+at], 255})
	}
	return picture
}
