package hvp

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/nn"
)

func TestRandomNodesHaveTheirDistributions(t *testing.T) {
	const n = 20000
	g := gorgonia.NewGraph()
	named := func(name string, n node) node {
		gorgonia.WithName(name)(n)
		return n
	}
	ones := gorgonia.NodeFromAny(g, tensor.Ones(tensor.Float64, n/4, 4), gorgonia.WithName("ones"))
	var seen [][]float64
	for _, c := range []struct {
		node           node
		mean, variance float64
	}{
		{named("normal", gorgonia.GaussianRandomNode(g, tensor.Float64, 1, 2, n)), 1, 4},
		{named("another", gorgonia.GaussianRandomNode(g, tensor.Float64, 1, 2, n)), 1, 4},
		{named("uniform", gorgonia.UniformRandomNode(g, tensor.Float64, -1, 5, n)), 2, 3},
		{named("binomial", gorgonia.BinomialRandomNode(g, tensor.Float64, 10, 0.3, n)), 3, 2.1},
		{named("dropout", must(gorgonia.Dropout(ones, 0.2))), 1, 0.25},
		{named("second dropout", must(gorgonia.Dropout(must(gorgonia.Reshape(ones, ones.Shape())), 0.2))), 1, 0.25},
	} {
		draws := ok(valueOf(c.node))
		mean, variance := stat.MeanVariance(draws, nil)
		assertNear(t, c.node.Name(), []float64{mean, variance}, []float64{c.mean, c.variance}, 0.03)
		for _, earlier := range seen {
			if r := stat.Correlation(draws, earlier, nil); math.Abs(r) > 0.03 {
				t.Errorf("%s has the correlation %.2f with an earlier node", c.node.Name(), r)
			}
		}
		seen = append(seen, draws)
	}
}

func TestDrawsFollowFromSeedStepAndSlot(t *testing.T) {
	g := newGrower(1, tensor.Float64)
	w := g.input(8, 5)
	dropped := must(gorgonia.Dropout(w, 0.5))
	// The gradient is the mask. The second loss lowers other nodes first.
	losses := []node{must(gorgonia.Sum(dropped)), must(gorgonia.Add(must(gorgonia.Sum(gorgonia.GaussianRandomNode(g.graph, g.dtype, 0, 1, 3))), must(gorgonia.Sum(dropped))))}
	mask := func(loss int, seed uint64, step, slot int) []float64 {
		game := ok(Compile(losses[loss], gorgonia.Nodes{w}, nil, Seed(seed)))
		_, err := game.Grad(game.Params(), game.Params())
		assertError(t, err, "random", "Redraw")
		game.Redraw(step, slot)
		first, again := results(game, game.Params()), results(game, game.Params())
		assertNear(t, "a second Grad", again, first, 0)
		game.Redraw(step, slot)
		assertError(t, game.HessVec(game.Params(), game.Params()), "call Grad")
		return first[1:41]
	}
	want := mask(0, 1, 2, 3)
	assertNear(t, "another loss's mask", mask(1, 1, 2, 3), want, 0)
	for _, other := range [][]float64{mask(0, 0, 2, 3), mask(0, 1, 0, 3), mask(0, 1, 2, 0)} {
		if slices.Equal(other, want) {
			t.Error("another seed, step or slot gives the same mask")
		}
	}

	sample, first, second := ok(CompileFunc(dropped, nil)), make([]float64, 40), make([]float64, 40)
	ok(0, sample.Eval(first, nil))
	ok(0, sample.Eval(second, nil))
	if slices.Equal(first, second) {
		t.Error("two Evals have one mask")
	}
	assertNear(t, "at inference", ok(valueOf(dropped, Inference())), flat(w.Value()), 0)
}

func TestBatchNormLeavesGorgoniasRunningStatistics(t *testing.T) {
	build := func() (*grower, node, node, *gorgonia.BatchNormOp) {
		g := newGrower(1, tensor.Float64)
		x := g.input(5, 3, 2, 2)
		y, scale, bias, op, err := gorgonia.BatchNorm(must(gorgonia.Exp(x)), g.perChannel(x), g.perChannel(x), 0.3, 1e-5)
		g.players[0] = gorgonia.Nodes{scale, bias}
		return g, x, ok(y, err), op
	}
	statistics := func(op *gorgonia.BatchNormOp) []float64 {
		mean, variance := op.Stats()
		return flat(mean, variance)
	}
	g, x, y, ours := build()
	_, err := valueOf(y, Inference())
	assertError(t, err, "no running statistics")
	// A machine for sampling, made before training, sets the op's flag.
	ok(0, ours.SetTraining(false))
	game := ok(Compile(g.loss(y), gorgonia.Nodes{x}, nil))
	_, _, same, theirs := build()
	// Gorgonia's machine starts the statistics by this call.
	ok(0, theirs.SetTraining(true))
	for range 3 {
		results(game, game.Params())
		ok(0, game.SetParams(game.Params()))
		ok(0, game.SetParams(game.Params()))
		gorgoniaValue(same)
	}
	assertNear(t, "the running statistics", statistics(ours), statistics(theirs), 1e-14)

	// The scale shows that this is the same layer, on two samples.
	first := must(gorgonia.Exp(gorgonia.NodeFromAny(g.graph, dense(g.dtype, flat(x.Value())[:24], 2, 3, 2, 2), gorgonia.WithName("two"))))
	again, _, _, _, err := gorgonia.BatchNorm(first, g.players[0][0], g.players[0][1], 0.3, 1e-5)
	assertNear(t, "a second application", ok(valueOf(ok(again, err), Inference())), ok(valueOf(y))[:24], 1e-14)

	var sampled gorgonia.Value
	gorgonia.Read(y, &sampled)
	machine := gorgonia.NewTapeMachine(g.graph, gorgonia.EvalMode())
	defer machine.Close()
	ok(0, machine.RunAll())
	assertNear(t, "inference", ok(valueOf(y)), flat(sampled), 1e-14)
}

func TestGroupNormIsRightAtEverySizeAndWarnsWhereGorgoniaIsNot(t *testing.T) {
	for _, width := range []int{263, 264, 700} {
		g := newGrower(1, tensor.Float64)
		x := g.input(3, 2, 1, width)
		y := children(children(must(gorgonia.GroupNorm(must(gorgonia.Exp(x)), g.perChannel(x), g.perChannel(x), 2, 2, 0)))[0])[1]
		ours := ok(valueOf(y))
		for group := range slices.Chunk(ours, width) {
			mean, variance := stat.PopMeanVariance(group, nil)
			assertNear(t, "a group's mean and variance", []float64{mean, variance}, []float64{0, 1}, 1e-12)
		}
		if agree, warnings := floats.EqualApprox(ours, flat(gorgoniaValue(y)), 1e-9), ok(Compile(must(gorgonia.Sum(y)), nil, nil)).Warnings(); agree != (len(warnings) == 0) {
			t.Errorf("groups of %d: Gorgonia agrees: %v; the warnings are %q", width, agree, warnings)
		}
	}
}

func TestIndicesAreCheckedWithEachBatch(t *testing.T) {
	g := newGrower(1, tensor.Float32)
	table := g.input(4, 2)
	labels := gorgonia.NewVector(g.graph, tensor.Int, gorgonia.WithShape(3), gorgonia.WithName("labels"))
	game := ok(Compile(must(gorgonia.Sum(must(gorgonia.ByIndices(table, labels, 0)))), gorgonia.Nodes{table}, nil))
	bind := func(indices ...int) error { return game.Bind(labels, tensor.New(tensor.WithBacking(indices))) }
	ok(0, bind(3, 0, 3))
	assertError(t, bind(0, 4, 1), "labels", "index 4", "0 to 3")
	assertError(t, bind(0, -1, 1), "index -1")
	assertError(t, game.Bind(labels, dense(g.dtype, nil, 3)), "labels", "int")
	assertNear(t, "the gradient", results(game, game.Params())[1:9], []float64{1, 1, 0, 0, 0, 0, 2, 2}, 0)
}

// A Func is never split, so it checks the shards of a Game.
func TestEveryLayerKeepsItsThreadsUnderAGradientPenalty(t *testing.T) {
	const samples = 35
	for _, layer := range []nn.Layer{
		nn.Conv{Channels: 3, Kernel: 3, Stride: 2, Pad: 2, Dilation: 2}, nn.ConvTranspose{Channels: 3, Kernel: 3, Stride: 2}, nn.Upsample{Scale: 2},
		nn.MaxPool{Size: 3, Stride: 2}, nn.AveragePool{Size: 2}, nn.BatchNorm{}, nn.GroupNorm{Groups: 2}, nn.Dropout{Rate: 0.3}, nn.LeakyReLU,
	} {
		t.Run(fmt.Sprintf("%T", layer), func(t *testing.T) {
			g := newGrower(1, tensor.Float64)
			embedding := ok(nn.NewSequential(g.graph, "embedding", g.dtype, nil, nn.GlorotNormal(1, 1), nn.Embedding{Count: 5, Width: 49}, nn.Reshape{1, 7, 7}))
			critic := ok(nn.NewSequential(g.graph, "critic", g.dtype, []int{3, 7, 7}, nn.GlorotNormal(2, 1),
				nn.Conv{Channels: 24, Kernel: 3, Pad: 1}, layer, nn.Tanh, nn.Conv{Channels: 4, Kernel: 2}, nn.Dense{Units: 1}))
			g.players = [2]gorgonia.Nodes{embedding.Params(), critic.Params()}
			labels := gorgonia.NodeFromAny(g.graph, tensor.New(tensor.WithBacking(slices.Repeat([]int{0, 3, 1, 4, 3}, samples/5))), gorgonia.WithName("labels"))
			images := must(gorgonia.Concat(1, g.input(samples, 2, 7, 7), must(embedding.Apply(labels))))
			scores := must(critic.Apply(images))
			norms := must(gorgonia.Sqrt(must(gorgonia.Sum(must(gorgonia.Square(must(Gradient(scores, images)))), 1, 2, 3))))
			f := must(gorgonia.Add(must(gorgonia.Mean(scores)), must(gorgonia.Mean(norms))))

			game := ok(g.compile(f))
			if groups := reflect.ValueOf(game.program.compiled).Elem().FieldByName("groups").Len(); groups < 2 {
				t.Error("the batch isn't split")
			}
			const h = 1e-8
			z, whole := game.Params(), ok(CompileFunc(f, slices.Concat(g.players[:]...)))
			v := normals(g.rng, len(z))
			at := func(step float64) float64 {
				var value [1]float64
				whole.Redraw(0, 0)
				ok(0, whole.Eval(value[:], floats.AddScaledTo(slices.Clone(z), z, step, v)))
				return value[0]
			}
			got := results(game, v)
			assertNear(t, "f and its slope", []float64{got[0], floats.Dot(got[1:][:len(z)], v)}, []float64{at(0), (at(h) - at(-h)) / (2 * h)}, 1e-5)
			gradientAt := func(step float64) []float64 {
				gradient := make([]float64, len(z))
				ok(game.Grad(gradient, floats.AddScaledTo(slices.Clone(z), z, step, v)))
				return gradient
			}
			change := floats.SubTo(make([]float64, len(z)), gradientAt(h), gradientAt(-h))
			assertNear(t, "H·v", got[1+len(z):][:len(z)], floats.ScaleTo(change, 1/(2*h), change), 1e-5)
		})
	}
}
