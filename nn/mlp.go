// Package nn builds nets on a Gorgonia graph, with seeded weights: an [MLP], or a [Sequential]
// of dense, convolutional, pooling, normalising and embedding layers.
package nn

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// MLP is a stack of dense layers with an activation between them. The last layer is linear.
type MLP struct {
	// Activation is Tanh unless it is set before Apply.
	Activation Activation

	name   string
	layers []layer
}

type layer struct{ weights, bias *gorgonia.Node }

// NewMLP adds a net's weights to g. widths lists the input, each hidden layer
// and the output. The nodes are called name.w0, name.b0 and so on, and name must
// be new to g, since Gorgonia merges nodes of one name.
func NewMLP(g *gorgonia.ExprGraph, name string, dtype tensor.Dtype, widths []int, init Initializer) (*MLP, error) {
	if err := checkNet(g, name, dtype, init); err != nil {
		return nil, err
	}
	if len(widths) < 2 || slices.Min(widths) < 1 {
		return nil, fmt.Errorf("nn: net %q has widths %v; list at least the input and the output, all positive", name, widths)
	}
	m, w := &MLP{name: name}, weights{graph: g, name: name, dtype: dtype, init: init}
	for i, fanOut := range widths[1:] {
		matrix, bias, err := w.draw(widths[i], fanOut, 1)
		if err != nil {
			return nil, fmt.Errorf("nn: layer %d of net %q: %w", i, name, err)
		}
		m.layers = append(m.layers, w.add(matrix, widths[i:i+2], bias, 2))
	}
	return m, nil
}

func checkNet(g *gorgonia.ExprGraph, name string, dtype tensor.Dtype, init Initializer) error {
	switch {
	case g == nil || init == nil:
		return errors.New("nn: a net needs a graph and an initialiser, such as GlorotUniform(seed, 1)")
	case dtype != tensor.Float32 && dtype != tensor.Float64:
		return fmt.Errorf("nn: net %q can't be %v; use Float32 or Float64", name, dtype)
	case len(g.ByName(name+".w0")) > 0:
		return fmt.Errorf("nn: the graph already has a net called %q; choose another name", name)
	}
	return nil
}

func leaf(g *gorgonia.ExprGraph, name string, dtype tensor.Dtype, data []float64, shape ...int) *gorgonia.Node {
	value := tensor.New(tensor.Of(dtype), tensor.WithShape(shape...))
	if dtype == tensor.Float64 {
		copy(value.Float64s(), data)
	} else {
		for i, x := range data {
			value.SetF32(i, float32(x))
		}
	}
	return gorgonia.NewTensor(g, dtype, len(shape), gorgonia.WithName(name), gorgonia.WithShape(shape...), gorgonia.WithValue(value))
}

// Params returns the weights (in×out) and the bias (1×out) of each layer in turn.
func (m *MLP) Params() gorgonia.Nodes {
	var params gorgonia.Nodes
	for _, l := range m.layers {
		params = append(params, l.weights, l.bias)
	}
	return params
}

// Apply returns the net's output on x, a matrix with one sample in each row.
// Every call shares the same weights.
func (m *MLP) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	out, _, err := m.ApplyWithFeatures(x)
	return out, err
}

// ApplyWithFeatures also returns the input of the last layer, for a second head to share.
func (m *MLP) ApplyWithFeatures(x *gorgonia.Node) (out, features *gorgonia.Node, err error) {
	first := m.layers[0].weights
	if x == nil || !x.IsMatrix() || x.Graph() != first.Graph() || x.Dtype() != first.Dtype() || x.Shape()[1] != first.Shape()[0] {
		return nil, nil, fmt.Errorf("nn: net %q takes a %v matrix on its own graph, with a row for each sample and %d columns", m.name, first.Dtype(), first.Shape()[0])
	}
	out = x
	for i, l := range m.layers {
		features = out
		out, err = l.apply(features)
		if err == nil && i < len(m.layers)-1 {
			out, err = m.Activation.apply(out)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("nn: layer %d of net %q: %w", i, m.name, err)
		}
	}
	return out, features, nil
}

func (l layer) apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	product, err := gorgonia.Mul(x, l.weights)
	if err != nil {
		return nil, err
	}
	return gorgonia.BroadcastAdd(product, l.bias, nil, []byte{0})
}
