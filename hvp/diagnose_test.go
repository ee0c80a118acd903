package hvp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

func vector(g *gorgonia.ExprGraph, name string, data ...float64) node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking(data)), gorgonia.WithName(name))
}

func TestWeightsThatShareMemoryAreRefused(t *testing.T) {
	data, matrix, scalar := make([]float64, 6), dense(tensor.Float64, nil, 3, 2), gorgonia.NewF64(1)
	part := func(from, to int) gorgonia.Value { return tensor.New(tensor.WithBacking(data[from:to])) }
	column := func(i int) gorgonia.Value { return ok(matrix.Slice(nil, gorgonia.S(i))) }
	for name, c := range map[string]struct {
		a, b   gorgonia.Value
		shared bool
	}{
		"one tensor": {matrix, matrix, true}, "one scalar": {scalar, scalar, true}, "overlapping": {part(0, 4), part(3, 6), true},
		"a view": {matrix, column(1), true}, "side by side": {part(0, 3), part(3, 6), false}, "two columns": {column(0), column(1), false},
	} {
		g := gorgonia.NewGraph()
		a, b := gorgonia.NodeFromAny(g, c.a, gorgonia.WithName("first")), gorgonia.NodeFromAny(g, c.b, gorgonia.WithName("second"))
		_, err := Compile(must(gorgonia.Add(must(gorgonia.Sum(a)), must(gorgonia.Sum(b)))), gorgonia.Nodes{a}, gorgonia.Nodes{b})
		if c.shared {
			assertError(t, err, "first", "second", "one node in both places")
		} else if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}

	g := gorgonia.NewGraph()
	a, b := vector(g, "a", 1, 2), vector(g, "b", 3, 4)
	game := ok(Compile(must(gorgonia.Mul(a, b)), gorgonia.Nodes{a, b}, nil))
	ok(0, gorgonia.Let(b, a.Value()))
	assertError(t, game.SetParams(make([]float64, 4)), "share their memory")
}

func TestUnusedListsTheWeightsThatNoDerivativeReaches(t *testing.T) {
	g := gorgonia.NewGraph()
	used, absent, stepped := vector(g, "used", 1, 2), vector(g, "absent", 1, 2), vector(g, "stepped", 1, 2)
	game := ok(Compile(must(gorgonia.Mul(used, must(gorgonia.Sign(stepped)))), gorgonia.Nodes{absent, used}, gorgonia.Nodes{stepped}))
	if got := game.Unused(); !slices.Equal(got, gorgonia.Nodes{absent, stepped}) {
		t.Errorf("the unused weights are %v", got)
	}
}

func TestDiagnoseNamesTheCause(t *testing.T) {
	norm := func(p int) unaryOp { return func(x node) (node, error) { return gorgonia.Norm(x, 0, p) } }
	for name, c := range map[string]struct {
		op    unaryOp
		batch []float64
		words string
	}{
		"2-norm": {norm(2), []float64{0, 0}, "small constant under the root"}, "3-norm": {norm(3), []float64{0, 0}, "root at 0"},
		"log": {gorgonia.Log, []float64{0, 1}, "logarithm of 0"}, "inverse": {gorgonia.Inverse, []float64{0, 1}, "divides by 0"},
		"exp": {gorgonia.Exp, []float64{1000, 1}, "overflows"}, "negative root": {gorgonia.Sqrt, []float64{-1, 1}, "isn't positive"},
		"batch":          {norm(2), []float64{math.NaN(), 0}, `"batch" holds a NaN`},
		"infinite batch": {gorgonia.Sin, []float64{math.Inf(1), 0}, `"batch" holds a NaN or an infinity`},
		"norm after a mask": {func(x node) (node, error) {
			return gorgonia.Sqrt(must(gorgonia.Exp(must(gorgonia.Add(x, vector(x.Graph(), "mask", 0, math.Inf(-1)))))))
		}, []float64{1, 1}, "root at 0"},
		"the cure": {func(x node) (node, error) {
			return gorgonia.Sqrt(must(gorgonia.Add(must(gorgonia.Sum(must(gorgonia.Square(x)))), gorgonia.NewConstant(1e-12))))
		}, []float64{0, 0}, ""},
		"log-sum-exp": {func(x node) (node, error) { return gorgonia.Log(must(gorgonia.Sum(must(gorgonia.Exp(x))))) }, []float64{1000, 1}, ""},
	} {
		g := gorgonia.NewGraph()
		w, batch := vector(g, "w", 1, 1), vector(g, "batch", 1, 1)
		game := ok(Compile(must(gorgonia.Sum(must(c.op(must(gorgonia.HadamardProd(w, batch)))))), gorgonia.Nodes{w}, nil))
		ok(0, game.Bind(batch, tensor.New(tensor.WithBacking(c.batch))))
		isFinite := !slices.ContainsFunc(results(game, []float64{1, 1}), func(x float64) bool { return math.IsNaN(x - x) })
		if got := game.Diagnose(); isFinite != (got == "") || !strings.Contains(got, c.words) {
			t.Errorf("%s: finite is %v, and the diagnosis %q; want one that says %q", name, isFinite, got, c.words)
		}
	}
}
