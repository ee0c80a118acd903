package hvp

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Gorgonia's images are samples×channels×height×width. All these rules store them flipped.

func (l *lowering) imageRules() map[string]rule {
	gather := func(x operand, index []int) (operand, error) {
		return operand{value: l.tape.Gather(l.stored(x, true), index, x.shape[0]), flipped: true}, nil
	}
	scatter := func(n *gorgonia.Node, x operand, index []int) (operand, error) {
		return operand{value: l.tape.Scatter(l.stored(x, true), index, x.shape[0], sizeOf(n.Shape())), flipped: true}, nil
	}
	return map[string]rule{
		"im2colOp": func(n *gorgonia.Node, args []operand) (operand, error) {
			return gather(args[0], patchIndex(convolutionOf(n, args[0].shape, n.Shape(), 1)))
		},
		"col2imOp": func(n *gorgonia.Node, args []operand) (operand, error) {
			return scatter(n, args[0], patchIndex(convolutionOf(n, n.Shape(), args[0].shape, 1)))
		},
		"upsampleOp": func(n *gorgonia.Node, args []operand) (operand, error) {
			return gather(args[0], upsampleIndex(n, args[0].shape, args[0].shape[1]))
		},
		"upsampleDiffOp": func(n *gorgonia.Node, args []operand) (operand, error) {
			return scatter(n, args[2], upsampleIndex(n, args[0].shape, args[0].shape[1]))
		},
		"maxPoolOp": l.maxPool,
	}
}

// convolutionOf reads the settings of an Im2Col, or of its transpose, between images and their patches, which are samples×height×width×….
func convolutionOf(n *gorgonia.Node, images, patches []int, outChannels int) simd.Convolution {
	along := func(name, kernel string, in, out int) simd.Axis {
		a, stride, dilation, pad := simd.Axis{In: in, Out: out, Taps: opInt(n, kernel)}, opInt(n, "stride"+name), opInt(n, "dilation"+name), opInt(n, "pad"+name)
		for to := range out {
			for tap := range a.Taps {
				if from := to*stride + tap*dilation - pad; 0 <= from && from < in {
					a.Links = append(a.Links, simd.Link{Tap: tap, In: from, Out: to})
				}
			}
		}
		return a
	}
	down, across := along("H", "h", images[2], patches[1]), along("W", "w", images[3], patches[2])
	both := down.By(across)
	return simd.Convolution{
		In: simd.Images{Channels: images[1], Pixels: both.In}, Out: simd.Images{Channels: outChannels, Pixels: both.Out},
		Taps: both.Taps, Samples: images[0], Links: both.Links, Down: down, Across: across,
	}
}

// patchIndex lists where an image has each element of its patches, and −1 for padding.
func patchIndex(c simd.Convolution) []int {
	index := slices.Repeat([]int{-1}, c.Out.Pixels*c.In.Channels*c.Taps)
	for _, link := range c.Links {
		for channel := range c.In.Channels {
			index[(link.Out*c.In.Channels+channel)*c.Taps+link.Tap] = channel*c.In.Pixels + link.In
		}
	}
	return index
}

// upsampleIndex lists, for so many channels, the pixel of the small images that each large one repeats.
func upsampleIndex(n *gorgonia.Node, small []int, channels int) []int {
	scale := opInt(n, "stride") + 1
	rows := subdivide(subdivide([]int{0}, channels*small[2], small[3]), scale, 0)
	return subdivide(subdivide(rows, small[3], 1), scale, 0)
}

// convolution recognises the five ops that Conv2d is made of. It returns the filter and the images, and the rule for all five.
func (l *lowering) convolution(n *gorgonia.Node) (gorgonia.Nodes, rule) {
	images := l.through(n, "transposeOp", "reshapeOp", "A × B", "reshapeOp", "im2colOp")
	if images == nil || !slices.Equal(opInts(n, "pattern"), []int{0, 3, 1, 2}) {
		return nil, nil
	}
	product := descend(n, "transposeOp", "reshapeOp")
	patches := descend(product, "A × B", "reshapeOp")
	if !isPatchProduct(product, true, patches.Shape(), children(n)[0].Shape()) {
		return nil, nil
	}
	c, filter := convolutionOf(patches, images.Shape(), patches.Shape(), n.Shape()[1]), children(product)[1]
	if opName(images) == "upsampleOp" && !l.targets[images] {
		return gorgonia.Nodes{filter, children(images)[0]}, func(_ *gorgonia.Node, args []operand) (operand, error) {
			source := upsampleIndex(images, args[1].shape, 1)
			return operand{value: l.tape.ConvolveUpsampled(c, source, l.stored(args[0], false), l.stored(args[1], true)), flipped: true}, nil
		}
	}
	return gorgonia.Nodes{filter, images}, func(_ *gorgonia.Node, args []operand) (operand, error) {
		return operand{value: l.tape.Convolve(c, l.stored(args[0], false), l.stored(args[1], true)), flipped: true}, nil
	}
}

// transposedConvolution does the same for the five ops backwards, as gorgonia.Grad and package nn build them.
func (l *lowering) transposedConvolution(n *gorgonia.Node) (gorgonia.Nodes, rule) {
	images := l.through(n, "col2imOp", "reshapeOp", "A × B", "reshapeOp", "transposeOp")
	if images == nil {
		return nil, nil
	}
	product, patches := descend(n, "col2imOp", "reshapeOp"), children(n)[0]
	pixels := descend(product, "A × B", "reshapeOp")
	if !slices.Equal(opInts(pixels, "pattern"), []int{0, 2, 3, 1}) || !isPatchProduct(product, false, pixels.Shape(), patches.Shape()) {
		return nil, nil
	}
	c := convolutionOf(n, n.Shape(), patches.Shape(), images.Shape()[1])
	return gorgonia.Nodes{children(product)[1], images}, func(_ *gorgonia.Node, args []operand) (operand, error) {
		return operand{value: l.tape.ConvolveBack(c, l.stored(args[0], false), l.stored(args[1], true)), flipped: true}, nil
	}
}

// isPatchProduct reports whether a matrix product takes each pixel of the shape from to the same pixel of the shape to.
func isPatchProduct(n *gorgonia.Node, transB bool, from, to []int) bool {
	return !opFlag(n, "transA") && opFlag(n, "transB") == transB && len(from) == 4 && len(to) == 4 &&
		slices.Equal(from[:3], to[:3]) && n.Shape()[0] == sizeOf(from[:3])
}

// maxPool gathers each window's elements, and takes the largest. In the place of padding, the nearest element counts again.
func (l *lowering) maxPool(n *gorgonia.Node, args []operand) (operand, error) {
	in, out := args[0].shape, n.Shape()
	// along returns, for each tap and each position of the result, the position that it reads.
	along := func(axis int, kernel, stride, pad string) (positions [][]int, err error) {
		positions = make([][]int, opInt(n, kernel))
		for at := range out[axis] {
			start := at*opInt(n, stride) - opInt(n, pad)
			if start >= in[axis] || start+len(positions) <= 0 {
				err = fmt.Errorf("has a window that lies wholly outside shape %v; pad by less than the kernel's size", tensor.Shape(in))
			}
			for tap := range positions {
				positions[tap] = append(positions[tap], min(max(start+tap, 0), in[axis]-1))
			}
		}
		return positions, err
	}
	// Given four pads, Gorgonia starts its windows by the second and the fourth.
	rows, errH := along(2, "h", "strideH", "padSouth")
	cols, errW := along(3, "w", "strideW", "padEast")
	if errH != nil || errW != nil {
		return operand{}, cmp.Or(errH, errW)
	}
	taps, pixels := len(rows)*len(cols), out[2]*out[3]
	index := make([]int, in[1]*taps*pixels)
	for i := range index {
		channel, tap, pixel := i/(taps*pixels), i/pixels%taps, i%pixels
		index[i] = (channel*in[2]+rows[tap/len(cols)][pixel/out[3]])*in[3] + cols[tap%len(cols)][pixel%out[3]]
	}
	windows := l.tape.Gather(l.stored(args[0], true), index, in[0])
	return operand{value: l.tape.Max(windows, tape.Block{Outer: in[1], Count: taps, Inner: pixels * in[0]}), flipped: true}, nil
}
