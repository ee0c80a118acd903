package nn_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
)

// gain multiplies by one trained number for each feature, which starts at 3.
func gain(in []int, param func([]float64, ...int) *gorgonia.Node) ([]int, func(*gorgonia.Node) (*gorgonia.Node, error), error) {
	factors := param([]float64{3, 3}, 1, in[0])
	return in, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		return gorgonia.BroadcastHadamardProd(x, factors, nil, []byte{0})
	}, nil
}

func TestBlocksGiveValuesWorkedOutByHand(t *testing.T) {
	dense := []nn.Layer{nn.Dense{Units: 2}}
	for _, c := range []struct {
		layer       nn.Layer
		in          []int
		conditioned bool
		want        []float64
	}{
		{nn.Residual{Layers: dense}, []int{2}, false, []float64{132, 152, 97, 99}},
		{nn.Residual{Layers: dense, Shortcut: []nn.Layer{nn.Custom(gain)}}, []int{2}, false, []float64{134, 172, 91, 101}},
		{nn.Conditioned{Width: 2}, []int{2}, true, []float64{4, 14, -2, 3}},
		{nn.Conditioned{Width: 2}, []int{1, 1, 2}, true, []float64{3, 12, -2, 2}},
		{nn.Projection{Width: 2}, []int{2}, true, []float64{164, 98}},
	} {
		g := gorgonia.NewGraph()
		var condition *gorgonia.Node
		if c.conditioned {
			condition = batch(g, "condition", []float64{0, 1, 1, 0}, 2, 2)
		}
		net := must(nn.NewSequential(g, "net", tensor.Float64, c.in, counting, c.layer))
		if got := valueOf(t, must(net.ApplyGiven(batch(g, "x", []float64{1, 10, -3, 1}, 2, 2), condition))); !floats.Equal(got, c.want) {
			t.Errorf("%T on %v gives %v, want %v", c.layer, c.in, got, c.want)
		}
	}
}

func TestSpectralNormLeavesALargestSingularValueOfOne(t *testing.T) {
	for _, size := range [][2]int{{40, 7}, {6, 30}, {9, 1}, {20, 20}} {
		g, in, out := gorgonia.NewGraph(), size[0], size[1]
		net := must(nn.NewSequential(g, "net", tensor.Float64, []int{in}, nn.GlorotNormal(1, 7), nn.SpectralNorm{Layer: nn.Dense{Units: out}}))
		identity := make([]float64, in*in)
		for i := range in {
			identity[i*in+i] = 1
		}
		applied := make([]float64, in*out)
		must(0, must(hvp.CompileFunc(must(net.Apply(batch(g, "x", identity, in, in))), nil)).Eval(applied, nil))
		var svd mat.SVD
		svd.Factorize(mat.NewDense(in, out, applied), mat.SVDNone)
		if norm := svd.Values(nil)[0]; math.Abs(norm-0.995) > 0.005+1e-9 {
			t.Errorf("a layer of %v has the norm %v", size, norm)
		}
	}
}

func TestAModernNetsGradientAgreesWithDifferences(t *testing.T) {
	g, conv := gorgonia.NewGraph(), nn.SpectralNorm{Layer: nn.Conv{Channels: 2, Kernel: 3, Pad: 1}}
	net := must(nn.NewSequential(g, "net", tensor.Float64, []int{2, 3, 3}, nn.GlorotNormal(1, 1),
		nn.Residual{Layers: []nn.Layer{conv, nn.Conditioned{Width: 3}, nn.Tanh, conv}}, nn.Dense{Units: 2}, nn.Custom(gain), nn.Projection{Width: 3}))
	y := must(net.ApplyGiven(batch(g, "x", normals(4*18), 4, 18), batch(g, "condition", normals(4*3), 4, 3)))
	game := must(hvp.Compile(must(gorgonia.Mean(must(gorgonia.Square(y)))), net.Params()[:2], net.Params()[2:]))
	z := game.Params()
	got := make([]float64, len(z))
	want := fd.Gradient(nil, func(z []float64) float64 { return must(game.Grad(got, z)) }, z, &fd.Settings{Formula: fd.Central})
	if must(game.Grad(got, z)); !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("the gradient is %.4g, and differences give %.4g", got, want)
	}
}

func TestAWrongBlockNamesItsCure(t *testing.T) {
	for want, layer := range map[string]nn.Layer{
		"give it a Shortcut":    nn.Residual{Layers: []nn.Layer{nn.Dense{Units: 5}}},
		"layer 0 of its Layers": nn.Residual{Layers: []nn.Layer{nil}},
		"give it a Dense":       nn.SpectralNorm{Layer: nn.Tanh},
		"one for each element":  nn.Custom(gain),
		"with ApplyGiven":       nn.Projection{Width: 2},
	} {
		g := gorgonia.NewGraph()
		net, err := nn.NewSequential(g, "net", tensor.Float64, []int{3}, counting, layer)
		if err == nil {
			_, err = net.Apply(batch(g, "x", normals(6), 2, 3))
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
