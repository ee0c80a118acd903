package hvp

import (
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/nn"
)

// ramp returns an input that holds 0, 1, 2 and so on.
func ramp(g *gorgonia.ExprGraph, shape ...int) node {
	return gorgonia.NodeFromAny(g, dense(tensor.Float64, tensor.Range(tensor.Float64, 0, sizeOf(shape)).([]float64), shape...), gorgonia.WithName("ramp"))
}

func mean(x node) node     { return must(gorgonia.Mean(x)) }
func minus(a, b node) node { return must(gorgonia.Sub(a, b)) }
func dot(a, b node) node   { return must(gorgonia.Sum(must(gorgonia.HadamardProd(a, b)))) }

// gap returns the mean square of a − b.
func gap(a, b node) node { return mean(must(gorgonia.Square(minus(a, b)))) }

// mask returns 40 zeros, but for a one.
func mask(at int) *tensor.Dense {
	t := dense(tensor.Float64, nil, 40)
	t.SetF64(at, 1)
	return t
}

// In each case, apart is the identity or the cure.
func TestMergedNodesAreRefusedAndTheCureGivesTheRightValue(t *testing.T) {
	type graph = *gorgonia.ExprGraph
	for name, c := range map[string]struct {
		build func(g graph, apart func(node) node) node
		words string
		want  float64
	}{
		"slices": {func(g graph, apart func(node) node) node {
			x := ramp(g, 512)
			return minus(mean(must(gorgonia.Slice(x, gorgonia.S(256, 512)))), mean(must(gorgonia.Slice(apart(x), gorgonia.S(0, 256)))))
		}, "256 apart", 256},
		"columns, the first unused": {func(g graph, apart func(node) node) node {
			x := ramp(g, 2, 300)
			mean(must(gorgonia.Slice(x, nil, gorgonia.S(3))))
			return mean(must(gorgonia.Slice(apart(x), nil, gorgonia.S(259))))
		}, "256 apart", 409},
		"softmaxes": {func(g graph, apart func(node) node) node {
			x := ramp(g, 3)
			must(gorgonia.LogSoftMax(x))
			return dot(x, must(gorgonia.SoftMax(apart(x))))
		}, "take Exp", 1.5752},
		"softmaxes of a net applied twice": {func(g graph, apart func(node) node) node {
			x := ramp(g, 3)
			must(gorgonia.SoftMax(must(gorgonia.Abs(x))))
			return mean(must(gorgonia.LogSoftMax(apart(must(gorgonia.Abs(x))))))
		}, "take Exp", -1.4076},
		"softmaxes, after a machine": {func(g graph, apart func(node) node) node {
			x := ramp(g, 3)
			must(gorgonia.SoftMax(x))
			f := mean(must(gorgonia.LogSoftMax(apart(x))))
			ok(0, gorgonia.NewTapeMachine(g).Close())
			return f
		}, "take Exp", -1.4076},
		"two masks for one net": {func(g graph, apart func(node) node) node {
			x := gorgonia.NodeFromAny(g, tensor.Ones(tensor.Float64, 200, 200), gorgonia.WithName("ones"))
			net := func(x node) node { return must(gorgonia.Neg(must(gorgonia.Dropout(must(gorgonia.Abs(x)), 0.5)))) }
			return gap(net(x), net(apart(x)))
		}, "rate and mask", 2},
		"random nodes": {func(g graph, apart func(node) node) node {
			return gap(apart(gorgonia.GaussianRandomNode(g, tensor.Float64, 0, 1, 200, 200)), apart(gorgonia.GaussianRandomNode(g, tensor.Float64, 0, 2, 200, 200)))
		}, "as you make it", 5},
		"random nodes with names, through one net": {func(g graph, apart func(node) node) node {
			net := func(name string) node {
				noise := gorgonia.GaussianRandomNode(g, tensor.Float64, 0, 1, 200, 200)
				gorgonia.WithName(name)(noise)
				return must(gorgonia.Neg(apart(noise)))
			}
			return gap(net("first"), net("second"))
		}, "named after it was made", 2},
		"dilations": {func(g graph, apart func(node) node) node {
			x := ramp(g, 1, 1, 1, 4)
			patches := func(x node, dilation int) node {
				return mean(must(gorgonia.Im2Col(x, []int{1, 2}, []int{0, 0}, []int{1, 4}, []int{1, dilation})))
			}
			return minus(patches(x, 2), patches(apart(x), 1))
		}, "dilation", 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := valueOf(c.build(gorgonia.NewGraph(), func(x node) node { return x }))
			assertError(t, err, c.words, "hvp.Repeated")
			cured := c.build(gorgonia.NewGraph(), func(x node) node { return must(Distinct(x)) })
			assertNear(t, "the cured value", ok(valueOf(cured)), []float64{c.want}, 0.02)
		})
	}
}

func TestMergedLeavesAreRefused(t *testing.T) {
	for words, leaf := range map[string]func(*gorgonia.ExprGraph, *tensor.Dense) node{
		"without a name was made twice": func(g *gorgonia.ExprGraph, t *tensor.Dense) node { return gorgonia.NodeFromAny(g, t) },
		`"mask" of shape (40) was made twice`: func(g *gorgonia.ExprGraph, t *tensor.Dense) node {
			return gorgonia.NodeFromAny(g, t, gorgonia.WithName("mask"))
		},
		"without a name is used twice": func(_ *gorgonia.ExprGraph, t *tensor.Dense) node { return gorgonia.NewConstant(t) },
	} {
		g := gorgonia.NewGraph()
		x := ramp(g, 40)
		_, err := valueOf(minus(dot(x, leaf(g, mask(20))), dot(x, leaf(g, mask(19)))))
		assertError(t, err, words, "name of its own")
	}
}

func TestRepeatsThatAreHarmlessOrMeantAreTaken(t *testing.T) {
	type graph = *gorgonia.ExprGraph
	for name, c := range map[string]struct {
		build func(g graph) node
		want  float64
	}{
		"a net applied again for a second loss": {func(g graph) node {
			x := ramp(g, 3)
			net := func() node { return dot(x, must(gorgonia.SoftMax(must(gorgonia.Abs(x))))) }
			must(gorgonia.Square(net()))
			return must(gorgonia.Neg(net()))
		}, -1.5752},
		"a slice with no other 256 away": {func(g graph) node {
			x := ramp(g, 300)
			return dot(must(gorgonia.Slice(x, gorgonia.S(100, 102))), must(gorgonia.Slice(x, gorgonia.S(100, 102))))
		}, 20201},
		"constant labels": {func(g graph) node {
			p := must(gorgonia.Sigmoid(gorgonia.NodeFromAny(g, dense(tensor.Float64, nil, 40), gorgonia.WithName("logits"))))
			return mean(must(gorgonia.BinaryXent(p, g.Constant(mask(20)))))
		}, 0.6931},
		"the same labels for two losses": {func(g graph) node {
			x, ones := gorgonia.NodeFromAny(g, dense(tensor.Float64, nil, 40), gorgonia.WithName("logits")), g.Constant(tensor.Ones(tensor.Float64, 40))
			must(gorgonia.BinaryXent(must(gorgonia.Sigmoid(must(gorgonia.Neg(x)))), ones))
			return mean(must(gorgonia.BinaryXent(must(gorgonia.Sigmoid(x)), ones)))
		}, 0.6931},
		"a marked softmax": {func(g graph) node {
			x := ramp(g, 3)
			return dot(must(gorgonia.SoftMax(x)), Repeated(must(gorgonia.SoftMax(x))))
		}, 0.5105},
		"a marked constant": {func(g graph) node {
			x, c := ramp(g, 40), Repeated(gorgonia.NewConstant(mask(20)))
			return minus(dot(must(gorgonia.Square(x)), c), dot(x, c))
		}, 380},
	} {
		t.Run(name, func(t *testing.T) {
			assertNear(t, "the value", ok(valueOf(c.build(gorgonia.NewGraph()))), []float64{c.want}, 1e-4)
		})
	}
}

func TestANetWithDropoutMayBeAppliedAgain(t *testing.T) {
	ones := func(g *gorgonia.ExprGraph, name string) node {
		return gorgonia.NodeFromAny(g, tensor.Ones(tensor.Float64, 200, 200), gorgonia.WithName(name))
	}
	for name, c := range map[string]struct {
		build func(x node, layer func(node) node) node
		mode  Option
		want  float64
	}{
		"it starts with the Dropout": {func(x node, layer func(node) node) node {
			must(gorgonia.Square(layer(x)))
			return mean(layer(x))
		}, Training(), 1},
		"in two terms of a sum": {func(x node, layer func(node) node) node {
			return minus(mean(must(gorgonia.Square(layer(must(gorgonia.Abs(x)))))), mean(layer(must(gorgonia.Abs(x)))))
		}, Training(), 1},
		"in inference": {func(x node, layer func(node) node) node { return gap(layer(x), must(gorgonia.Neg(layer(x)))) }, Inference(), 4},
	} {
		g := gorgonia.NewGraph()
		weights := ones(g, "weights")
		f := c.build(ones(g, "x"), func(x node) node { return must(gorgonia.HadamardProd(must(gorgonia.Dropout(x, 0.5)), weights)) })
		got := []float64{0}
		ok(0, ok(CompileFunc(f, nil, c.mode)).Eval(got, nil))
		assertNear(t, name, got, []float64{c.want}, 0.02)
	}
}

func TestOurLayersNeverMerge(t *testing.T) {
	ones := func(weights, _ []float64, _ int) { copy(weights, flat(tensor.Ones(tensor.Float64, len(weights), 2))) }
	apply := func(x node, name string, layer nn.Layer) node {
		return must(ok(nn.NewSequential(x.Graph(), name, tensor.Float64, x.Shape()[1:], ones, layer)).Apply(x))
	}
	x := gorgonia.NodeFromAny(gorgonia.NewGraph(), tensor.Ones(tensor.Float64, 200, 200), gorgonia.WithName("ones"))
	// Independent masks differ by the sum of their variances, p/(1 − p) each.
	assertNear(t, "two Dropouts", ok(valueOf(gap(apply(x, "a", nn.Dropout{Rate: 0.2}), apply(x, "b", nn.Dropout{Rate: 0.5})))), []float64{1.25}, 0.02)
	if got := len(Statistics(apply(x, "c", nn.BatchNorm{}), apply(x, "d", nn.BatchNorm{}))); got != 4 {
		t.Errorf("two BatchNorms have %d tensors of statistics", got)
	}

	signal := ramp(gorgonia.NewGraph(), 1, 1, 4)
	var outputs gorgonia.Nodes
	for i, dilation := range []int{1, 2, 1, 3} {
		outputs = append(outputs, apply(signal, string(rune('a'+i)), nn.Conv{Channels: 1, Kernel: 2, Stride: 4, Dilation: dilation}))
	}
	assertNear(t, "four convolutions", ok(valueOf(must(gorgonia.Concat(0, outputs...)))), []float64{1, 2, 1, 3}, 0)
}

func TestGorgoniaDifferentiatesThroughDistinct(t *testing.T) {
	x := ramp(gorgonia.NewGraph(), 3)
	f, gradient := gorgoniaRun(t, dot(x, must(gorgonia.Square(must(Distinct(x))))), gorgonia.Nodes{x})
	assertNear(t, "f and ∇f", append(gradient, f), []float64{0, 3, 12, 9}, 0)
}
