package hvp

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

var graphs = flag.Uint64("graphs", 400, "how many random graphs to test")

// attempt reports whether Gorgonia gets through f without a panic.
func attempt(f func()) (done bool) {
	defer func() { done = recover() == nil }()
	f()
	return
}

// results returns f, ∇f and Hv at the nodes' values.
func results(game *Game, v []float64) []float64 {
	z := game.Params()
	grad, hv := make([]float64, len(z)), make([]float64, len(z))
	f := ok(game.Grad(grad, z))
	ok(0, game.HessVec(hv, v))
	return slices.Concat([]float64{f}, grad, hv)
}

// gorgoniaValue computes f with Gorgonia's ops, but for the sums, maxima and lookups that it gets wrong.
func gorgoniaValue(f node) gorgonia.Value {
	known := map[node]gorgonia.Value{}
	for _, n := range under(f) {
		if !isWrongInGorgonia(n) || opName(n) == "GroupNormOp" {
			continue
		}
		kids := children(n)
		shape, x := kids[0].Shape(), flat(ok(evaluate(kids[0], known)))
		// along replaces each line of x along an axis by the length numbers that f makes of it.
		along := func(axis, length int, f func(line []float64, i int) float64) {
			count, inner := shape[axis], sizeOf(shape[axis+1:])
			shape[axis] = length
			y, line := make([]float64, sizeOf(shape)), make([]float64, count)
			for at := range y {
				for j := range line {
					line[j] = x[(at/inner/length*count+j)*inner+at%inner]
				}
				y[at] = f(line, at/inner%length)
			}
			x = y
		}
		if opName(n) == "byIndicesOp" {
			indices := kids[1].Value().(*tensor.Dense).Ints()
			along(opInt(n, "axis"), len(indices), func(line []float64, i int) float64 { return line[indices[i]] })
		} else {
			reduce := map[string]func([]float64) float64{"sumOp": floats.Sum, "maxOp": floats.Max}[opName(n)]
			for _, axis := range opInts(n, "along") {
				along(axis, 1, func(line []float64, _ int) float64 { return reduce(line) })
			}
		}
		known[n] = dense(n.Dtype(), x, n.Shape()...)
	}
	return ok(evaluate(f, known))
}

// tally counts what became of random graphs.
type tally struct{ built, refused, valued, random int }

// check builds a graph in both dtypes, and tests all that hvp computes on it. It returns the loss, if that compiles.
func (c *tally) check(t *testing.T, seed uint64, build func(*grower) node) (f node) {
	g := newGrower(seed, tensor.Float64)
	if !attempt(func() { f = build(g) }) {
		return nil
	}
	c.built++
	if params := slices.Concat(g.players[:]...); seed%4 == 0 && len(params) > 1 {
		attempt(func() { ok(gorgonia.Grad(f, params[0])) })
	}
	game, err := g.compile(f)
	if err != nil {
		c.refused++
		t.Log(err)
		return nil
	}
	z := game.Params()
	v := normals(g.rng, len(z))
	exact := results(game, v)
	var want []float64
	// Gorgonia's softmax overflows to NaN where the rows differ much.
	if game.program.random != nil {
		c.random++
	} else if attempt(func() { want = flat(gorgoniaValue(f)) }) && !math.IsNaN(want[0]) {
		c.valued++
		// Gorgonia's sigmoid and softplus cut their tails off at about 1e-7.
		if !(math.Abs(exact[0]-want[0]) < 1e-6) {
			t.Fatalf("f is %v, but %v by Gorgonia's ops", exact[0], want[0])
		}
	}
	// Gorgonia's gradient of x⁰ is NaN at 0, on our tape as on its own.
	if math.IsNaN(exact[0]) && len(want) > 0 && math.IsNaN(want[0]) {
		return f
	}
	if len(z) > 0 {
		assertDerivatives(t, game, z, g.rng)
	}

	var value [1]float64
	ok(0, ok(CompileFunc(f, slices.Concat(g.players[:]...))).Eval(value[:], z))
	assertNear(t, "a Func", value[:], exact[:1], 1e-9)
	assertNear(t, "a Func without parameters", ok(valueOf(f)), exact[:1], 1e-9)

	g = newGrower(seed, tensor.Float32)
	game = ok(g.compile(build(g)))
	single := results(game, v)
	if miss := floats.Distance(single, exact, 2) / (1 + floats.Norm(exact, 2)); !(miss < 1e-3) {
		t.Fatalf("float32 is off by %.2g", miss)
	}
	assertANewBatchAtTheSamePoint(t, game)
	return f
}

// assertANewBatchAtTheSamePoint takes a gradient without loading z, as a step's second batch does.
func assertANewBatchAtTheSamePoint(t *testing.T, game *Game) {
	for _, in := range game.program.inputs {
		if batch, isDense := in.node.Value().(*tensor.Dense); isDense && in.limit == 0 {
			slices.Reverse(batch.Float32s())
		}
	}
	omega := func(z []float64) string {
		omega, f, err := game.InPlace().Omega(z)
		return fmt.Sprint(f, ok(omega, err))
	}
	if omega(nil) != omega(game.Params()) {
		t.Fatal("the gradient on a new batch depends on whether z is loaded again")
	}
}

// checkRandomGraphs checks the loss that finish makes of each of n random graphs.
func checkRandomGraphs(t *testing.T, n uint64, percentRefused int, finish func(*grower, node) node) {
	var count tally
	all := newGrower(0, tensor.Float64).moveNames()
	// The ops that move elements about have the most cases.
	all = append(all, slices.Repeat([]string{"Mul", "Slice", "Concat", "Transpose", "Reshape", "Sum", "Max", "SoftMax"}, 3)...)
	for seed := range n {
		g := newGrower(^seed, tensor.Float64)
		names := make([]string, 2+g.rng.IntN(7))
		for i := range names {
			names[i] = pick(g, all...)
		}
		t.Run(fmt.Sprint(seed, names), func(t *testing.T) {
			count.check(t, seed, func(g *grower) node { return finish(g, g.grow(names...)) })
		})
	}
	t.Logf("Gorgonia built %d graphs and has a value for %d; %d were refused", count.built, count.valued, count.refused)
	if 4*count.built < int(n) || count.refused > count.built*percentRefused/100 || 10*(count.valued+count.random) < 8*(count.built-count.refused) {
		t.Errorf("too few graphs were compared: %+v", count)
	}
}

func TestRandomGraphsAreRightOrRefused(t *testing.T) {
	checkRandomGraphs(t, *graphs, 1, func(_ *grower, f node) node { return f })
}

func TestRandomGraphsAreRightAtEverySize(t *testing.T) {
	// Differences would cross a kink somewhere among so many elements.
	smooth := []string{"Tanh", "Sigmoid", "Add", "HadamardProd", "BroadcastAdd", "Mul", "Concat", "Slice", "Transpose", "Mean", "SoftMax"}
	for path, layer := range map[string][]int{
		"dot products":                   {15, 15, 15},
		"transposed copies":              {16, 17, 16},
		"two shards":                     {33, 70, 60},
		"packed inputs":                  {100, 100, 170},
		"packed weights, on threads":     {130, 130, 130},
		"rows shared out":                {17, 260, 260},
		"exchanged sums, fetching ahead": {1100, 30, 70},
	} {
		t.Run(path, func(t *testing.T) {
			var count tally
			for seed := range max(2, *graphs/200) {
				count.check(t, 4*seed+1, func(g *grower) node {
					g.layer = layer
					return g.grow([]string{"Softplus", "BatchNorm"}[seed%2], pick(g, smooth...), pick(g, smooth...))
				})
			}
			if count.valued < 2 {
				t.Errorf("too few graphs were compared: %+v", count)
			}
		})
	}
}

// penalty returns a loss on Gorgonia's gradient of f by the first leaf, which every graph starts from.
func (g *grower) penalty(f node) node { return g.loss(ok(gorgonia.Grad(f, g.pool[0]))[0]) }

func TestRandomGradientPenaltiesAreRightOrRefused(t *testing.T) {
	// Gorgonia's gradients of a sixth of the ops are wrong, and so refused.
	checkRandomGraphs(t, *graphs/2, 50, (*grower).penalty)
}
