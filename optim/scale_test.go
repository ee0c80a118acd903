package optim

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// separable is a game whose f is a sum of one term for each variable. term gives its slope and its curvature.
type separable struct {
	nx    int
	terms []func(t float64) (slope, bend float64)
	bends []float64
}

func sumOf(nx int, terms ...func(float64) (slope, bend float64)) *separable {
	return &separable{nx, terms, make([]float64, len(terms))}
}

func (g *separable) Dims() (nx, ny int) { return g.nx, len(g.terms) - g.nx }

func (g *separable) Grad(dst, z []float64) (float64, error) {
	for i, term := range g.terms {
		dst[i], g.bends[i] = term(z[i])
	}
	return 0, nil
}

func (g *separable) HessVec(dst, v []float64) error {
	floats.MulTo(dst, g.bends, v)
	return nil
}

func parabola(bend, centre float64) func(float64) (float64, float64) {
	return func(t float64) (float64, float64) { return bend * (t - centre), bend }
}

func ramp(slope float64) func(float64) (float64, float64) {
	return func(float64) (float64, float64) { return slope, 0 }
}

func doubleWell(t float64) (slope, bend float64) { return 4 * t * (t*t - 1), 12*t*t - 4 }

func TestOneLargeVariableLoosensNoOthersTolerance(t *testing.T) {
	unit := Box([]float64{0}, []float64{1})
	for name, c := range map[string]struct {
		game Game
		setX Set
		z    []float64
		want Verdict
	}{
		"y is off":           {sumOf(1, parabola(1, 1e7), parabola(-1, 0)), nil, []float64{1e7, 5}, NotCritical},
		"the wrong end":      {sumOf(1, ramp(1), parabola(-1, 2e6)), unit, []float64{1, 2e6}, NotCritical},
		"the wrong side":     {sumOf(1, ramp(1), parabola(-1, 2e6)), Ball([]float64{0}, 1), []float64{1, 2e6}, NotCritical},
		"the top of a hill":  {sumOf(1, parabola(-1, 0.5), parabola(-1, 2e6)), unit, []float64{0.5, 2e6}, NotNash},
		"its foot, float32":  {single{sumOf(1, parabola(-1, 0.5), parabola(-1, 2000))}, unit, []float64{1, 2000}, StrictNash},
		"a hill in a sliver": {sumOf(1, parabola(-1, 5e-8), parabola(-1, 0)), Box([]float64{0}, []float64{1e-7}), []float64{5e-8, 0}, NotNash},
		"far down a ramp":    {sumOf(2, parabola(1e4, 0), ramp(1)), nil, []float64{0, -4e10}, NotCritical},
	} {
		if got := ok(Check(c.game, c.z, &Settings{SetX: c.setX})); got.Verdict != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
	wells := func() (Game, error) { return sumOf(1, doubleWell, parabola(-2, 1e6)), nil }
	found := ok(SolveMany(t.Context(), wells, [][]float64{{0.1, 1e6}, {-1, 1e6}, {1, 1e6}, {0, 0}}, nil))
	if len(found.Points) != 2 || len(found.Points[0].Starts)+len(found.Points[1].Starts) != 4 {
		t.Errorf("found %v", found.Results)
	}
}

func TestManySmallGapsAreALongWayFromAVertex(t *testing.T) {
	const n = 3000
	game := single{sumOf(n, append([]func(float64) (float64, float64){ramp(0)}, slices.Repeat([]func(float64) (float64, float64){ramp(1)}, n-1)...)...)}
	if c := ok(Check(game, slices.Repeat([]float64{1.0 / n}, n), &Settings{SetX: Simplex(n)})); c.Verdict != NotCritical || c.Distance < 0.01 {
		t.Errorf("got %v at a distance of %v", c, c.Distance)
	}
}

func TestCoarseDifferencesCertifyNothing(t *testing.T) {
	for name, c := range map[string]struct {
		slope func(x float64) float64
		x     float64
	}{
		"an inflection":    {func(x float64) float64 { u := x - 100; return u*u + u*u*u }, 100},
		"a far maximum":    {func(x float64) float64 { u := x - 5e5; return u*u*u - u }, 5e5},
		"a narrow maximum": {func(x float64) float64 { u := 1e6 * x; return u*u*u - u }, 0},
	} {
		if got := ok(Check(FromGradient(1, 0, func(dst, z []float64) { dst[0] = c.slope(z[0]) }), []float64{c.x}, nil)); got.Verdict != Degenerate {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestFarSolutionsAreReachedAndRampsDiverge(t *testing.T) {
	far := ok(Solve(t.Context(), sumOf(1, parabola(1, 1e11), parabola(-1, -1e11)), []float64{0, 0}, nil))
	rim := ok(Solve(t.Context(), sumOf(1, ramp(1)), []float64{0}, &Settings{Set: Ball([]float64{0}, 1e12)}))
	endless := ok(Solve(t.Context(), sumOf(2, parabola(1e4, 0), ramp(1), parabola(-1, 0)), []float64{1, 1, 1}, &Settings{AcceptDegenerate: true}))
	if far.Stop != Solved || rim.Stop != Solved || endless.Stop != Diverged || endless.Certificate.Verdict != NotCritical {
		t.Errorf("%v\n%v\n%v", far, rim, endless)
	}
}

func TestASingularGameIsDegenerateOnItsWholeLineOfSolutions(t *testing.T) {
	// f = (x₁ + 3x₂)·y/7, at a point that rounding keeps from being exactly critical.
	game := quadratic{mat.NewDense(3, 3, []float64{0, 0, 1.0 / 7, 0, 0, 3.0 / 7, 1.0 / 7, 3.0 / 7, 0}), 2}
	for _, c := range bothWays(game, []float64{1e3, -1e3 / 3, 1e-13}) {
		if c.Verdict != Degenerate {
			t.Error(c)
		}
	}
}

func TestThousandsOfVariablesOnASimplexOrOnHills(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 1))
	bowls, hills := make([]func(float64) (float64, float64), n), make([]func(float64) (float64, float64), n)
	for i := range n {
		bowls[i], hills[i] = parabola(1, 2*rng.Float64()/n), parabola(-1-rng.Float64(), rng.Float64()-0.5)
	}
	for game, set := range map[Game]Set{
		single{sumOf(n, bowls...)}: Simplex(n),
		sumOf(n, hills...):         Box(slices.Repeat([]float64{-1}, n), slices.Repeat([]float64{1}, n)),
	} {
		if r := ok(Solve(t.Context(), game, make([]float64, n), &Settings{Set: set})); r.Stop != Solved || r.Iterations > 60 {
			t.Error(r)
		}
	}
}
