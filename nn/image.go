package nn

import (
	"cmp"
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

// window is a kernel's settings for the height and the width. A signal with only a length is an image of one row.
type window struct {
	kernel, pad, stride, dilation []int
	// in is channels, height and width.
	in       []int
	isSignal bool
}

func newWindow(in []int, kernel, pad, stride, dilation int) (window, error) {
	if len(in) != 2 && len(in) != 3 {
		return window{}, errors.New("it takes channels with a length, or with a height and a width; put a Reshape before it")
	}
	if min(kernel, stride, dilation) < 1 || pad < 0 || max(kernel, pad, stride, dilation) > maxSize {
		return window{}, fmt.Errorf("give it a positive size, no negative setting, and none above %d", maxSize)
	}
	if len(in) == 2 {
		return window{[]int{1, kernel}, []int{0, pad}, []int{1, stride}, []int{1, dilation}, []int{in[0], 1, in[1]}, true}, nil
	}
	return window{[]int{kernel, kernel}, []int{pad, pad}, []int{stride, stride}, []int{dilation, dilation}, in, false}, nil
}

func (w window) taps() int { return w.kernel[0] * w.kernel[1] }

// reach is how much longer than 1 the kernel is along an axis, less the padding.
func (w window) reach(axis int) int { return w.dilation[axis]*(w.kernel[axis]-1) - 2*w.pad[axis] }

// shrunk returns the shape that the window leaves of a sample, with a length of 0 where it doesn't fit.
func (w window) shrunk(channels int) []int {
	length := func(axis int) int { return (w.in[1+axis] - w.reach(axis) - 1 + w.stride[axis]) / w.stride[axis] }
	return []int{channels, length(0), length(1)}
}

// layer wraps a function from images to images of the shape out.
func (w window) layer(out []int, apply func(images *gorgonia.Node) *gorgonia.Node) ([]int, function, error) {
	if min(out[1], out[2]) < 1 {
		return nil, nil, errors.New("it leaves no pixels; make the kernel smaller, or change the padding")
	}
	if w.isSignal {
		out = []int{out[0], out[2]}
	}
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		return reshaped(apply(reshaped(x, batchOf(x, w.in...)...)), batchOf(x, out...)...), nil
	}, nil
}

// unmerged returns images whose patches merge only with the same patches. Gorgonia doesn't tell them apart by their dilation.
func (w window) unmerged(images *gorgonia.Node) *gorgonia.Node {
	if dilation := w.dilation[1]; dilation > 1 {
		images = gorgonia.Must(merging.Apart(images, dilation))
	}
	merging.MarkRepeated(gorgonia.Must(gorgonia.Im2Col(images, w.kernel, w.pad, w.stride, w.dilation)))
	return images
}

// addFilter makes a filter of the given shape, and a bias. place returns where the
// filter has the weight from one channel's tap to a channel of the output.
func (w *weights) addFilter(win window, channels int, shape []int, place func(from, tap, to int) int) (layer, error) {
	matrix, bias, err := w.draw(win.in[0], channels, win.taps())
	if err != nil {
		return layer{}, err
	}
	filter := make([]float64, len(matrix))
	for i, weight := range matrix {
		filter[place(i/channels/win.taps(), i/channels%win.taps(), i%channels)] = weight
	}
	return w.add(filter, append(shape, win.kernel...), bias, 4), nil
}

// Conv is a convolution with a bias, of images or of signals that have only a length. A Stride or a Dilation of 0 means 1.
// Its filter is Channels × the input's channels × Kernel × Kernel, as PyTorch's is.
type Conv struct{ Channels, Kernel, Stride, Pad, Dilation int }

func (c Conv) add(w *weights, in []int) ([]int, function, error) {
	win, err := newWindow(in, c.Kernel, c.Pad, cmp.Or(c.Stride, 1), cmp.Or(c.Dilation, 1))
	if err != nil {
		return nil, nil, err
	}
	l, err := w.addFilter(win, c.Channels, []int{c.Channels, in[0]}, func(from, tap, to int) int { return (to*in[0]+from)*win.taps() + tap })
	if err != nil {
		return nil, nil, err
	}
	return win.layer(win.shrunk(c.Channels), func(x *gorgonia.Node) *gorgonia.Node {
		return gorgonia.Must(l.biased(gorgonia.Must(gorgonia.Conv2d(win.unmerged(x), l.weights, win.kernel, win.pad, win.stride, win.dilation))))
	})
}

// ConvTranspose is the transpose of a [Conv] with the same settings, and a bias: Kernel 4, Stride 2 and Pad 1 double
// the height and the width. Its filter is the input's channels × Channels × Kernel × Kernel, as PyTorch's is.
// Gorgonia's machine computes it, but only hvp can differentiate it.
type ConvTranspose struct{ Channels, Kernel, Stride, Pad, Dilation int }

func (c ConvTranspose) add(w *weights, in []int) ([]int, function, error) {
	win, err := newWindow(in, c.Kernel, c.Pad, cmp.Or(c.Stride, 1), cmp.Or(c.Dilation, 1))
	if err != nil {
		return nil, nil, err
	}
	l, err := w.addFilter(win, c.Channels, []int{in[0], c.Channels}, func(from, tap, to int) int { return (from*c.Channels+to)*win.taps() + tap })
	if err != nil {
		return nil, nil, err
	}
	length := func(axis int) int { return (win.in[1+axis]-1)*win.stride[axis] + win.reach(axis) + 1 }
	out := []int{c.Channels, length(0), length(1)}
	return win.layer(out, func(x *gorgonia.Node) *gorgonia.Node {
		must, patchSize := gorgonia.Must, c.Channels*win.taps()
		pixels := reshaped(must(gorgonia.Transpose(x, 0, 2, 3, 1)), x.Shape().TotalSize()/in[0], in[0])
		patches := must(gorgonia.Mul(pixels, reshaped(l.weights, in[0], patchSize)))
		return must(l.biased(win.col2im(reshaped(patches, batchOf(x, win.in[1], win.in[2], patchSize)...), batchOf(x, out...))))
	})
}

// col2im adds patches up to images of the given shape. Gorgonia offers that op only as the derivative of Im2Col.
func (w window) col2im(patches *gorgonia.Node, shape tensor.Shape) *gorgonia.Node {
	images := gorgonia.NewTensor(gorgonia.NewGraph(), patches.Dtype(), 4, gorgonia.WithShape(shape...))
	im2col := gorgonia.Must(gorgonia.Im2Col(images, w.kernel, w.pad, w.stride, w.dilation))
	derivatives, err := im2col.Op().(gorgonia.SDOp).SymDiff(gorgonia.Nodes{images}, im2col, patches)
	if err != nil {
		panic(err)
	}
	return derivatives[0]
}

// Upsample repeats each pixel of an image Scale times along the height and the width.
type Upsample struct{ Scale int }

func (u Upsample) add(_ *weights, in []int) ([]int, function, error) {
	if len(in) != 3 || u.Scale < 1 {
		return nil, nil, errors.New("it takes channels with a height and a width, and a positive scale")
	}
	return []int{in[0], sizeOf([]int{in[1], u.Scale}), sizeOf([]int{in[2], u.Scale})}, func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Upsample2D(x, u.Scale) }, nil
}

// MaxPool takes the largest element of each window. A Stride of 0 means Size.
type MaxPool struct{ Size, Stride int }

func (p MaxPool) add(_ *weights, in []int) ([]int, function, error) {
	win, err := newWindow(in, p.Size, 0, cmp.Or(p.Stride, p.Size), 1)
	if err != nil {
		return nil, nil, err
	}
	return win.layer(win.shrunk(in[0]), func(x *gorgonia.Node) *gorgonia.Node {
		return gorgonia.Must(gorgonia.MaxPool2D(x, win.kernel, win.pad, win.stride))
	})
}

// AveragePool takes the mean of each window. A Stride of 0 means Size.
// It stands in for gorgonia.AveragePool2D, which divides by the image's width.
type AveragePool struct{ Size, Stride int }

func (p AveragePool) add(_ *weights, in []int) ([]int, function, error) {
	win, err := newWindow(in, p.Size, 0, cmp.Or(p.Stride, p.Size), 1)
	if err != nil {
		return nil, nil, err
	}
	out := win.shrunk(in[0])
	return win.layer(out, func(x *gorgonia.Node) *gorgonia.Node {
		must, pixels := gorgonia.Must, out[1]*out[2]
		windows := reshaped(must(gorgonia.Im2Col(win.unmerged(x), win.kernel, win.pad, win.stride, win.dilation)), batchOf(x, pixels*in[0], win.taps())...)
		return must(gorgonia.Transpose(reshaped(must(gorgonia.Mean(windows, 2)), batchOf(x, pixels, in[0])...), 0, 2, 1))
	})
}
