package image

import (
	"math"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/rng"
)

// augmentation shifts and mirrors each image, changes its colours and blanks a part of it, all differentiably (Zhao et al., 2020).
// The discriminator then can't learn few images by heart. Each change is left out with a fair chance,
// so that none of them shows in the samples (Karras et al., 2020).
//
// The changes are matrices that each image is multiplied by: colours·image, down·image and image·across.
type augmentation struct {
	shape
	rows int
	// chance is that of each change.
	chance                                  float64
	stream                                  rng.Stream
	colours, down, across, kept, brightness nets.Feed
}

// cleared returns an image's part of an input, as zeros.
func (a *augmentation) cleared(in nets.Feed, row int) []float32 {
	part := in.Values[row*len(in.Values)/a.rows:][:len(in.Values)/a.rows]
	clear(part)
	return part
}

func newAugmentation(g *gorgonia.ExprGraph, s shape, rows int, chance float64, seed uint64) *augmentation {
	a := &augmentation{
		shape: s, rows: rows, chance: chance, stream: rng.New(seed, rng.Augmentation),
		down: nets.NewFeed(g, "shift down", rows*s.channels, s.height, s.height), across: nets.NewFeed(g, "shift across", rows, s.width, s.width),
		kept: nets.NewFeed(g, "kept pixels", rows, s.size()), brightness: nets.NewFeed(g, "brightness", rows, s.size()),
	}
	if s.channels > 1 {
		a.colours = nets.NewFeed(g, "colours", rows, s.channels, s.channels)
	}
	return a
}

func (a *augmentation) apply(x *gorgonia.Node) *gorgonia.Node {
	must := gorgonia.Must
	as := func(dims ...int) *gorgonia.Node { return must(gorgonia.Reshape(x, dims)) }
	if a.channels > 1 {
		x = must(gorgonia.BatchedMatMul(a.colours.Node, as(a.rows, a.channels, a.height*a.width)))
	}
	x = must(gorgonia.BatchedMatMul(a.down.Node, as(a.rows*a.channels, a.height, a.width)))
	x = must(gorgonia.BatchedMatMul(as(a.rows, a.channels*a.height, a.width), a.across.Node))
	return must(gorgonia.Add(must(gorgonia.HadamardProd(as(a.rows, a.size()), a.kept.Node)), a.brightness.Node))
}

func (a *augmentation) draw(step, slot int) {
	a.stream.Seek(step, slot)
	for row := range a.rows {
		a.drawShift(a.cleared(a.down, row), a.cleared(a.across, row))
		a.drawTones(a.cleared(a.kept, row), a.cleared(a.brightness, row))
		if a.channels > 1 {
			a.drawColours(a.cleared(a.colours, row))
		}
	}
}

// upTo returns a change from −most to most with the augmentation's chance, and otherwise 0.
func (a *augmentation) upTo(most float64) float64 {
	if a.stream.Float64() >= a.chance {
		return 0
	}
	return most * (2*a.stream.Float64() - 1)
}

// drawShift moves an image by up to an eighth of its sides, repeats the pixels at its edge, and may mirror it.
func (a *augmentation) drawShift(down, across []float32) {
	dy, dx := int(math.Round(a.upTo(float64(a.height)/8))), int(math.Round(a.upTo(float64(a.width)/8)))
	for row := range a.channels * a.height {
		down[row*a.height+min(max(row%a.height+dy, 0), a.height-1)] = 1
	}
	mirrored := a.upTo(1) > 0
	for x := range a.width {
		from := min(max(x+dx, 0), a.width-1)
		if mirrored {
			from = a.width - 1 - from
		}
		across[from*a.width+x] = 1
	}
}

// drawTones changes the contrast and the brightness, and blanks a box of up to half of each side.
func (a *augmentation) drawTones(kept, brightness []float32) {
	contrast, lift := float32(1+a.upTo(0.3)), float32(a.upTo(0.3))
	for at := range kept {
		kept[at], brightness[at] = contrast, lift
	}
	if a.stream.Float64() >= a.chance {
		return
	}
	top, left := a.stream.IntN(a.height)-a.height/4, a.stream.IntN(a.width)-a.width/4
	for c := range a.channels {
		for y := max(top, 0); y < min(top+a.height/2, a.height); y++ {
			clear(kept[(c*a.height+y)*a.width:][max(left, 0):min(left+a.width/2, a.width)])
		}
	}
}

// drawColours scales the saturation, and turns the hue about the axis of greys.
func (a *augmentation) drawColours(matrix []float32) {
	saturation := 1 + a.upTo(0.5)
	sin, cos := math.Sincos(a.upTo(1))
	for at := range matrix {
		turned := [...]float64{2 * cos / 3, -cos/3 - sin/math.Sqrt(3), -cos/3 + sin/math.Sqrt(3)}[(at%3-at/3+3)%3]
		matrix[at] = float32(1.0/3 + saturation*turned)
	}
}
