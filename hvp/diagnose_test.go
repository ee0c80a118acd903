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

func TestMergedSoftmaxesAreRefusedOrWarnedOf(t *testing.T) {
	dot := func(a, b node) node { return must(gorgonia.Sum(must(gorgonia.HadamardProd(a, b)))) }
	soft, logSoft := func(x node) node { return must(gorgonia.SoftMax(x)) }, func(x node) node { return must(gorgonia.LogSoftMax(x)) }
	exp := func(x node) node { return must(gorgonia.Exp(x)) }
	// A want of NaN stands for a refusal.
	for name, c := range map[string]struct {
		loss     func(x, label node) node
		want     float64
		warnings int
	}{
		"cross-entropy after predictions": {func(x, label node) node { soft(x); return dot(label, logSoft(x)) }, math.NaN(), 0},
		"entropy":                         {func(x, _ node) node { return dot(soft(x), logSoft(x)) }, math.NaN(), 0},
		"divergence":                      {func(x, label node) node { return dot(soft(x), must(gorgonia.Sub(logSoft(x), label))) }, math.NaN(), 0},
		"cross-entropy, cured":            {func(x, label node) node { l := logSoft(x); exp(l); return dot(label, l) }, -2.4076, 0},
		"entropy, cured":                  {func(x, _ node) node { l := logSoft(x); return dot(exp(l), l) }, -0.8324, 0},
		"a square":                        {func(x, _ node) node { p := soft(x); return dot(p, p) }, 0.5105, 0},
		"the same op twice":               {func(x, label node) node { logSoft(x); return dot(label, logSoft(x)) }, -2.4076, 1},
		"a net applied twice": {func(x, label node) node {
			net := func() node { return soft(must(gorgonia.Abs(x))) }
			net()
			return dot(label, net())
		}, 0.09003, 0},
	} {
		t.Run(name, func(t *testing.T) {
			g := gorgonia.NewGraph()
			x := vector(g, "x", 1, 2, 3)
			game, err := Compile(c.loss(x, vector(g, "label", 1, 0, 0)), gorgonia.Nodes{x}, nil)
			if math.IsNaN(c.want) {
				assertError(t, err, "built twice", "Exp")
				return
			}
			assertNear(t, "f", results(ok(game, err), make([]float64, 3))[:1], []float64{c.want}, 1e-4)
			if got := game.Warnings(); len(got) != c.warnings {
				t.Errorf("the warnings are %q, want %d", got, c.warnings)
			}
		})
	}
}

func TestConstantsThatPrintAlikeAreWarnedOfAndInputsAreTheCure(t *testing.T) {
	for _, shape := range [][]int{{8}, {12}, {20}, {13, 3}, {3, 13}} {
		size := sizeOf(shape)
		// difference returns x[size/2] − x[size/2−1] = 1, by two masks.
		difference := func(newMask func(*gorgonia.ExprGraph, *tensor.Dense, string) node) (float64, []string) {
			g, counts := gorgonia.NewGraph(), tensor.Range(tensor.Float64, 0, size).([]float64)
			x := gorgonia.NodeFromAny(g, dense(tensor.Float64, counts, shape...), gorgonia.WithName("x"))
			element := func(name string, at int) node {
				mask := dense(tensor.Float64, nil, shape...)
				mask.SetF64(at, 1)
				return must(gorgonia.Sum(must(gorgonia.HadamardProd(x, newMask(g, mask, name)))))
			}
			game := ok(Compile(must(gorgonia.Sub(element("first", size/2), element("second", size/2-1))), gorgonia.Nodes{x}, nil))
			return results(game, counts)[0], game.Warnings()
		}
		f, warnings := difference(func(_ *gorgonia.ExprGraph, t *tensor.Dense, name string) node {
			return gorgonia.NewConstant(t, gorgonia.WithName(name))
		})
		if (f == 1) != (len(warnings) == 0) {
			t.Errorf("constants of shape %v give %v, with the warnings %q", shape, f, warnings)
		}
		f, _ = difference(func(g *gorgonia.ExprGraph, t *tensor.Dense, name string) node {
			return gorgonia.NodeFromAny(g, t, gorgonia.WithName(name))
		})
		if f != 1 {
			t.Errorf("inputs of shape %v give %v, want 1", shape, f)
		}
	}
}

func TestSlicesThatMergeAreWarnedOf(t *testing.T) {
	for half, warnings := range map[int]int{255: 0, 256: 1} {
		x := newGrower(1, tensor.Float64).input(2 * half)
		f := must(gorgonia.Mul(must(gorgonia.Slice(x, gorgonia.S(0, half))), must(gorgonia.Slice(x, gorgonia.S(half, 2*half)))))
		if got := ok(Compile(f, gorgonia.Nodes{x}, nil)).Warnings(); len(got) != warnings {
			t.Errorf("halves of %d give the warnings %q", half, got)
		}
	}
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
