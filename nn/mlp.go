// Package nn builds nets on a Gorgonia graph, with seeded weights: an [MLP], or a [Sequential]
// of dense, convolutional, pooling, normalising and embedding layers.
package nn

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// MLP is a stack of dense layers with an activation between them. The last layer is linear.
type MLP struct {
	// Activation is Tanh unless it is set before Apply.
	Activation Activation

	// linear has the dense layers, without the activations.
	linear *Sequential
}

// NewMLP adds a net's weights to g. widths lists the input, each hidden layer
// and the output. The nodes are called name.w0, name.b0 and so on, and name must
// be new to g, since Gorgonia merges nodes of one name.
func NewMLP(g *gorgonia.ExprGraph, name string, dtype tensor.Dtype, widths []int, init Initializer) (*MLP, error) {
	if len(widths) < 2 || slices.Min(widths) < 1 {
		return nil, fmt.Errorf("nn: net %q has widths %v; list at least the input and the output, all positive", name, widths)
	}
	var layers []Layer
	for _, units := range widths[1:] {
		layers = append(layers, Dense{units})
	}
	linear, err := NewSequential(g, name, dtype, widths[:1], init, layers...)
	if err != nil {
		return nil, err
	}
	return &MLP{linear: linear}, nil
}

// Params returns the weights (in×out) and the bias (1×out) of each layer in turn.
func (m *MLP) Params() gorgonia.Nodes { return m.linear.Params() }

// Apply returns the net's output on x, a matrix with one sample in each row.
// Every call shares the same weights.
func (m *MLP) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	out, _, err := m.ApplyWithFeatures(x)
	return out, err
}

// ApplyWithFeatures also returns the input of the last layer, for a second head to share.
func (m *MLP) ApplyWithFeatures(x *gorgonia.Node) (out, features *gorgonia.Node, err error) {
	s := m.linear
	if x == nil || !x.IsMatrix() || x.Graph() != s.graph || x.Dtype() != s.dtype || x.Shape()[1] != s.in[0] {
		return nil, nil, fmt.Errorf("nn: net %q takes a %v matrix on its own graph, with a row for each sample and %d columns", s.name, s.dtype, s.in[0])
	}
	out = x
	for i, dense := range s.functions {
		features = out
		out, err = dense(features)
		if err == nil && i < len(s.functions)-1 {
			out, err = m.Activation.apply(out)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("nn: layer %d of net %q: %w", i, s.name, err)
		}
	}
	return out, features, nil
}
