package nn_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func batch(g *gorgonia.ExprGraph, name string, data []float64, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data)), gorgonia.WithName(name))
}

func normals(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// counting makes the weights 1, 2, 3 and so on, and the biases 100.
func counting(weights, bias []float64, _ int) {
	for i := range weights {
		weights[i] = float64(i + 1)
	}
	floats.AddConst(100, bias)
}

// valueOf computes y with hvp, and checks that Gorgonia's machine agrees.
func valueOf(t *testing.T, y *gorgonia.Node) []float64 {
	t.Helper()
	ours := make([]float64, y.Shape().TotalSize())
	must(0, must(hvp.CompileFunc(y, nil)).Eval(ours, nil))
	var theirs gorgonia.Value
	gorgonia.Read(y, &theirs)
	machine := gorgonia.NewTapeMachine(y.Graph())
	defer machine.Close()
	must(0, machine.RunAll())
	if got := tensor.Materialize(theirs.(tensor.Tensor)).(*tensor.Dense).Float64s(); !floats.EqualApprox(ours, got, 1e-9) {
		t.Errorf("hvp gives %.4g, and Gorgonia %.4g", ours, got)
	}
	return ours
}

func TestLayersGiveValuesWorkedOutByHand(t *testing.T) {
	for _, c := range []struct {
		layer   nn.Layer
		in, out []int
		x, want []float64
	}{
		{nn.Dense{Units: 2}, []int{1, 2}, []int{2}, []float64{1, 10}, []float64{131, 142}},
		{nn.Conv{Channels: 2, Kernel: 2, Stride: 2, Pad: 1}, []int{1, 3}, []int{2, 2}, []float64{1, 10, 20}, []float64{103, 170, 104, 200}},
		{nn.Conv{Channels: 1, Kernel: 2, Dilation: 2}, []int{1, 3, 3}, []int{1, 1, 1}, []float64{1, 9, 2, 9, 9, 9, 3, 9, 4}, []float64{130}},
		{nn.ConvTranspose{Channels: 1, Kernel: 3, Stride: 2}, []int{1, 2}, []int{1, 5}, []float64{1, 10}, []float64{101, 102, 113, 120, 130}},
		{nn.ConvTranspose{Channels: 1, Kernel: 4, Stride: 2, Pad: 1}, []int{1, 1, 1}, []int{1, 2, 2}, []float64{2}, []float64{112, 114, 120, 122}},
		{nn.Upsample{Scale: 2}, []int{1, 1, 2}, []int{1, 2, 4}, []float64{1, 2}, []float64{1, 1, 2, 2, 1, 1, 2, 2}},
		{nn.MaxPool{Size: 2}, []int{1, 2, 4}, []int{1, 1, 2}, []float64{1, 5, 2, 0, 3, 4, 1, 7}, []float64{5, 7}},
		{nn.AveragePool{Size: 2}, []int{1, 2, 6}, []int{1, 1, 3}, []float64{1, 5, 2, 0, 0, 0, 3, 4, 1, 7, 0, 4}, []float64{3.25, 2.5, 1}},
		{nn.AveragePool{Size: 2, Stride: 1}, []int{2, 3}, []int{2, 2}, []float64{1, 3, 7, 10, 30, 70}, []float64{2, 5, 20, 50}},
		{nn.GroupNorm{Groups: 2}, []int{4}, []int{4}, []float64{0, 100, 900, 500}, []float64{-1, 1, 1, -1}},
	} {
		for _, samples := range []int{1, 3} {
			t.Run(fmt.Sprintf("%T%v of %d", c.layer, c.layer, samples), func(t *testing.T) {
				g := gorgonia.NewGraph()
				net := must(nn.NewSequential(g, "net", tensor.Float64, c.in, counting, c.layer))
				y := must(net.Apply(batch(g, "x", slices.Repeat(c.x, samples), samples, len(c.x))))
				if got := valueOf(t, y); !slices.Equal(y.Shape()[1:], c.out) || !floats.EqualApprox(got, slices.Repeat(c.want, samples), 1e-6) {
					t.Errorf("got %v of shape %v", got, y.Shape())
				}
			})
		}
	}
}

func TestBatchNormStandardisesEachChannelOfAnyShape(t *testing.T) {
	for _, in := range [][]int{{2}, {2, 1}, {2, 1, 1}} {
		g := gorgonia.NewGraph()
		net := must(nn.NewSequential(g, "net", tensor.Float64, in, counting, nn.BatchNorm{}))
		if got := valueOf(t, must(net.Apply(batch(g, "x", []float64{0, 900, 100, 500}, 2, 2)))); !floats.EqualApprox(got, []float64{-1, 1, 1, -1}, 1e-6) {
			t.Errorf("samples of shape %v give %v", in, got)
		}
	}
}

func TestAConvolutionsGlorotWeightsCountTheKernelOnBothSides(t *testing.T) {
	for _, layer := range []nn.Layer{nn.Conv{Channels: 200, Kernel: 4}, nn.ConvTranspose{Channels: 200, Kernel: 4}} {
		net := must(nn.NewSequential(gorgonia.NewGraph(), "net", tensor.Float64, []int{3, 8, 8}, nn.GlorotUniform(1, 1), layer))
		// This is the bound of PyTorch's xavier_uniform_.
		got, want := slices.Max(net.Params()[0].Value().Data().([]float64)), math.Sqrt(6.0/(3*16+200*16))
		if math.Abs(got/want-1) > 0.01 {
			t.Errorf("%T: the weights reach %v, want %v", layer, got, want)
		}
	}
}

func TestAnEmbeddingGivesRowsOfItsTable(t *testing.T) {
	g := gorgonia.NewGraph()
	net := must(nn.NewSequential(g, "net", tensor.Float64, []int{2}, counting, nn.Embedding{Count: 3, Width: 2}))
	words := gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]int{2, 0, 1, 2})), gorgonia.WithName("words"))
	if got := valueOf(t, must(net.Apply(words))); !slices.Equal(got, []float64{5, 6, 1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v", got)
	}
}

// The batch is large enough to be split, so the normalisation's sums go from shard to shard.
func TestADeepNetWithAPenaltyHasRightDerivativesOnAnyThreads(t *testing.T) {
	const samples = 37
	g := gorgonia.NewGraph()
	generator := must(nn.NewSequential(g, "g", tensor.Float64, []int{3}, nn.GlorotNormal(1, 1),
		nn.Dense{Units: 72}, nn.Reshape{8, 3, 3}, nn.BatchNorm{}, nn.Tanh, nn.ConvTranspose{Channels: 7, Kernel: 4, Stride: 2, Pad: 1}, nn.BatchNorm{}, nn.Tanh,
		nn.Upsample{Scale: 2}, nn.Conv{Channels: 2, Kernel: 3, Pad: 1}))
	critic := must(nn.NewSequential(g, "d", tensor.Float64, []int{2, 12, 12}, nn.GlorotNormal(2, 1),
		nn.Conv{Channels: 6, Kernel: 3}, nn.GroupNorm{Groups: 2}, nn.Tanh, nn.AveragePool{Size: 2}, nn.BatchNorm{},
		nn.Conv{Channels: 3, Kernel: 2}, nn.MaxPool{Size: 2}, nn.Dense{Units: 1}))
	fake := must(generator.Apply(batch(g, "noise", normals(3*samples), samples, 3)))
	logits := must(critic.Apply(fake))
	loss := must(gorgonia.Add(must(gorgonia.Mean(must(gorgonia.Softplus(logits)))), must(gorgonia.Mean(must(gorgonia.Square(must(hvp.Gradient(logits, fake))))))))

	one, all := must(hvp.Compile(loss, generator.Params(), critic.Params(), hvp.Threads(1))), must(hvp.Compile(loss, generator.Params(), critic.Params()))
	z := one.Params()
	v := normals(len(z))
	// at returns f, ∇f and Hv at z + h·v.
	at := func(game *hvp.Game, h float64) []float64 {
		out := make([]float64, 1+2*len(z))
		out[0] = must(game.Grad(out[1:][:len(z)], floats.AddScaledTo(make([]float64, len(z)), z, h, v)))
		must(0, game.HessVec(out[1+len(z):], v))
		return out
	}
	const h = 1e-8
	exact, slope := at(one, 0), at(one, h)
	floats.Sub(slope, at(one, -h))
	floats.Scale(0.5/h, slope)
	if want := append([]float64{floats.Dot(exact[1:][:len(z)], v)}, exact[1+len(z):]...); !floats.EqualApprox(slope[:len(want)], want, 1e-5) {
		t.Errorf("the derivatives are %.2g from their differences", floats.Distance(slope[:len(want)], want, 2))
	}
	for range 4 {
		if !slices.Equal(at(all, 0), exact) {
			t.Fatal("threads change the results")
		}
	}
	if whole := valueOf(t, must(gorgonia.Reshape(loss, tensor.Shape{1}))); !floats.EqualApprox(whole, exact[:1], 1e-12) {
		t.Errorf("the loss is %v in shards, and %v whole", exact[0], whole)
	}
}

func TestALayerThatDoesNotFitIsNamed(t *testing.T) {
	for words, c := range map[string]struct {
		in    []int
		layer nn.Layer
	}{
		"put a Reshape":   {[]int{9}, nn.Conv{Channels: 1, Kernel: 3}},
		"no pixels":       {[]int{1, 2, 2}, nn.Conv{Channels: 1, Kernel: 3, Stride: 2}},
		"positive size":   {[]int{1, 4, 4}, nn.ConvTranspose{Kernel: 3}},
		"product is 9":    {[]int{9}, nn.Reshape{2, 4}},
		"divides":         {[]int{9}, nn.GroupNorm{Groups: 2}},
		"below 1":         {[]int{9}, nn.Dropout{Rate: 1}},
		"choose one of":   {[]int{9}, nn.Activation("swish")},
		"positive scale":  {[]int{1, 2, 2}, nn.Upsample{}},
		"no negative":     {[]int{1, 2, 2}, nn.MaxPool{}},
		"positive count":  {nil, nn.Embedding{Width: 2}},
		"keep a sample":   {[]int{1, 1, 1}, nn.Upsample{Scale: 20000}},
		"a sample to":     {[]int{1, 4, 4}, nn.Upsample{Scale: 1 << 62}},
		"gives samples":   {[]int{1, 4, 4}, nn.ConvTranspose{Channels: 1, Kernel: 2, Stride: 1 << 20}},
		"none above":      {[]int{1, 4, 4}, nn.Conv{Channels: 1, Kernel: 1 << 32}},
		"product is 4":    {[]int{4}, nn.Reshape{4, 1<<62 + 1}},
		"keep a layer to": {[]int{1 << 20}, nn.Dense{Units: 1 << 20}},
	} {
		_, err := nn.NewSequential(gorgonia.NewGraph(), "net", tensor.Float32, c.in, counting, nn.Tanh, c.layer)
		if err == nil || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "layer 1") {
			t.Errorf("got %v, want an error on layer 1 that says %q", err, words)
		}
	}
	g := gorgonia.NewGraph()
	if _, err := nn.NewSequential(g, "net", tensor.Float32, []int{1 << 32, 1 << 32}, counting, nn.Tanh); err == nil {
		t.Error("a sample whose size wraps to 0 is taken")
	}
	net := must(nn.NewSequential(g, "net", tensor.Float32, []int{2}, counting, nn.Dense{Units: 1}))
	for words, x := range map[string]*gorgonia.Node{"its own graph": nil, "(2, 2), not (2, 3)": batch(g, "wide", normals(6), 2, 3), "float64": batch(g, "double", normals(4), 2, 2)} {
		if _, err := net.Apply(x); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error that says %q", err, words)
		}
	}
}
