package hvp

import (
	"errors"
	"hash"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// userOp is an elementwise op from outside Gorgonia. Its gradient is slope(x) times the adjoint.
type userOp struct {
	gorgonia.Iop
	name     string
	f, slope func(float64) float64
}

func (op userOp) WriteHash(h hash.Hash) { h.Write([]byte(op.name)) }
func (op userOp) DiffWRT(int) []bool    { return []bool{true} }

func (op userOp) Do(args ...gorgonia.Value) (gorgonia.Value, error) {
	data := flat(args[0])
	for i, x := range data {
		data[i] = op.f(x)
	}
	return dense(args[0].Dtype(), data, args[0].Shape()...), nil
}

func (op userOp) SymDiff(args gorgonia.Nodes, _, adjoint node) (gorgonia.Nodes, error) {
	if op.slope == nil {
		return nil, errors.New("no slope")
	}
	slope := must(gorgonia.ApplyOp(userOp{name: op.name + "′", f: op.slope}, args[0]))
	return gorgonia.Nodes{must(gorgonia.HadamardProd(slope, adjoint))}, nil
}

func (op userOp) apply(x node) (node, error) { return gorgonia.ApplyOp(op, x) }

func userSin() userOp { return userOp{name: "sin", f: math.Sin, slope: math.Cos} }

// convolution ends in a ReLU, whose zeros tie in a max pool.
func (g *grower) convolution(x node) node {
	filter := g.input(2, x.Shape()[1], 3, 3)
	g.players[1] = append(g.players[1], filter)
	return must(gorgonia.Rectify(must(gorgonia.Conv2d(x, filter, tensor.Shape{3, 3}, []int{1, 1}, []int{1, 1}, []int{1, 1}))))
}

func (g *grower) pooledConvolution(x node) (node, error) {
	return gorgonia.MaxPool2D(g.convolution(x), tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2})
}

// apply returns a loss on op of a parameter of x.
func (g *grower) apply(op func(*grower, node) (node, error), shape ...int) node {
	x := g.input(shape...)
	g.players[0] = append(g.players[0], x)
	return g.loss(must(op(g, x)))
}

func plain(op unaryOp) func(*grower, node) (node, error) {
	return func(_ *grower, x node) (node, error) { return op(x) }
}

func (g *grower) compile(f node, opts ...Option) (*Game, error) {
	game, err := Compile(f, g.players[0], g.players[1], opts...)
	if err == nil {
		game.Redraw(0, 0)
	}
	return game, err
}

func TestFallbackAgreesWithGorgoniaAndWithDifferences(t *testing.T) {
	for name, c := range map[string]struct {
		shape []int
		op    func(*grower, node) (node, error)
	}{
		"Tensordot": {[]int{2, 3, 4}, func(g *grower, x node) (node, error) {
			return gorgonia.Tensordot([]int{2}, []int{0}, x, g.leaf(4, 2))
		}},
		"Sparsemax": {[]int{3, 4}, func(_ *grower, x node) (node, error) { return gorgonia.Sparsemax(x) }},
		"own op": {[]int{5, 3}, func(g *grower, x node) (node, error) {
			return userSin().apply(must(gorgonia.Mul(g.input(4, 5), x)))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var v, exact []float64
			for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
				g := newGrower(1, dtype)
				f := g.apply(c.op, c.shape...)
				_, err := g.compile(f)
				assertError(t, err, "not supported", "hvp.Fallback()")
				game := ok(g.compile(f, Fallback()))
				z := game.Params()
				if _, err := game.Grad(slices.Clone(z), z); err != nil {
					t.Fatal(err)
				}
				if dtype == tensor.Float64 {
					v = normals(g.rng, len(z))
					exact = results(game, v)
					assertNear(t, "f", exact[:1], flat(ok(evaluate(f, map[node]gorgonia.Value{}))), 1e-12)
					assertDerivatives(t, game, z, g.rng)
				}
				assertNear(t, "against float64", results(game, v), exact, 100*game.Precision())
				value := make([]float64, 1)
				ok(0, ok(CompileFunc(f, slices.Concat(g.players[:]...), Fallback())).Eval(value, z))
				assertNear(t, "Eval", value, exact[:1], 1e-4)
			}
		})
	}
}

func TestFallbackIsAsPreciseAsItSays(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
		g, h := newGrower(1, dtype), newGrower(1, dtype)
		rough, exact := ok(g.compile(g.apply(plain(userSin().apply), 50), Fallback())), ok(h.compile(h.apply(plain(gorgonia.Sin), 50), Fallback()))
		if exact.Precision() != epsilonOf(dtype) || rough.Precision() < 100*exact.Precision() {
			t.Errorf("%v: the precision is %v with differences and %v without", dtype, rough.Precision(), exact.Precision())
		}
		for _, length := range []float64{1e-9, 1, 1e9} {
			v := slices.Repeat([]float64{length}, 50)
			got, want := results(rough, v)[51:], results(exact, v)[51:]
			for i := range got {
				got[i], want[i] = got[i]/length, want[i]/length
			}
			assertNear(t, "Hv", got, want, 10*rough.Precision())
		}
	}
}

func TestFallbackStepsAroundKinks(t *testing.T) {
	// This is x² + |x|, so f″ is 2 on both sides of the kink.
	kinked := userOp{
		name: "kinked", f: func(x float64) float64 { return x*x + math.Abs(x) },
		slope: func(x float64) float64 { return 2*x + math.Copysign(1, x) },
	}
	x := newGrower(1, tensor.Float64).input(5)
	game := ok(Compile(must(gorgonia.Sum(must(kinked.apply(x)))), gorgonia.Nodes{x}, nil, Fallback()))
	ok(0, game.SetParams([]float64{1, 1e-6, -1e-7, 1e-12, 0}))
	assertNear(t, "Hv", results(game, []float64{1, 1, 1, -1, 1})[6:], []float64{2, 2, 2, -2, 2}, 1e-6)
}

func TestFallbackRefusesWhatWouldBeWrong(t *testing.T) {
	for name, c := range map[string]struct {
		op    userOp
		words string
	}{
		"wrong gradient": {userOp{f: math.Sin, slope: func(x float64) float64 { return 1.001 * math.Cos(x) }}, "disagrees"},
		"no gradient":    {userOp{f: math.Sin}, "no slope"},
		"panic":          {userOp{f: func(float64) float64 { panic("out of order") }, slope: math.Cos}, "out of order"},
		"random":         {userOp{f: func(x float64) float64 { return x * rand.Float64() }, slope: math.Cos}, "Bind a fresh draw"},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGrower(1, tensor.Float64)
			f := g.apply(func(_ *grower, x node) (node, error) { return gorgonia.ApplyOpWithName(c.op, "culprit", x) }, 4, 3)
			game, err := g.compile(f, Fallback())
			for range 2 {
				if game != nil {
					_, err = game.Grad(game.Params(), game.Params())
					assertError(t, game.HessVec(game.Params(), game.Params()), "call Grad")
				}
				assertError(t, err, "hvp.userOp", "culprit", c.words)
			}
		})
	}
}
