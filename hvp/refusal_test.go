package hvp

import (
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

func TestCompileNamesTheNodeAtFault(t *testing.T) {
	g := newGrower(1, tensor.Float64)
	a, b := leaf(g.graph, g.rng, g.dtype, "alpha", 2, 2), leaf(g.graph, g.rng, g.dtype, "beta", 2, 2)
	product := must(gorgonia.Mul(a, b))
	gorgonia.WithName("product")(product)
	f := must(gorgonia.Sum(product))
	empty := gorgonia.NewMatrix(g.graph, g.dtype, gorgonia.WithName("empty"), gorgonia.WithShape(2, 2))
	single := leaf(g.graph, g.rng, tensor.Float32, "single", 2, 2)
	for name, c := range map[string]struct {
		f     node
		x     gorgonia.Nodes
		words []string
	}{
		"no scalar":     {product, gorgonia.Nodes{a}, []string{"product", "scalar"}},
		"nil loss":      {nil, gorgonia.Nodes{a}, []string{"nil"}},
		"nil weight":    {f, gorgonia.Nodes{nil}, []string{"nil"}},
		"both players":  {f, gorgonia.Nodes{a, b}, []string{"beta", "twice"}},
		"no leaf":       {f, gorgonia.Nodes{product}, []string{"product", "result of an op"}},
		"no value":      {f, gorgonia.Nodes{empty}, []string{"empty", "no value"}},
		"other graph":   {f, gorgonia.Nodes{leaf(gorgonia.NewGraph(), g.rng, g.dtype, "stranger", 2)}, []string{"stranger", "another graph"}},
		"mixed weights": {f, gorgonia.Nodes{single}, []string{"single", "float32"}},
		"mixed inputs":  {g.loss(must(gorgonia.ConvType(single, tensor.Float32, g.dtype))), nil, []string{"single", "float32"}},
		"integer graph": {gorgonia.NewScalar(g.graph, tensor.Int, gorgonia.WithName("count")), nil, []string{"count", "Float32"}},
		"half built":    {new(gorgonia.Node), nil, []string{"can't be read"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Compile(c.f, c.x, gorgonia.Nodes{b}, Fallback())
			assertError(t, err, c.words...)
		})
	}
	_, err := Compile(f, gorgonia.Nodes{a}, nil, Threads(-1))
	assertError(t, err, "Threads", "-1")
}

func TestOpsThatCannotBeRightAreRefusedWithTheCure(t *testing.T) {
	for name, c := range map[string]struct {
		shape []int
		op    func(*grower, node) (node, error)
		words string
	}{
		"dropout of all": {[]int{3, 4}, func(_ *grower, x node) (node, error) { return gorgonia.Dropout(x, 1) }, "below 1"},
		"ragged groups": {[]int{3, 3}, func(g *grower, x node) (node, error) {
			y, err := gorgonia.GroupNorm(x, g.input(3, 3), g.input(3, 3), 2, 3, 1e-5)
			return children(children(y)[0])[1], err
		}, "must divide"},
		"pool of padding": {[]int{1, 1, 4, 4}, func(_ *grower, x node) (node, error) {
			return gorgonia.MaxPool2D(x, tensor.Shape{2, 2}, []int{2, 0}, []int{2, 2})
		}, "pad by less"},
		"average pool": {[]int{1, 1, 6, 6}, func(_ *grower, x node) (node, error) {
			return gorgonia.AveragePool2D(x, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2})
		}, "Reshape and Mean"},
		"gradient of a pool": {[]int{1, 1, 4, 4}, func(g *grower, x node) (node, error) {
			return ok(gorgonia.Grad(g.loss(must(gorgonia.MaxPool2D(x, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2}))), x))[0], nil
		}, "hvp.Gradient"},
		"gradient of a column's softmax": {[]int{3, 1}, func(g *grower, x node) (node, error) {
			return ok(gorgonia.Grad(g.loss(must(gorgonia.SoftMax(x))), x))[0], nil
		}, "the axis 0"},
		"LogSumExp": {[]int{4}, func(_ *grower, x node) (node, error) { return gorgonia.LogSumExp(x, 0) }, "Log(Sum(Exp(x), axis))"},
		"entropy": {[]int{3, 4}, func(_ *grower, x node) (node, error) {
			p := must(gorgonia.SoftMax(x))
			return gorgonia.HadamardProd(p, must(gorgonia.Log(p)))
		}, "Exp(LogSoftMax(x))"},
		"element outside": {[]int{3, 5}, func(_ *grower, x node) (node, error) { return gorgonia.At(x, 0, 5) }, "element [0 5]"},
		"row for element": {[]int{3, 5}, func(_ *grower, x node) (node, error) { return gorgonia.At(x, 1) }, "for each axis"},
		"ragged slice":    {[]int{3, 5}, func(_ *grower, x node) (node, error) { return gorgonia.Slice(x, nil, gorgonia.S(0, 5, 2)) }, "multiple of the step"},
		"ragged rows":     {[]int{5, 3}, func(_ *grower, x node) (node, error) { return gorgonia.Slice(x, gorgonia.S(0, 5, 2)) }, "drops the last"},
		"backward slice":  {[]int{3, 5}, func(_ *grower, x node) (node, error) { return gorgonia.Slice(x, gorgonia.S(0, 2, -1)) }, "positive step"},
		"softmax axis":    {[]int{3, 5}, func(_ *grower, x node) (node, error) { return gorgonia.SoftMax(x, 2) }, "axis 2"},
		"short vector":    {[]int{3, 5}, func(g *grower, x node) (node, error) { return gorgonia.Mul(x, g.input(3)) }, "can't combine"},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGrower(1, tensor.Float64)
			x := g.input(c.shape...)
			culprit := must(c.op(g, x))
			gorgonia.WithName("culprit")(culprit)
			f := g.loss(culprit)
			for _, opts := range [][]Option{nil, {Fallback()}} {
				_, err := CompileFunc(f, nil, opts...)
				assertError(t, err, "culprit", c.words)
			}
		})
	}
}

func TestAnOperandThatLogDiscardedIsRefused(t *testing.T) {
	for more := range 3 {
		g := newGrower(1, tensor.Float64)
		g.useGorgoniasOne()
		shifted := must(gorgonia.Add(g.leaf(3), g.constant(1)))
		f := g.loss(shifted)
		// Each later node may take over the one that Log gave back to Gorgonia's pool.
		later := must(gorgonia.Log(shifted))
		for range more {
			later = must(gorgonia.Sin(later))
		}
		_, err := CompileFunc(f, slices.Concat(g.players[:]...))
		assertError(t, err, "tanh", "Log1p")
	}
}

func TestGraphsThatCannotFitInMemoryAreRefused(t *testing.T) {
	g := newGrower(1, tensor.Float32)
	image := g.input(1, 1, 64, 64)
	for _, huge := range []node{
		gorgonia.NewMatrix(g.graph, g.dtype, gorgonia.WithName("wraps to 0"), gorgonia.WithShape(1<<32, 1<<32)),
		gorgonia.GaussianRandomNode(g.graph, g.dtype, 0, 1, 1<<21, 1<<21),
		must(gorgonia.Upsample2D(image, 20000)),
		must(gorgonia.Conv2d(image, g.input(1, 1, 2, 2), []int{2, 2}, []int{1 << 20, 1 << 20}, []int{1, 1}, nil)),
		must(gorgonia.MaxPool2D(must(gorgonia.Upsample2D(image, 32)), []int{1000, 1000}, []int{0, 0}, []int{1, 1})),
		must(gorgonia.OuterProd(g.input(1<<19), g.input(1<<19))),
	} {
		_, err := CompileFunc(must(gorgonia.Sum(huge)), nil)
		assertError(t, err, "GB", "check its shape")
	}
}
