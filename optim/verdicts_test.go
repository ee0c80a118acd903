package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim/games"
)

// inUnits is a game whose variable i is units[i] times the inner game's.
type inUnits struct {
	Game
	units []float64
}

func (g inUnits) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, floats.DivTo(make([]float64, len(z)), z, g.units))
	floats.Div(dst, g.units)
	return f, err
}

func (g inUnits) HessVec(dst, v []float64) error {
	err := g.Game.HessVec(dst, floats.DivTo(make([]float64, len(v)), v, g.units))
	floats.Div(dst, g.units)
	return err
}

func randomUnits(rng *rand.Rand, n int, decades float64) []float64 {
	units := make([]float64, n)
	for i := range units {
		units[i] = math.Pow(10, decades*(2*rng.Float64()-1))
	}
	return units
}

func times(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }

// bowl is a quadratic around a centre, plus a quartic term that leaves the curvature there as it is.
type bowl struct {
	quadratic
	centre  []float64
	quartic float64
	offset  []float64
}

func (g *bowl) weight(i int) float64 { return math.Copysign(g.quartic, float64(g.nx-i)-0.5) }

func (g *bowl) Grad(dst, z []float64) (float64, error) {
	g.offset = floats.SubTo(make([]float64, len(z)), z, g.centre)
	f, err := g.quadratic.Grad(dst, g.offset)
	for i, t := range g.offset {
		f, dst[i] = f+g.weight(i)*t*t*t*t/4, dst[i]+g.weight(i)*t*t*t
	}
	return f, err
}

func (g *bowl) HessVec(dst, v []float64) error {
	err := g.quadratic.HessVec(dst, v)
	for i, t := range g.offset {
		dst[i] += 3 * g.weight(i) * t * t * v[i]
	}
	return err
}

func TestVerdictsHoldInAnyUnitsAndFarOut(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for i := range 1500 {
		nx, ny := 1+rng.IntN(4), 1+rng.IntN(4)
		game := &bowl{quadratic: randomQuadratic(rng, nx, ny, 4*rng.Float64()), centre: normals(rng, nx+ny), quartic: 1}
		j, want := game.jacobian(), NotNash
		if gonumsLowest(j.Slice(0, nx, 0, nx)) > 0 && gonumsLowest(j.Slice(nx, nx+ny, nx, nx+ny)) > 0 {
			want = StrictNash
		}
		if i%3 == 0 {
			floats.Scale(math.Pow(10, 12*rng.Float64()), game.centre)
		}
		if i%7 == 0 {
			clear(game.centre)
		}
		units, z := randomUnits(rng, nx+ny, 9), slices.Clone(game.centre)
		if i%5 == 0 {
			units = slices.Repeat(units[:1], nx+ny)
		}
		if i%2 == 0 {
			z[rng.IntN(nx+ny)] += 0.3 * (1 + 1e-3*floats.Norm(z, 2))
			want = NotCritical
		}
		for _, c := range bothWays(inUnits{game, units}, times(z, units)) {
			// Far enough out, rounding z alone changes the curvature.
			if c.Verdict != want && (want == NotCritical || floats.Norm(z, 2) < 1e9 || c.Verdict == StrictNash || c.Verdict == NotNash) {
				t.Fatalf("game %d at %v in units of %v: got %v, want %v", i, z, units, c, want)
			}
			if c.Verdict == StrictNash && (c.LambdaX <= 0 || c.LambdaY >= 0) {
				t.Fatalf("game %d: %v", i, c)
			}
		}
	}
}

func TestGamesInWildUnitsAreSolvedAndCertified(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for i := range 300 {
		nx, ny := 1+rng.IntN(6), 1+rng.IntN(6)
		if i%50 == 0 {
			nx, ny = 40, 30
		}
		game := &bowl{quadratic: randomQuadratic(rng, nx, ny, 3+3*math.Sqrt(float64(nx+ny))), centre: normals(rng, nx+ny), quartic: 3}
		units, start := randomUnits(rng, nx+ny, 6), normals(rng, nx+ny)
		if i%5 == 1 {
			units = slices.Repeat([]float64{[]float64{1e-9, 1e9}[rng.IntN(2)]}, nx+ny)
		}
		if i%3 == 0 {
			clear(start)
		}
		r := ok(Solve(t.Context(), inUnits{game, units}, times(start, units), &Settings{MatrixFree: i%4 == 0}))
		if r.Stop != Solved || r.Iterations > 100 {
			t.Fatalf("game %d in units of %.1g: %v", i, units, r)
		}
		assertNear(t, "the point", floats.DivTo(start, r.Z, units), game.centre, 1e-4)
	}
}

func num(x float64) hd.Number  { return hd.Number{Real: x} }
func sq(a hd.Number) hd.Number { return hd.Mul(a, a) }
func sum(terms ...hd.Number) (total hd.Number) {
	for _, term := range terms {
		total = hd.Add(total, term)
	}
	return total
}

func TestGamesWithoutASolutionHaveNoCriticalPoint(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for name, c := range map[string]struct {
		f func(x hd.Number, y []hd.Number) hd.Number
		// near gives a point at which all but one slope vanish, with a multiplier of the given size.
		near func(size float64) []float64
	}{
		"x² + 1 = 0": {
			func(x hd.Number, y []hd.Number) hd.Number { return sum(sq(x), hd.Mul(y[0], sum(sq(x), num(1)))) },
			func(size float64) []float64 { return []float64{0, size} }},
		"x = 1 and x = 2": {
			func(x hd.Number, y []hd.Number) hd.Number {
				return sum(sq(x), hd.Mul(y[0], sum(x, num(-1))), hd.Mul(y[1], sum(x, num(-2))))
			},
			func(size float64) []float64 { return []float64{1.5, size - 1.5, -size - 1.5} }},
		"sin x = 2": {
			func(x hd.Number, y []hd.Number) hd.Number { return sum(sq(x), hd.Mul(y[0], sum(hd.Sin(x), num(-2)))) },
			func(size float64) []float64 { return []float64{math.Pi/2 - math.Pi/size, -size} }},
		"a rippled ramp": {
			func(x hd.Number, y []hd.Number) hd.Number {
				return sum(hd.Sin(x), hd.Scale(1.5, x), hd.Scale(-1, sq(y[0])))
			},
			func(size float64) []float64 { return []float64{size, 0} }},
	} {
		for i := range 200 {
			z := c.near(math.Pow(10, 18*rng.Float64()))
			units := randomUnits(rng, len(z), float64(i%2*9))
			game := inUnits{FromHyperdual(1, len(z)-1, func(x, y []hd.Number) hd.Number { return c.f(x[0], y) }), units}
			for _, got := range bothWays(game, times(z, units)) {
				if got.Verdict != NotCritical {
					t.Fatalf("%s at %v in units of %v: %v", name, z, units, got)
				}
			}
			if i%20 > 1 {
				continue
			}
			if r, err := Solve(t.Context(), game, times(z, units), &Settings{AcceptDegenerate: true, MaxIterations: 300}); err != nil || r.Stop == Solved {
				t.Fatalf("%s from %v in units of %v: %v at %v, %v", name, z, units, r, r.Z, err)
			}
		}
	}
}

func TestAnExactSoftmaxHasItsTrueCurvature(t *testing.T) {
	for _, cost := range []float64{5, 20, 40, 60, 300} {
		game := FromHyperdual(3, 1, func(x, y []hd.Number) hd.Number {
			return sum(hd.Mul(x[0], hd.Log(x[0])), hd.Mul(x[1], hd.Log(x[1])), hd.Mul(x[2], sum(hd.Log(x[2]), num(cost))), hd.Scale(-1, sq(y[0])))
		})
		z := append(softmax([]float64{0, 0, cost}, -1), 0)
		for _, matrixFree := range []bool{false, true} {
			c := ok(Check(game, z, &Settings{SetX: Simplex(3), MatrixFree: matrixFree}))
			if c.Verdict != StrictNash || math.Abs(c.LambdaX*z[0]-1) > 1e-3 {
				t.Errorf("at a cost of %v: %v", cost, c)
			}
		}
	}
}

func TestTinyVariablesAreSolvedToTheirOwnSize(t *testing.T) {
	for _, unit := range []float64{1e-7, 1e-9} {
		exact := inUnits{sumOf(1, func(t float64) (float64, float64) { return math.Exp(t) - 3, math.Exp(t) }, parabola(-2, 0)), []float64{unit, unit}}
		differences := FromGradient(1, 1, func(dst, z []float64) { ok(exact.Grad(dst, z)) })
		for _, game := range []Game{exact, differences} {
			if r := ok(Solve(t.Context(), game, []float64{0, 0}, nil)); r.Stop != Solved || math.Abs(r.Z[0]/unit-math.Log(3)) > 1e-4 {
				t.Errorf("in units of %v: %v at %v", unit, r, r.Z)
			}
			if c := ok(Check(game, []float64{1.4 * unit, 0}, nil)); c.Verdict != NotCritical {
				t.Errorf("28 %% off in units of %v: %v", unit, c)
			}
		}
	}
}

func rockPaperScissors() (Game, *Settings) {
	return games.NewMatrix(mat.NewDense(3, 3, []float64{0, 1, -1, -1, 0, 1, 1, -1, 0}), 0), &Settings{SetX: Simplex(3), SetY: Simplex(3)}
}

func TestADegenerateSolutionNamesTheSettingThatAcceptsIt(t *testing.T) {
	game, s := rockPaperScissors()
	r := ok(Solve(t.Context(), game, []float64{1, 0, 0, 0, 1, 0}, s))
	if assertNear(t, "the point", r.Z, slices.Repeat([]float64{1.0 / 3}, 6), 1e-6); !strings.Contains(r.String(), "AcceptDegenerate") {
		t.Error(r)
	}
}

func TestAPlainlyUncriticalPointCostsFewProducts(t *testing.T) {
	start := normals(rand.New(rand.NewPCG(8, 8)), 1500)
	left := 200
	if c, err := Check(single{failing{make(chain, 1500), &left, nil}}, start, nil); err != nil || c.Verdict != NotCritical {
		t.Errorf("got %v, %v", c, err)
	}
}

func TestAProbabilityThatIsFarTooSmallIsNotCritical(t *testing.T) {
	game := games.NewMatrix(mat.NewDense(3, 1, nil), 1)
	for _, tiny := range []float64{1e-7, 1e-12, 1e-30, 1e-100} {
		for _, matrixFree := range []bool{false, true} {
			if c := ok(Check(game, []float64{0.5, 0.5 - tiny, tiny, 1}, &Settings{SetX: Simplex(3), SetY: Simplex(1), MatrixFree: matrixFree})); c.Verdict != NotCritical {
				t.Errorf("with %v in the place of a third: %v", tiny, c)
			}
		}
	}
}

func TestATailThatRoundsToFlatIsNoSolution(t *testing.T) {
	for name, c := range map[string]struct {
		term func(x float64) (slope, bend float64)
		want Verdict
	}{
		"exp(−x)":  {func(x float64) (float64, float64) { return -math.Exp(-x), math.Exp(-x) }, NotCritical},
		"−tanh x":  {func(x float64) (float64, float64) { t := math.Tanh(x); return t*t - 1, 2 * t * (1 - t*t) }, NotCritical},
		"a hinge":  {func(x float64) (float64, float64) { return min(0, math.Copysign(1, x-1)), 0 }, Degenerate},
		"its cube": {func(x float64) (float64, float64) { t := max(0, 1-x); return -3 * t * t, 6 * t }, Degenerate},
	} {
		for _, x := range []float64{800, 1e9} {
			if got := ok(Check(sumOf(1, c.term, parabola(-1, 0)), []float64{x, 0}, nil)); got.Verdict != c.want {
				t.Errorf("%s at %v: %v", name, x, got)
			}
		}
	}
}
