package nn

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// valueOf returns a node's value at the weights z.
func valueOf(n *gorgonia.Node, net *MLP, z []float64) []float64 {
	value := make([]float64, n.Shape().TotalSize())
	ok(0, ok(hvp.CompileFunc(n, net.Params())).Eval(value, z))
	return value
}

func input(g *gorgonia.ExprGraph, cols int, rows []float64) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(len(rows)/cols, cols), tensor.WithBacking(rows)), gorgonia.WithName("in"))
}

func TestActivations(t *testing.T) {
	for activation, want := range map[Activation][]float64{"": {math.Tanh(-2), math.Tanh(3)}, ReLU: {0, 3}, LeakyReLU: {-0.4, 3}} {
		g := gorgonia.NewGraph()
		net := ok(NewMLP(g, "net", tensor.Float64, []int{1, 1, 1}, GlorotUniform(1, 1)))
		net.Activation = activation
		if got := valueOf(ok(net.Apply(input(g, 1, []float64{-2, 3}))), net, []float64{1, 0, 1, 0}); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%q gave %v, want %v", activation, got, want)
		}
	}
}
