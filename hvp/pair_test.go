package hvp

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/nn"
)

// assertPair compares all that a Pair gives with the Games of its two losses.
func assertPair(t *testing.T, g *grower, f, ofX node) {
	t.Helper()
	pair, games := ok(CompilePair(f, ofX, g.players[0], g.players[1])), [2]*Game{ok(g.compile(ofX)), ok(g.compile(f))}
	pair.Redraw(0, 0)
	z := pair.Params()
	nx, _ := pair.Dims()
	part := func(v []float64, player int) []float64 { return [2][]float64{v[:nx], v[nx:]}[player] }
	only := func(v []float64, player int) []float64 {
		v = slices.Clone(v)
		clear(part(v, 1-player))
		return v
	}
	// signed returns a player's gradient or product, with that player's sign in ω.
	signed := func(player int, v []float64) []float64 {
		out := results(games[player], v)
		floats.Scale(float64(1-2*player), out)
		return out[1:]
	}
	n, v, got := len(z), normals(g.rng, len(z)), slices.Clone(z)
	for range 2 {
		value := ok(pair.Omega(got, z))
		assertNear(t, "f and ω", append([]float64{value}, got...), slices.Concat(results(games[1], v)[:1], part(signed(0, v)[:n], 0), part(signed(1, v)[:n], 1)), 1e-10)
		ok(0, pair.JacobianT(got, v))
		assertNear(t, "Jᵀv", got, floats.AddTo(slices.Clone(z), signed(0, only(v, 0))[n:], signed(1, only(v, 1))[n:]), 1e-10)
		ok(0, pair.Jacobian(got, v))
		assertNear(t, "Jv", got, slices.Concat(part(signed(0, v)[n:], 0), part(signed(1, v)[n:], 1)), 1e-10)
		for block := range 4 {
			rows, cols := block/2, block%2
			ok(0, pair.JacobianBlock(part(got, rows), part(v, cols), rows, cols))
			assertNear(t, fmt.Sprint("block ", rows, cols), part(got, rows), part(signed(rows, only(v, cols))[n:], rows), 1e-10)
		}
	}
}

func TestRandomPairsAgreeWithTheirTwoGames(t *testing.T) {
	compared := 0
	for seed := range *graphs / 4 {
		g := newGrower(seed, tensor.Float64)
		var f, ofX node
		if attempt(func() {
			names := g.moveNames()
			f = g.grow("Mul", pick(g, names...), pick(g, names...), "Add", pick(g, names...))
			ofX = pick(g, f, g.loss(pick(g, g.pool...), pick(g, g.pool...)), g.nestedPenalty(f))
			ok(g.compile(f))
		}) {
			compared++
			t.Run(fmt.Sprint(seed), func(t *testing.T) { assertPair(t, g, f, ofX) })
		}
	}
	if compared < int(*graphs/8) {
		t.Errorf("only %d pairs were compared", compared)
	}
}

// The layers are wide enough for shards, for their exchange of sums, and for packed weights.
func TestALargePairAgreesWithItsTwoGamesAndAllocatesNothing(t *testing.T) {
	g := newGrower(1, tensor.Float64)
	net := func(player int, last nn.Layer) *nn.Sequential {
		s := ok(nn.NewSequential(g.graph, fmt.Sprint("net", player), g.dtype, []int{100}, nn.GlorotNormal(uint64(player), 1), nn.Dense{Units: 110}, nn.BatchNorm{}, nn.Tanh, nn.Dropout{Rate: 0.2}, last))
		g.players[player] = s.Params()
		return s
	}
	generator, critic := net(0, nn.Dense{Units: 100}), net(1, nn.Dense{Units: 1})
	onFake := must(critic.Apply(must(generator.Apply(g.input(96, 100)))))
	f, ofX := g.loss(onFake, must(critic.Apply(g.input(96, 100)))), g.loss(onFake)
	assertPair(t, g, f, ofX)

	pair := ok(CompilePair(f, ofX, g.players[0], g.players[1], Threads(1)))
	z, dst := pair.Params(), pair.Params()
	assertError(t, pair.Jacobian(dst, z), "call Omega first")
	assertError(t, pair.JacobianBlock(dst, z, 0, 2), "0 and 1")
	if allocations := testing.AllocsPerRun(1, func() {
		pair.Redraw(1, 0)
		ok(pair.Omega(dst, z))
		ok(0, pair.JacobianT(dst, z))
		ok(0, pair.SetParams(z))
		pair.HasParams(z)
	}); allocations > 0 {
		t.Errorf("a step allocates %v times", allocations)
	}
}

func TestHasParamsNoticesAnyChange(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
		g := newGrower(1, dtype)
		column := gorgonia.NodeFromAny(g.graph, ok(dense(dtype, nil, 3, 2).Slice(nil, gorgonia.S(1))), gorgonia.WithName("column"))
		x := gorgonia.Nodes{g.input(), g.input(1500), column}
		game := ok(Compile(g.loss(x...), x, nil))
		z := normals(g.rng, 1504)
		ok(0, game.SetParams(z))
		for _, i := range []int{0, 1, 1025, 1500, 1503} {
			changed := slices.Clone(z)
			changed[i] *= 1.001
			if got := [2]bool{game.HasParams(z), game.HasParams(changed)}; got != [2]bool{true, false} {
				t.Errorf("%v: before and after a change of element %d, HasParams is %v", dtype, i, got)
			}
		}
	}
}
