package nn

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

func TestMLPOnGorgoniasMachineAgreesWithGonum(t *testing.T) {
	for _, batch := range []int{1, 4} {
		g := gorgonia.NewGraph()
		net, err := NewMLP(g, "net", tensor.Float64, []int{3, 5, 5, 2}, GlorotUniform(1, 2))
		if err != nil {
			t.Fatal(err)
		}
		rows := floats.Span(make([]float64, 3*batch), -1, 2)
		want, params := mat.NewDense(batch, 3, slices.Clone(rows)), net.Params()
		for i := 0; i < len(params); i += 2 {
			weights, bias := params[i].Value().(*tensor.Dense), params[i+1].Value().(*tensor.Dense).Float64s()
			floats.Span(bias, -0.5, 0.3)
			var next mat.Dense
			next.Mul(want, mat.NewDense(weights.Shape()[0], weights.Shape()[1], weights.Float64s()))
			next.Apply(func(_, j int, x float64) float64 {
				if i == len(params)-2 {
					return x + bias[j]
				}
				return math.Tanh(x + bias[j])
			}, &next)
			want = &next
		}

		out, err := net.Apply(gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(batch, 3), tensor.WithBacking(rows)), gorgonia.WithName("in")))
		if err != nil {
			t.Fatal(err)
		}
		if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
			t.Fatal(err)
		}
		if got := out.Value().Data().([]float64); !floats.EqualApprox(got, want.RawMatrix().Data, 1e-12) {
			t.Errorf("batch %d: got %v, want %v", batch, got, want.RawMatrix().Data)
		}
	}
}

func TestInitializersAreSeededAndHaveGlorotsVariance(t *testing.T) {
	for name, glorot := range map[string]func(uint64, float64) Initializer{"uniform": GlorotUniform, "normal": GlorotNormal} {
		draw := func(seed uint64, layer int) []float64 {
			weights := make([]float64, 100*300)
			glorot(seed, 2)(weights, make([]float64, 300), layer)
			return weights
		}
		if !slices.Equal(draw(1, 0), draw(1, 0)) || slices.Equal(draw(1, 0), draw(2, 0)) || slices.Equal(draw(1, 0), draw(1, 1)) {
			t.Errorf("%s: the weights must follow from the seed and the layer", name)
		}
		if mean, variance := stat.MeanVariance(draw(1, 0), nil); math.Abs(mean) > 0.004 || math.Abs(variance/(4*2.0/400)-1) > 0.03 {
			t.Errorf("%s: mean %v, variance %v", name, mean, variance)
		}
	}
}

func TestBadNetsAreRefused(t *testing.T) {
	g, init := gorgonia.NewGraph(), GlorotUniform(1, 1)
	net, _ := NewMLP(g, "taken", tensor.Float32, []int{2, 1}, init)
	build := func(name string, dtype tensor.Dtype, init Initializer, widths ...int) error {
		_, err := NewMLP(g, name, dtype, widths, init)
		return err
	}
	_, wrongInput := net.Apply(gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("in"), gorgonia.WithShape(4, 3)))
	for want, err := range map[string]error{
		"another name": build("taken", tensor.Float32, init, 2, 1),
		"at least":     build("a", tensor.Float32, init, 2),
		"positive":     build("a", tensor.Float32, init, 2, 0, 1),
		"keep a layer": build("a", tensor.Float32, init, 2, math.MaxInt),
		"at most":      build("a", tensor.Float32, init, math.MaxInt, math.MaxInt),
		"Float64":      build("a", tensor.Int, init, 2, 1),
		"initialiser":  build("a", tensor.Float32, nil, 2, 1),
		"2 columns":    wrongInput,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
