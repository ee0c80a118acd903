package nets

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
)

// residual is a net whose input is added to its output, as far as both have columns.
type residual struct{ gan.Net }

func (r residual) Apply(x *gorgonia.Node) (*gorgonia.Node, error) {
	out, err := r.Net.Apply(x)
	if err != nil {
		return nil, err
	}
	if inputs, outputs := x.Shape()[1], out.Shape()[1]; inputs != outputs {
		identity := make([]float32, inputs*outputs)
		for j := range min(inputs, outputs) {
			identity[j*outputs+j] = 1
		}
		value := tensor.New(tensor.WithShape(inputs, outputs), tensor.WithBacking(identity))
		if x, err = gorgonia.Mul(x, gorgonia.NewConstant(value, gorgonia.WithName("gan.identity"))); err != nil {
			return nil, err
		}
	}
	return gorgonia.Add(out, x)
}

// withResidual adds a skip connection to the nets of a builder.
func withResidual(build Builder) Builder {
	return func(g *gorgonia.ExprGraph, name string, in, out []int, seed uint64) (gan.Net, error) {
		net, err := build(g, name, in, out, seed)
		return residual{net}, err
	}
}
