package hvp

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// images returns x with four axes, and now and then spreads it over more pixels.
func (g *grower) images(x node) node {
	if x.Dims() < 4 && sizeOf(x.Shape()) < 20 && g.rng.IntN(3) > 0 {
		x = g.withDims(x, 2)
		shape := []int{x.Shape()[0], 1 + g.rng.IntN(2), 1 + g.rng.IntN(4), 1 + g.rng.IntN(4)}
		return must(gorgonia.Reshape(must(gorgonia.Mul(x, g.input(x.Shape()[1], sizeOf(shape[1:])))), shape))
	}
	return g.withDims(x, 4)
}

// untied adds an input to x, so that no two elements are equal.
func (g *grower) untied(x node) node { return must(gorgonia.Add(x, g.input(x.Shape()...))) }

// window returns the settings of a convolution along an axis of that length.
func (g *grower) window(length int) (kernel, pad, stride, dilation int) {
	for {
		kernel, pad, stride, dilation = 1+g.rng.IntN(3), g.rng.IntN(3), 1+g.rng.IntN(3), 1+g.rng.IntN(2)
		if dilation*(kernel-1) < length+2*pad {
			return kernel, pad, stride, dilation
		}
	}
}

func (g *grower) windows(x node) (kernel, pad, stride, dilation []int) {
	kernel, pad, stride, dilation = make([]int, 2), make([]int, 2), make([]int, 2), make([]int, 2)
	for i := range 2 {
		kernel[i], pad[i], stride[i], dilation[i] = g.window(x.Shape()[2+i])
	}
	return kernel, pad, stride, dilation
}

func (g *grower) conv2d(x node) (node, error) {
	if x = g.images(x); g.rng.IntN(3) == 0 {
		x = must(gorgonia.Upsample2D(x, 2+g.rng.IntN(2)))
	}
	kernel, pad, stride, dilation := g.windows(x)
	y, err := gorgonia.Conv2d(x, g.leaf(pick(g, 1, 2, 3), x.Shape()[1], kernel[0], kernel[1]), kernel, pad, stride, dilation)
	if err != nil || g.rng.IntN(2) == 0 {
		return y, err
	}
	return gorgonia.BroadcastAdd(y, g.perChannel(y), nil, []byte{0, 2, 3})
}

func (g *grower) patches(x node) (node, error) {
	x = g.images(x)
	kernel, pad, stride, dilation := g.windows(x)
	return gorgonia.Im2Col(x, kernel, pad, stride, dilation)
}

func (g *grower) maxPool(x node) (node, error) {
	x = g.untied(g.images(x))
	kernel, pad, stride, _ := g.windows(x)
	for i := range kernel {
		kernel[i] = min(kernel[i], x.Shape()[2+i])
		pad[i] = min(pad[i], kernel[i]-1)
	}
	if g.rng.IntN(3) == 0 {
		pad = []int{pad[0], g.rng.IntN(kernel[0]), pad[1], g.rng.IntN(kernel[1])}
	}
	return gorgonia.MaxPool2D(x, kernel, pad, stride)
}

// perChannel returns a leaf with an element for each of x's channels.
func (g *grower) perChannel(x node) node {
	shape := slices.Repeat([]int{1}, x.Dims())
	shape[1] = x.Shape()[1]
	return g.leaf(shape...)
}

func (g *grower) batchedMatMul(x node) (node, error) {
	x = g.withDims(x, 3+g.rng.IntN(2))
	transA, transB := g.rng.IntN(2) == 0, g.rng.IntN(2) == 0
	shape, last := x.Shape(), x.Dims()-1
	if !transA {
		shape[last-1] = shape[last]
	}
	if shape[last] = g.length(); transB {
		shape[last-1], shape[last] = shape[last], shape[last-1]
	}
	return gorgonia.BatchedMatMul(x, g.operand(shape...), transA, transB)
}

func (g *grower) lookup(x node) (node, error) {
	x, axis := g.withAxis(x)
	indices := make([]int, g.length())
	for i := range indices {
		indices[i] = g.rng.IntN(x.Shape()[axis])
	}
	g.leaves++
	value := tensor.New(tensor.WithShape(len(indices)), tensor.WithBacking(indices))
	return gorgonia.ByIndices(x, gorgonia.NodeFromAny(g.graph, value, gorgonia.WithName(fmt.Sprint("indices", g.leaves))), axis)
}
