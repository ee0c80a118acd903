package hvp

import (
	"maps"
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

// documentedOps returns the functions in the second column of the manual's table of ops.
func documentedOps() (names []string) {
	_, table, _ := strings.Cut(string(ok(os.ReadFile("../docs/hvp.md"))), "## Ops")
	table, _, _ = strings.Cut(table, "\n## ")
	for _, row := range regexp.MustCompile(`(?m)^\|[^|]*\|([^|]*)\|`).FindAllStringSubmatch(table, -1) {
		for _, name := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(row[1], -1) {
			names = append(names, name[1])
		}
	}
	slices.Sort(names)
	return names
}

func TestTheTableOfOpsIsTrue(t *testing.T) {
	documented, tested := documentedOps(), newGrower(0, tensor.Float64).moveNames()
	if !slices.Equal(documented, tested) {
		t.Fatalf("docs/hvp.md lists\n%v\nbut the tests build\n%v", documented, tested)
	}
	unused := newLowering(tensor.Float64, options{}, false).rules
	delete(unused, gradientName)
	delete(unused, merging.OpName)
	var visit func(node)
	visit = func(n node) {
		delete(unused, opName(n))
		for _, kid := range children(n) {
			visit(kid)
		}
	}
	for _, name := range documented {
		t.Run(name, func(t *testing.T) {
			var count tally
			for seed := range uint64(12) {
				if f := count.check(t, seed, func(g *grower) node {
					if seed%6 == 5 && !slices.Contains([]string{"Dropout", "MaxPool1D", "MaxPool2D", "BatchNorm", "GroupNorm", "ByIndices", "InverseSqrt", "Log2", "At", "OuterProd"}, name) {
						return g.penalty(g.grow(name))
					}
					return g.grow(name)
				}); f != nil {
					visit(f)
				}
			}
			if count.refused > 0 || count.valued+count.random < 6 {
				t.Errorf("too few graphs were compared: %+v", count)
			}
		})
	}
	if len(unused) > 0 {
		t.Errorf("no function in docs/hvp.md builds the ops %v", slices.Sorted(maps.Keys(unused)))
	}
}

func TestValuesAndDerivativesAtAwkwardPoints(t *testing.T) {
	inf := math.Inf(1)
	pow := func(c float64) func(*grower, node) (node, error) {
		return func(g *grower, x node) (node, error) {
			return gorgonia.Pow(x, gorgonia.NodeFromAny(g.graph, number(g.dtype, c), gorgonia.WithName("exponent")))
		}
	}
	logSumExp := plain(func(x node) (node, error) { return gorgonia.Log(must(gorgonia.Sum(must(gorgonia.Exp(x))))) })
	// want is f, ∇f and H·(1, 0) for the sum of the op's result.
	for name, c := range map[string]struct {
		op       func(*grower, node) (node, error)
		at, want []float64
	}{
		"x^0":                {pow(0), []float64{0, -3}, []float64{2, 0, 0, 0, 0}},
		"x^1":                {pow(1), []float64{0, -3}, []float64{-3, 1, 1, 0, 0}},
		"x^2":                {pow(2), []float64{0, -3}, []float64{9, 0, -6, 2, 0}},
		"0^x":                {func(g *grower, x node) (node, error) { return gorgonia.Pow(g.constant(0), x) }, []float64{2, 3}, make([]float64, 5)},
		"abs":                {plain(gorgonia.Abs), []float64{0, -3}, []float64{3, 0, -1, 0, 0}},
		"ReLU":               {plain(gorgonia.Rectify), []float64{0, -3}, []float64{0, 1, 0, 0, 0}},
		"only a step":        {plain(func(x node) (node, error) { return gorgonia.Sign(must(gorgonia.Tanh(x))) }), []float64{0, -3}, []float64{-1, 0, 0, 0, 0}},
		"tied maxima":        {plain(func(x node) (node, error) { return gorgonia.Max(x) }), []float64{2, 2}, []float64{2, 1, 0, 0, 0}},
		"masked maximum":     {plain(func(x node) (node, error) { return gorgonia.Max(x) }), []float64{-inf, 2}, []float64{2, 0, 1, 0, 0}},
		"large log-sum-exp":  {logSumExp, []float64{1000, 1000}, []float64{1000 + math.Ln2, 0.5, 0.5, 0.25, -0.25}},
		"masked log-sum-exp": {logSumExp, []float64{-1000, -inf}, []float64{-1000, 1, 0, 0, 0}},
		"log-sum-exp by hand": {plain(func(x node) (node, error) {
			rows := must(gorgonia.Reshape(must(gorgonia.Concat(0, x, x)), tensor.Shape{2, 2}))
			top := must(gorgonia.Max(rows, 1))
			rest := must(gorgonia.BroadcastSub(rows, top, nil, []byte{1}))
			return gorgonia.Add(must(gorgonia.Log(must(gorgonia.Sum(must(gorgonia.Exp(rest)), 1)))), top)
		}), []float64{1000, 1000}, []float64{2000 + 2*math.Ln2, 1, 1, 0.5, -0.5}},
		"log of 1 + exp": {func(g *grower, x node) (node, error) {
			return gorgonia.Log(must(gorgonia.Add(g.constant(1), must(gorgonia.Exp(x)))))
		}, []float64{1000, -1000}, []float64{1000, 1, 0, 0, 0}},
		"large log-softmax": {plain(func(x node) (node, error) { return gorgonia.LogSoftMax(x) }), []float64{1000, 0}, []float64{-1000, -1, 1, 0, 0}},
		"log of 1 − sigmoid": {func(g *grower, x node) (node, error) {
			return gorgonia.Log(must(gorgonia.Sub(g.constant(1), must(gorgonia.Sigmoid(x)))))
		}, []float64{100, -100}, []float64{-100, -1, 0, 0, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
				g := newGrower(1, dtype)
				x := g.input(2)
				game := ok(Compile(must(gorgonia.Sum(must(c.op(g, x)))), gorgonia.Nodes{x}, nil))
				ok(0, game.SetParams(c.at))
				assertNear(t, "f, ∇f and Hv", results(game, []float64{1, 0}), c.want, 4*game.Precision())
			}
		})
	}
}

func TestNaNsAreNotHidden(t *testing.T) {
	for _, name := range newGrower(1, tensor.Float64).moveNames() {
		g := newGrower(2, tensor.Float64)
		game := ok(g.compile(g.apply(plain(g.moves()[name]), 3, 4)))
		z := game.Params()
		if f := ok(game.Grad(z, slices.Repeat([]float64{math.NaN()}, len(z)))); !math.IsNaN(f) {
			t.Errorf("%s of NaN gives f = %v", name, f)
		}
	}
}

func TestReLUsAreOneStepOfTheTape(t *testing.T) {
	for _, name := range []string{"Rectify", "LeakyRelu"} {
		g, l := newGrower(1, tensor.Float32), newLowering(tensor.Float32, options{}, false)
		x := must(gorgonia.Mul(g.input(9, 2), g.input(2, 3)))
		y := ok(l.lower(must(g.moves()[name](x))))
		args := reflect.ValueOf(l.tape).FieldByName("nodes").Index(int(y.value)).FieldByName("args")
		if args.Len() != 1 || args.Index(0).Int() != int64(l.done[x].value) {
			t.Errorf("%s has the operands %v, want only %v", name, args, l.done[x].value)
		}
	}
}

func TestABatchKeepsItsSamplesSideBySide(t *testing.T) {
	g, l := newGrower(1, tensor.Float32), newLowering(tensor.Float32, options{}, false)
	layer := func(x node, width int) node {
		w := g.input(x.Shape()[1], width)
		l.done[w] = operand{value: l.tape.Param(sizeOf(w.Shape())), shape: w.Shape()}
		return must(gorgonia.Mul(x, w))
	}
	labels := g.input(16, 3)
	wide, narrow := layer(labels, 4), layer(labels, 1)
	for name, n := range map[string]node{
		"concat":             must(gorgonia.Concat(1, labels, wide)),
		"concat of a column": must(gorgonia.Concat(1, narrow, labels)),
		"concat of batches":  must(gorgonia.Concat(0, g.input(16, 4), wide)),
		"slice":              must(gorgonia.Slice(wide, nil, gorgonia.S(1, 3))),
		"softmax":            must(gorgonia.SoftMax(wide)),
		"scaled rows":        must(gorgonia.BroadcastHadamardProd(labels, narrow, nil, []byte{1})),
	} {
		if !ok(l.lower(n)).flipped {
			t.Errorf("%s is stored row-major", name)
		}
	}
}

func TestReadNodesAreIgnored(t *testing.T) {
	m := newTestGAN(1, tensor.Float64, 5, 2, 1, 3)
	want, wantGrad := gorgoniaRun(t, m.f, slices.Concat(m.x, m.y))
	game := ok(Compile(m.f, m.x, m.y))
	assertNear(t, "f and ∇f after Read, Grad and a run", results(game, game.Params())[:1+len(wantGrad)], append([]float64{want}, wantGrad...), 1e-12)
}
