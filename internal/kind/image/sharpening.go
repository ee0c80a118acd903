package image

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/nets"
)

// A generator ends a few per cent smoother than its images, since what it can't place exactly it does best to leave faint.
// So samples get an unsharp mask: each pixel moves away from the mean of the 3×3 around it, by a share of their difference.

// mostSharpening bounds that share. More would hide a real blur from the verdict, and bring out the net's own grain.
const mostSharpening = 0.12

// sharpeningFor returns the share that gives the images a roughness, which grows almost in proportion to it.
func (a *album) sharpeningFor(roughness float64) float64 {
	sharper := &album{shape: a.shape, pixels: slices.Clone(a.pixels)}
	sharper.sharpen(mostSharpening)
	plain, most := a.roughness(), sharper.roughness()
	if most <= plain {
		return 0
	}
	return mostSharpening * min(1, max(0, (roughness-plain)/(most-plain)))
}

// near counts the places within 1 of a place on a side.
func near(at, side int) int { return min(at+2, side) - max(at-1, 0) }

func (a *album) sharpen(share float64) {
	if share == 0 {
		return
	}
	// sums has those of three pixels across, with a row of zeros above and below.
	w, sums := a.width, make([]int, (a.height+2)*a.width)
	for plane := range slices.Chunk(a.pixels, a.height*w) {
		for y := range a.height {
			row := plane[y*w:][:w]
			for x := range row {
				sums[(y+1)*w+x] = int(row[x]) + min(x, 1)*int(row[max(x-1, 0)]) + min(w-1-x, 1)*int(row[min(x+1, w-1)])
			}
		}
		for y := range a.height {
			for x := range w {
				at := y*w + x
				mean := float64(sums[at]+sums[at+w]+sums[at+2*w]) / float64(near(y, a.height)*near(x, w))
				plane[at] = uint8(min(255, max(0, (1+share)*float64(plane[at])-share*mean+0.5)))
			}
		}
	}
}

// sharpened is sharpen in a graph, on images that are rows, but for the rounding down to bytes.
func (s shape) sharpened(rows *gorgonia.Node, share float64) *gorgonia.Node {
	const side, taps = 3, 9
	must, g, ones := gorgonia.Must, rows.Graph(), []int{1, 1}
	box, weights := nets.NewFeed(g, "box", s.channels, s.channels, side, side), nets.NewFeed(g, "weights of the box", 1, s.size())
	for i := range s.channels * taps {
		box.Values[i/taps*(s.channels+1)*taps+i%taps] = 1
	}
	for at := range weights.Values {
		weights.Values[at] = float32(share) / float32(near(at/s.width%s.height, s.height)*near(at%s.width, s.width))
	}
	images := must(gorgonia.Reshape(rows, append([]int{rows.Shape()[0]}, s.dims()...)))
	sums := must(gorgonia.Reshape(must(gorgonia.Conv2d(images, box.Node, tensor.Shape{side, side}, ones, ones, ones)), rows.Shape().Clone()))
	raised := must(gorgonia.Add(must(gorgonia.HadamardProd(rows, gorgonia.NewConstant(float32(1+share)))), gorgonia.NewConstant(float32(0.5))))
	return must(gorgonia.Sub(raised, must(gorgonia.BroadcastHadamardProd(sums, weights.Node, nil, []byte{0}))))
}
