package main

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"

	"gonum.org/v1/gonum/mat"
)

const (
	gridColumns, realRows, generatedRows = 16, 2, 6
	// An image is enlarged to about cellSide, and gap lies between the real and the generated ones.
	cellSide, gap = 56, 12
)

// writeGrid draws some real images above the samples, in black on white.
func writeGrid(path string, real images, samples *mat.Dense) error {
	zoom := max(1, cellSide/max(real.height, real.width))
	height, width := zoom*real.height, zoom*real.width
	grid := image.NewGray(image.Rect(0, 0, gridColumns*(width+1), (realRows+generatedRows)*(height+1)+gap))
	for i := range grid.Pix {
		grid.Pix[i] = 160
	}
	for cell := range gridColumns * (realRows + generatedRows) {
		left, top, sample := cell%gridColumns*(width+1), cell/gridColumns*(height+1), cell-gridColumns*realRows
		pixel := func(i int) float64 { return float64(real.pixels[cell%len(real.pixels)][i]) }
		if sample >= 0 {
			top, pixel = top+gap, func(i int) float64 { return samples.At(sample, i) }
		}
		for y := range height {
			for x := range width {
				grid.SetGray(left+x, top+y, color.Gray{Y: uint8(127.5 * (1 - pixel(y/zoom*real.width+x/zoom)))})
			}
		}
	}
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, grid); err != nil {
		return err
	}
	return os.WriteFile(path, encoded.Bytes(), 0o666)
}
