package hvp

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// valueOf computes n from the leaves' values.
func valueOf(n node, opts ...Option) ([]float64, error) {
	f, err := CompileFunc(n, nil, opts...)
	if err != nil {
		return nil, err
	}
	value := make([]float64, sizeOf(n.Shape()))
	return value, f.Eval(value, nil)
}

// differences returns the gradient of f by the leaf x, from central differences.
func differences(f, x node) []float64 {
	const h = 1e-6
	compiled, z := ok(CompileFunc(f, gorgonia.Nodes{x})), flat(x.Value())
	gradient := make([]float64, len(z))
	for i := range z {
		var ahead, behind [1]float64
		moved := slices.Clone(z)
		moved[i] = z[i] + h
		compiled.Redraw(0, 0)
		ok(0, compiled.Eval(ahead[:], moved))
		moved[i] = z[i] - h
		compiled.Redraw(0, 0)
		ok(0, compiled.Eval(behind[:], moved))
		gradient[i] = (ahead[0] - behind[0]) / (2 * h)
	}
	return gradient
}

// Gorgonia's gradient is compared with differences of the function, and not with what its own graph says.
func TestTheGradientOfEachOpIsRightOrRefused(t *testing.T) {
	for _, name := range newGrower(0, tensor.Float64).moveNames() {
		for seed := range *graphs / 50 {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				g := newGrower(seed, tensor.Float64)
				var f node
				if !attempt(func() { f = g.grow(name, pick(g, g.moveNames()...)); ok(valueOf(f)) }) {
					return
				}
				leaves := slices.DeleteFunc(under(f), func(n node) bool { return !n.IsVar() || !slices.Contains(g.pool, n) })
				if len(leaves) == 0 {
					return
				}
				x := pick(g, leaves...)
				want := differences(f, x)
				assertNear(t, "Gradient", ok(valueOf(must(Gradient(f, x)))), want, 1e-5)

				var theirs node
				if !attempt(func() { theirs = ok(gorgonia.Grad(f, x))[0] }) {
					return
				}
				got, err := valueOf(theirs)
				if err == nil && !slices.ContainsFunc(got, math.IsNaN) {
					assertNear(t, "gorgonia.Grad", got, want, 1e-5)
				}
			})
		}
	}
}

// nestedPenalty returns a loss on the gradient of f by any of its nodes, and now and then on the gradient of that.
func (g *grower) nestedPenalty(f node) node {
	for range 1 + g.rng.IntN(2) {
		inside := setOf(under(f))
		x := pick(g, slices.DeleteFunc(slices.Clone(g.pool), func(n node) bool { return !inside[n] })...)
		// A large gradient would saturate the loss, and leave only rounding to compare.
		f = g.loss(must(gorgonia.Mul(must(Gradient(f, x)), g.constant(0.1))))
	}
	return f
}

func TestRandomNestedGradientsAreRight(t *testing.T) {
	checkRandomGraphs(t, *graphs/2, 1, (*grower).nestedPenalty)
}

func TestAGradientByAnInnerNodeIsThatByAShiftOfIt(t *testing.T) {
	for _, name := range newGrower(0, tensor.Float64).moveNames() {
		// Draws follow from a node's place in its graph, which the shift changes.
		if name == "Dropout" || strings.HasSuffix(name, "RandomNode") {
			continue
		}
		// build applies the op to a layer plus a shift, or to the layer itself. The layer's product has another use.
		build := func(shifted bool) (f, x node) {
			g := newGrower(3, tensor.Float64)
			product := must(gorgonia.Mul(g.input(4, 2), g.input(2, 3)))
			h := must(gorgonia.Reshape(product, tensor.Shape{4, 3, 1}))
			if x = h; shifted {
				x = gorgonia.NodeFromAny(g.graph, dense(g.dtype, nil, 4, 3, 1), gorgonia.WithName("shift"))
				h = must(gorgonia.Add(h, x))
			}
			return g.loss(must(g.moves()[name](must(gorgonia.Reshape(h, tensor.Shape{4, 3})))), product), x
		}
		assertNear(t, name, ok(valueOf(must(Gradient(build(false))))), differences(build(true)), 1e-5)
	}
}

func TestTwoGradientsGiveALaplacian(t *testing.T) {
	g := newGrower(1, tensor.Float64)
	points := g.input(5, 2)
	column := func(n node, i int) node { return must(gorgonia.Slice(n, nil, gorgonia.S(i))) }
	// u = sin x · cos 2y, so Δu = −5u.
	u := must(gorgonia.HadamardProd(must(gorgonia.Sin(column(points, 0))), must(gorgonia.Cos(must(gorgonia.Mul(column(points, 1), g.constant(2)))))))
	slope := must(Gradient(u, points))
	laplacian := must(gorgonia.Add(column(must(Gradient(column(slope, 0), points)), 0), column(must(Gradient(column(slope, 1), points)), 1)))
	want := ok(valueOf(must(gorgonia.Mul(u, g.constant(-5)))))
	assertNear(t, "Δu", ok(valueOf(laplacian)), want, 1e-14)

	total, _ := gorgoniaRun(t, must(gorgonia.Sum(laplacian)), nil)
	assertNear(t, "on Gorgonia's machine", []float64{total}, []float64{want[0] + want[1] + want[2] + want[3] + want[4]}, 1e-14)
}

func TestGradientNamesWhatItCannotDo(t *testing.T) {
	g := newGrower(1, tensor.Float64)
	x := g.input(3)
	y := must(userSin().apply(x))
	_, err := Gradient(x, y)
	assertError(t, err, "doesn't depend", "output first")
	_, err = Gradient(nil, x)
	assertError(t, err, "nil")
	_, err = valueOf(must(Gradient(y, x)), Fallback())
	assertError(t, err, "Fallback", "docs/hvp.md")
}

func TestASecondGradIsRightOrRefused(t *testing.T) {
	sum := func(n node) node { return must(gorgonia.Sum(n)) }
	grad := func(f, x node) node { return ok(gorgonia.Grad(f, x))[0] }
	// Each case returns a cost and the leaf that the last Grad is by, after the Grads before it.
	for name, c := range map[string]struct {
		isRight bool
		before  func(x, y, w node) (cost, by node)
	}{
		"of the first gradient": {false, func(x, _, _ node) (node, node) { return sum(grad(sum(must(gorgonia.Cube(x))), x)), x }},
		"through a shared layer": {false, func(x, _, _ node) (node, node) {
			h := must(gorgonia.Tanh(x))
			grad(sum(h), x)
			return sum(must(gorgonia.Square(h))), x
		}},
		"of a cost that holds the first": {false, func(x, _, _ node) (node, node) {
			first := sum(must(gorgonia.Cube(x)))
			grad(first, x)
			return must(gorgonia.Add(first, sum(must(gorgonia.Sin(x))))), x
		}},
		"by a leaf with two uses": {false, func(x, _, _ node) (node, node) {
			grad(sum(must(gorgonia.Cube(x))), x)
			return sum(must(gorgonia.Add(must(gorgonia.Sin(x)), must(gorgonia.Tanh(x))))), x
		}},
		"by a leaf with one use": {true, func(x, _, _ node) (node, node) {
			grad(sum(must(gorgonia.Cube(x))), x)
			return sum(must(gorgonia.Sin(x))), x
		}},
		"by another batch": {true, func(x, y, w node) (node, node) {
			critic := func(n node) node { return sum(must(gorgonia.Tanh(must(gorgonia.HadamardProd(n, w))))) }
			grad(critic(x), x)
			return critic(y), y
		}},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGrower(1, tensor.Float64)
			cost, by := c.before(g.input(3), g.input(3), g.input(3))
			want := differences(cost, by)
			got, err := valueOf(must(gorgonia.Neg(must(gorgonia.Mul(grad(cost, by), g.constant(-1))))))
			if c.isRight {
				assertNear(t, "the gradient", ok(got, err), want, 1e-6)
			} else {
				assertError(t, err, "second gorgonia.Grad", "hvp.Gradient")
			}
			assertNear(t, "the cure", ok(valueOf(must(Gradient(cost, by)))), want, 1e-6)
		})
	}
}

func TestTheGradientOfAConcatWhoseSlicesMergeIsRefused(t *testing.T) {
	for _, length := range []int{255, 256} {
		g := newGrower(1, tensor.Float64)
		x := g.input(length)
		f := g.loss(must(gorgonia.Concat(0, x, must(gorgonia.Sin(x)))))
		got, err := valueOf(ok(gorgonia.Grad(f, x))[0])
		if length == 256 {
			assertError(t, err, "concatOp", "hvp.Gradient")
			got, err = valueOf(must(Gradient(f, x)))
		}
		assertNear(t, "the gradient", ok(got, err), differences(f, x), 1e-6)

		first := g.input(length)
		f = g.loss(must(gorgonia.Concat(0, first, g.input(length))))
		assertNear(t, "the first part's gradient", ok(valueOf(ok(gorgonia.Grad(f, first))[0])), differences(f, first), 1e-6)
	}
}

func TestPenaltiesThroughWrongDerivativesAreRefusedAndGradientIsTheCure(t *testing.T) {
	for name, c := range map[string]struct {
		op   unaryOp
		want float64
	}{
		"invSqrt": {gorgonia.InverseSqrt, 2 + 1.0/32 + 1.0/108},
		"log2":    {gorgonia.Log2, (4 + 0.25 + 1.0/9) * math.Log2E * math.Log2E},
		"atOp":    {func(x node) (node, error) { return gorgonia.Mul(x, must(gorgonia.At(x, 0))) }, 36.5},
		"a ⊗ b":   {func(x node) (node, error) { return gorgonia.OuterProd(x, x) }, 3 * 11 * 11},
	} {
		x := gorgonia.NodeFromAny(gorgonia.NewGraph(), dense(tensor.Float64, []float64{0.5, 2, 3}, 3), gorgonia.WithName("x"))
		f := must(gorgonia.Sum(must(c.op(x))))
		penalty := func(gradient node) ([]float64, error) {
			return valueOf(must(gorgonia.Sum(must(gorgonia.Square(gradient)))))
		}
		_, err := penalty(ok(gorgonia.Grad(f, x))[0])
		assertError(t, err, name, "hvp.Gradient")
		assertNear(t, name, ok(penalty(must(Gradient(f, x)))), []float64{c.want}, 1e-12)
		if _, err := valueOf(f); err != nil {
			t.Errorf("%s is refused without its gradient: %v", name, err)
		}
	}
}
