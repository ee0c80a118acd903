package hvp

import (
	"io"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/onnx"
)

// The values of exports are checked in onnx_peers_test.go.

func TestTheBatchSizeIsFreeUnlessSamplesMeetOrDiffer(t *testing.T) {
	plusRows := func(x node, values ...float32) node {
		all := slices.Concat(values, values, values, values)
		slices.Sort(all)
		return must(gorgonia.Add(x, gorgonia.NewConstant(tensor.New(tensor.WithShape(4, 4), tensor.WithBacking(all)))))
	}
	for name, c := range map[string]struct {
		build func(g *grower, x node) node
		free  bool
	}{
		"a narrow layer": {func(g *grower, x node) node { return must(gorgonia.Mul(x, g.input(4, 2))) }, true},
		"a square layer": {func(g *grower, x node) node { return must(gorgonia.Mul(x, g.input(4, 4))) }, true},
		"a last column": {func(_ *grower, x node) node {
			return must(gorgonia.Slice(must(gorgonia.Concat(1, x, must(gorgonia.Reshape(must(gorgonia.Sum(x, 1)), []int{4, 1})))), nil, gorgonia.S(4)))
		}, true},
		"a softmax": {func(_ *grower, x node) node { return must(gorgonia.SoftMax(x, 1)) }, true},
		"equal constants": {func(_ *grower, x node) node {
			return plusRows(x, 2, 2, 2, 2)
		}, true},
		"a row's own": {func(_ *grower, x node) node {
			return plusRows(x, 2, 2, 2, 3)
		}, false},
		"a row's weights": {func(g *grower, x node) node { return must(gorgonia.Add(x, g.input(4, 4))) }, false},
		"over the batch":  {func(_ *grower, x node) node { return must(gorgonia.SoftMax(x, 0)) }, false},
		"a transpose":     {func(_ *grower, x node) node { return must(gorgonia.Transpose(x)) }, false},
		"with itself":     {func(_ *grower, x node) node { return must(gorgonia.Mul(x, x)) }, false},
	} {
		g := newGrower(1, tensor.Float32)
		x := g.input(4, 4)
		m, graph := ONNX{Output: c.build(g, x), Inputs: gorgonia.Nodes{x}, Name: "y"}, onnx.NewGraph()
		p, results, err := m.lower(nil)
		if err != nil {
			t.Fatal(name, err)
		}
		if _, free := p.tape.Export(graph, results, 4, ok(m.sources(graph, p))); free != c.free {
			t.Errorf("%s: free is %v", name, free)
		}
	}
}

func TestAnExportNamesWhatItCannotTake(t *testing.T) {
	g := newGrower(1, tensor.Float32)
	x, other := g.input(4, 3), g.input(4, 3)
	y, empty := must(gorgonia.Tanh(x)), gorgonia.NewMatrix(g.graph, tensor.Float32, gorgonia.WithShape(4, 3), gorgonia.WithName("empty"))
	for want, m := range map[string]ONNX{
		"is nil":                  {},
		"no leaf that the output": {Output: y, Inputs: gorgonia.Nodes{other}},
		"a name of its own":       {Output: y, Inputs: gorgonia.Nodes{x}, Name: x.Name()},
		"one number for each row": {Output: y, Keep: x},
		`"empty" has no value`:    {Output: must(gorgonia.Add(x, empty)), Inputs: gorgonia.Nodes{x}},
		"has no form in ONNX":     {Output: must(gorgonia.Sparsemax(x))},
	} {
		if err := m.Write(io.Discard, Fallback()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
