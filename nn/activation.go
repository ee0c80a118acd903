package nn

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Activation names the function between an MLP's layers. The zero value means Tanh.
type Activation string

// The activations. LeakyReLU has the slope 0.2 below zero.
const (
	Tanh      Activation = "tanh"
	ReLU      Activation = "relu"
	LeakyReLU Activation = "leaky-relu"
)

const leak = 0.2

func activations() []Activation { return []Activation{Tanh, ReLU, LeakyReLU} }

func (a Activation) apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	switch a {
	case "", Tanh:
		return gorgonia.Tanh(x)
	case ReLU:
		return gorgonia.Rectify(x)
	case LeakyReLU:
		return gorgonia.LeakyRelu(x, leak)
	}
	return nil, fmt.Errorf("unknown activation %q; choose one of %v", a, activations())
}

func constant(dtype tensor.Dtype, x float64) *gorgonia.Node {
	if dtype == tensor.Float32 {
		return gorgonia.NewConstant(float32(x))
	}
	return gorgonia.NewConstant(x)
}
