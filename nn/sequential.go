package nn

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Layer describes one step of a [Sequential]. An [Activation] is one, and a [Custom] is one of your own.
type Layer interface {
	// add makes the layer's weights for samples of the shape in. It returns the shape of an output, and the layer as a function.
	add(w *weights, in []int) (out []int, apply function, err error)
}

type function func(x *gorgonia.Node) (*gorgonia.Node, error)

type chain []function

// apply panics with an error, as gorgonia.Must does.
func (c chain) apply(x *gorgonia.Node) *gorgonia.Node {
	for _, f := range c {
		x = gorgonia.Must(f(x))
	}
	return x
}

// Sequential is a net that applies its layers in turn.
type Sequential struct {
	weights
	in        []int
	functions chain
}

// NewSequential adds a net's weights to g. in is the shape of one sample: features, or channels and a length,
// or channels, height and width. The nodes are called name.w0, name.b0 and so on, counting the layers that have
// weights, and name must be new to g.
func NewSequential(g *gorgonia.ExprGraph, name string, dtype tensor.Dtype, in []int, init Initializer, layers ...Layer) (*Sequential, error) {
	switch {
	case g == nil || init == nil:
		return nil, errors.New("nn: a net needs a graph and an initialiser, such as GlorotUniform(seed, 1)")
	case dtype != tensor.Float32 && dtype != tensor.Float64:
		return nil, fmt.Errorf("nn: net %q can't be %v; use Float32 or Float64", name, dtype)
	case len(g.ByName(name+".w0")) > 0:
		return nil, fmt.Errorf("nn: the graph already has a net called %q; choose another name", name)
	case slices.ContainsFunc(in, isNotPositive) || sizeOf(in) > maxSize:
		return nil, fmt.Errorf("nn: net %q takes samples of shape %v; every length must be positive, and their product at most %d", name, in, maxSize)
	}
	s := &Sequential{weights: weights{graph: g, name: name, dtype: dtype, init: init}, in: slices.Clone(in)}
	var err error
	if _, s.functions, err = s.addAll(layers, s.in, fmt.Sprintf("net %q", name)); err != nil {
		return nil, fmt.Errorf("nn: %w", err)
	}
	return s, nil
}

// addAll is Layer.add for layers in turn. Its errors say whose they are.
func (w *weights) addAll(layers []Layer, shape []int, whose string) ([]int, chain, error) {
	var functions chain
	for i, layer := range layers {
		if layer == nil {
			return nil, nil, fmt.Errorf("layer %d of %s is nil", i, whose)
		}
		out, apply, err := w.addGuarded(layer, shape)
		if err == nil && sizeOf(out) > maxSize {
			err = fmt.Errorf("it gives samples of shape %v; keep a sample to %d numbers", out, maxSize)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("layer %d of %s, %T%+v, on samples of shape %v: %w", i, whose, layer, layer, shape, err)
		}
		shape, functions = out, append(functions, apply)
	}
	return shape, functions, nil
}

// addGuarded lets a layer use gorgonia.Must.
func (w *weights) addGuarded(layer Layer, in []int) (out []int, apply function, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return layer.add(w, in)
}

func isNotPositive(n int) bool { return n < 1 }

// Params returns the weights and the bias of each layer that has them, in turn.
func (s *Sequential) Params() gorgonia.Nodes { return slices.Clone(s.params) }

// Apply returns the net's output on x, whose first axis counts the samples. A sample may
// also be given flat, as a row. Every call shares the same weights.
func (s *Sequential) Apply(x *gorgonia.Node) (*gorgonia.Node, error) { return s.ApplyGiven(x, nil) }

// ApplyGiven is Apply for a net with [Conditioned] or [Projection] layers. condition has a row for each sample.
func (s *Sequential) ApplyGiven(x, condition *gorgonia.Node) (y *gorgonia.Node, err error) {
	if x == nil || x.Graph() != s.graph || x.Dims() == 0 {
		return nil, fmt.Errorf("nn: net %q takes a batch on its own graph", s.name)
	}
	want := batchOf(x, s.in...)
	if !slices.Equal(x.Shape(), want) && !slices.Equal(x.Shape(), batchOf(x, sizeOf(s.in))) {
		return nil, fmt.Errorf("nn: net %q takes a batch of shape %v, not %v", s.name, want, x.Shape())
	}
	switch rows := batchOf(x, s.conditionWidth); {
	case s.conditionWidth == 0 && condition != nil:
		return nil, fmt.Errorf("nn: net %q has no layer that takes a condition; give it a Conditioned or a Projection", s.name)
	case s.conditionWidth > 0 && (condition == nil || !slices.Equal(condition.Shape(), rows)):
		return nil, fmt.Errorf("nn: net %q needs a condition of shape %v; give it one with ApplyGiven", s.name, rows)
	}
	s.condition = condition
	defer func() {
		// The layers use gorgonia.Must.
		if cause := recover(); cause != nil {
			y, err = nil, fmt.Errorf("nn: net %q can't take node %q of %v: %v", s.name, x.Name(), x.Dtype(), cause)
		}
	}()
	return s.functions.apply(reshaped(x, want...)), nil
}

// batchOf returns the shape of as many samples as x has.
func batchOf(x *gorgonia.Node, sample ...int) tensor.Shape {
	return append(tensor.Shape{x.Shape()[0]}, sample...)
}

func reshaped(x *gorgonia.Node, shape ...int) *gorgonia.Node {
	if slices.Equal(x.Shape(), shape) {
		return x
	}
	return gorgonia.Must(gorgonia.Reshape(x, shape))
}

// maxSize bounds a layer's weights and a sample's elements, so that a mistyped size doesn't exhaust the memory.
const maxSize = 1 << 28

// sizeOf multiplies positive lengths. It stops just above maxSize, and so can't overflow.
func sizeOf(shape []int) int {
	size := 1
	for _, length := range shape {
		size = min(size*min(length, maxSize+1), maxSize+1)
	}
	return size
}

// weights makes and lists a net's nodes.
type weights struct {
	graph  *gorgonia.ExprGraph
	name   string
	dtype  tensor.Dtype
	init   Initializer
	params gorgonia.Nodes
	// layers counts those that have weights.
	layers int
	// normalises says that the layer being added is inside a SpectralNorm.
	normalises bool
	// conditionWidth is 0 if no layer takes a condition, and condition is that of the application being built.
	conditionWidth int
	condition      *gorgonia.Node
}

// draw returns a layer's first weights, in·taps×out, and its biases. A dense layer has one tap.
func (w *weights) draw(in, out, taps int) (matrix, bias []float64, err error) {
	if out < 1 {
		return nil, nil, errors.New("give it a positive size")
	}
	if sizeOf([]int{in, out, taps}) > maxSize {
		return nil, nil, fmt.Errorf("it has %.3g weights; keep a layer to %d", float64(in)*float64(out)*float64(taps), maxSize)
	}
	matrix, bias = make([]float64, in*taps*out), make([]float64, out, out*taps)
	w.init(matrix, bias, w.layers)
	return matrix, bias, nil
}

// add makes the nodes of a layer: its weights in the given shape, and unless bias is nil
// one bias for each channel, on axis 1 of so many.
func (w *weights) add(data []float64, shape []int, bias []float64, axes int) (l layer) {
	if l.weights = w.param("w", data, shape); w.normalises {
		l.weights = overSpectralNorm(l.weights)
	}
	if bias != nil {
		l.bias = w.param("b", bias, perChannel(len(bias), axes))
	}
	w.layers++
	return l
}

// param makes and lists a node of the layer that is being added.
func (w *weights) param(letter string, data []float64, shape []int) *gorgonia.Node {
	value := tensor.New(tensor.Of(w.dtype), tensor.WithShape(shape...))
	if w.dtype == tensor.Float64 {
		copy(value.Float64s(), data)
	} else {
		for i, x := range data {
			value.SetF32(i, float32(x))
		}
	}
	name := fmt.Sprintf("%s.%s%d", w.name, letter, w.layers)
	n := gorgonia.NewTensor(w.graph, w.dtype, len(shape), gorgonia.WithName(name), gorgonia.WithShape(shape...), gorgonia.WithValue(value))
	w.params = append(w.params, n)
	return n
}

type layer struct{ weights, bias *gorgonia.Node }

// biased adds the layer's bias to each channel of x.
func (l layer) biased(x *gorgonia.Node) (*gorgonia.Node, error) {
	return gorgonia.BroadcastAdd(x, l.bias, nil, allButChannels(x))
}

func perChannel(channels, axes int) []int {
	shape := slices.Repeat([]int{1}, axes)
	shape[1] = channels
	return shape
}

// allButChannels lists the axes of x that a value for each channel is broadcast along.
func allButChannels(x *gorgonia.Node) []byte { return []byte{0, 2, 3}[:x.Dims()-1] }
