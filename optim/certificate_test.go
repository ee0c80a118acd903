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
)

func interval(lower, upper float64) Set { return Box([]float64{lower}, []float64{upper}) }

// lessYSquared is the game f(x) − y².
func lessYSquared(f func(x hd.Number) hd.Number) Game {
	return FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return hd.Sub(f(x[0]), sq(y[0])) })
}

func TestNoFalseCertificateForContradictoryConstraints(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 23))
	for i := range 40 {
		nx, ny := 1+rng.IntN(3), 1+rng.IntN(3)
		game, a := tilted{randomQuadratic(rng, nx, ny, float64(i%2*6)), normals(rng, nx+ny)}, mat.NewDense(1, nx+ny, normals(rng, nx+ny))
		var opposite mat.Dense
		opposite.Scale(-3, a)
		linear, gap := LinearEqualities, math.Pow(10, -3*rng.Float64())
		if i%4 > 1 {
			linear = LinearInequalities
		}
		s := &Settings{SubjectToX: []Condition{linear(a, []float64{1})}, SubjectToY: []Condition{linear(&opposite, []float64{-3 - gap})}}
		if r := ok(Solve(t.Context(), game, normals(rng, nx+ny), s)); r.Stop != Infeasible {
			t.Errorf("game %d: %v at %v", i, r, r.Z)
		}
	}

	sumIs := func(b float64) formula {
		return func(x, y []hd.Number) hd.Number { return sum(x[0], num(-b), y[0]) }
	}
	cost := func(b float64) Game {
		return FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return sq(sumIs(b)(x, y)) })
	}
	saddle := lessYSquared(sq)
	for size := 1.0; size < 1e20; size *= 7 {
		for _, b := range []float64{1, 2} {
			z := []float64{size, (1+b)/2 - size}
			bound := ok(Check(saddle, z, &Settings{SubjectToX: []Condition{zero(sumIs(1))}, SubjectToY: []Condition{zero(sumIs(b))}}))
			for _, c := range []Certificate{bound, ok(Check(GeneralSum(cost(1), cost(b)), z, nil))} {
				if b == 2 && c.Verdict != NotCritical || b == 1 && size < 1e7 && c.Verdict != StrictNash {
					t.Errorf("x + y is to be 1 and %v, at %v: %v", b, z, c)
				}
			}
		}
	}
}

func TestNoFalseCertificateWhereHyperdualNumbersDropCurvature(t *testing.T) {
	for name, odd := range map[string]func(hd.Number) hd.Number{
		"Sin": hd.Sin, "Tan": hd.Tan, "Asin": hd.Asin, "Atan": hd.Atan, "Sinh": hd.Sinh, "Tanh": hd.Tanh, "Asinh": hd.Asinh, "Atanh": hd.Atanh,
	} {
		for _, centre := range []float64{0, 3} {
			// Each f is (1 + weight)·(x − centre)² to second order.
			for weight, want := range map[float64]Verdict{-2: NotNash, -1.001: NotNash, 3: StrictNash} {
				f := func(x hd.Number) hd.Number {
					u := sq(sum(x, num(-centre)))
					return sum(u, hd.Scale(weight, odd(u)))
				}
				// y ≤ −f(x) turns the maximum of y into the minimum of f.
				under := &Settings{SubjectToX: []Condition{atMostZero(func(x, _ []hd.Number) hd.Number { return sum(x[1], f(x[0])) })}}
				highest := FromHyperdual(2, 0, func(x, _ []hd.Number) hd.Number { return neg(x[1]) })
				both := bothWays(lessYSquared(f), []float64{centre, 0})
				for _, c := range append(both[:], ok(Check(highest, []float64{centre, 0}, under))) {
					if c.Verdict != want || math.Abs(c.LambdaX-2-2*weight) > 1e-6 {
						t.Errorf("%v·%s around %v: %v", weight, name, centre, c)
					}
				}
			}
		}
	}
	wells := lessYSquared(func(x hd.Number) hd.Number { return hd.Sub(sq(x), hd.Scale(2, hd.Tanh(sq(x)))) })
	if r := ok(Solve(t.Context(), wells, []float64{0, 1}, nil)); r.Stop != Solved || math.Abs(r.Z[0]*r.Z[0]-math.Acosh(math.Sqrt2)) > 1e-5 {
		t.Errorf("%v at %v", r, r.Z)
	}
	// PowReal takes its derivatives at 1e-15 in the place of 0.
	for _, c := range bothWays(lessYSquared(func(x hd.Number) hd.Number { return hd.PowReal(x, 3) }), []float64{0, 0}) {
		if c.Verdict == StrictNash {
			t.Errorf("x³ at 0: %v", c)
		}
	}
}

// misled has the products of another game.
type misled struct {
	Game
	products Game
}

func (g misled) HessVec(dst, v []float64) error { return g.products.HessVec(dst, v) }

func TestNoFalseCertificateFromWrongProducts(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 23))
	for i := range 300 {
		nx, ny := 1+rng.IntN(5), 1+rng.IntN(5)
		game := &bowl{quadratic: randomQuadratic(rng, nx, ny, 6*rng.Float64()), centre: normals(rng, nx+ny), quartic: 1}
		h, k := mat.DenseCopyOf(game.h), rng.IntN(nx+ny)
		switch i % 5 {
		case 0:
			h.Set(k, k, -h.At(k, k))
		case 1:
			h.Set(k, rng.IntN(nx+ny), 0)
		case 2:
			h.Scale(1.001, h)
		case 3:
			h.Zero()
		case 4:
			h = game.jacobian()
		}
		units, s := randomUnits(rng, nx+ny, float64(i%2*3)), &Settings{MatrixFree: i%3 == 0}
		right, wrong, z := inUnits{game, units}, inUnits{misled{game, quadratic{h, nx}}, units}, times(game.centre, units)
		want, got := ok(Check(right, z, s)), ok(Check(wrong, z, s))
		if got.Verdict != want.Verdict || !got.WrongProducts || want.WrongProducts || !strings.Contains(got.String(), "differences") {
			t.Errorf("game %d: got %v, want %v", i, got, want)
		}
		if i%4 == 0 && want.Verdict == StrictNash {
			r := ok(Solve(t.Context(), wrong, times(normals(rng, nx+ny), units), s))
			if r.Stop != Solved || ok(Check(right, r.Z, &Settings{Tolerance: 1e-4})).Verdict != StrictNash {
				t.Errorf("game %d: %v", i, r)
			}
		}
	}

	// One wrong element among thousands, in float32 too.
	diagonal := slices.Concat(slices.Repeat([]float64{1}, 1500), slices.Repeat([]float64{-1}, 1500))
	claimed := quadratic{mat.NewDiagDense(3000, slices.Clone(diagonal)), 1500}
	diagonal[2222] = 1
	large := misled{quadratic{mat.NewDiagDense(3000, diagonal), 1500}, claimed}
	for _, game := range []Game{large, single{large}, GeneralSum(claimed, scaled{large, -1})} {
		if c := ok(Check(game, make([]float64, 3000), nil)); c.Verdict != NotNash || c.Gainer != "y" {
			t.Error(c)
		}
	}
}

func TestNoFalseCertificateFromWrongGradients(t *testing.T) {
	saddle, origin := quadratic{mat.NewDense(2, 2, []float64{2, 1, 1, -2}), 1}, []float64{0, 0}
	flip := func(dst []float64) { dst[1] = -dst[1] }
	line := EqualitiesFrom(1, Derivatives{
		Values:   func(dst, z []float64) error { dst[0] = z[0] + z[1] - 1; return nil },
		Jacobian: func(dst *mat.Dense, _ []float64) error { dst.SetRow(0, []float64{1, 2}); return nil },
	})
	for want, c := range map[string]struct {
		game Game
		s    *Settings
	}{
		"Grad doesn't match": {lessYSquared(func(x hd.Number) hd.Number { return sum(sq(x), num(math.Sin(x.Real))) }), nil},
		"CheckDerivatives":   {faulty{quadratic{mat.NewDiagDense(2, []float64{2, 2}), 1}, flip, flip}, nil},
		"no sign changed":    {FromGradient(1, 1, func(dst, z []float64) { dst[0], dst[1] = 2*z[0]+z[1], -z[0]-2*z[1] }), nil},
		"of the condition":   {saddle, &Settings{SubjectTo: []Condition{line}}},
	} {
		_, err := Solve(t.Context(), c.game, origin, c.s)
		assertError(t, err, want)
	}
}

func TestRightDerivativesPassBesideKinksAndSingularities(t *testing.T) {
	for gap := 1e-11; gap < 1; gap *= 3 {
		hinge := lessYSquared(func(x hd.Number) hd.Number {
			return sum(sq(x), hd.Abs(sum(x, num(-gap))), x)
		})
		barrier := lessYSquared(func(x hd.Number) hd.Number { return hd.Sub(x, hd.Scale(gap, hd.Log(x))) })
		for _, c := range []Certificate{ok(Check(hinge, []float64{0, 0}, nil)), ok(Check(barrier, []float64{gap, 0}, &Settings{SetX: NonNegative(1)}))} {
			if c.Verdict != StrictNash || c.WrongProducts {
				t.Errorf("%v away: %v", gap, c)
			}
		}
	}
}

func TestNoFalseCertificateOfLocalMinimax(t *testing.T) {
	climb := FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return sum(hd.Scale(0.1, sq(x[0])), y[0]) })
	below := func(c formula) *Settings { return &Settings{SubjectToY: []Condition{atMostZero(c)}} }
	// y's reply to x is −x, so x's cost falls with x, though x can't gain alone.
	leader := GeneralSum(climb, FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return sq(sum(x[0], y[0])) }))
	for name, c := range map[string]struct {
		game Game
		s    *Settings
		want bool
	}{
		"y ≤ 0":         {climb, below(func(_, y []hd.Number) hd.Number { return y[0] }), true},
		"y ≤ −x":        {climb, below(func(x, y []hd.Number) hd.Number { return sum(x[0], y[0]) }), false},
		"y ≤ −x²":       {climb, below(func(x, y []hd.Number) hd.Number { return sum(sq(x[0]), y[0]) }), false},
		"a shared disc": {climb, &Settings{Set: Ball([]float64{0, -1}, 1)}, false},
		"two costs":     {leader, nil, false},
	} {
		if got := ok(Check(c.game, []float64{0, 0}, c.s)); got.Verdict != StrictNash || got.LocalMinimax != c.want {
			t.Errorf("%s: %v, and LocalMinimax is %v", name, got, got.LocalMinimax)
		}
	}
}

func TestOnlyAGainWithoutLimitIsUnbounded(t *testing.T) {
	fromOne := []Condition{atMostZero(func(x, _ []hd.Number) hd.Number { return sum(num(1), neg(x[0])) })}
	upTo := []Condition{atMostZero(func(x, _ []hd.Number) hd.Number { return sum(sq(x[0]), num(-1e44)) })}
	far := func(x hd.Number) hd.Number { return sq(sum(x, num(-1e20))) }
	for name, c := range map[string]struct {
		f    func(x hd.Number) hd.Number
		s    Settings
		want Stop
	}{
		"1/x":              {hd.Inv, Settings{SubjectToX: fromOne}, Diverged},
		"1/x in a set":     {hd.Inv, Settings{SetX: interval(1, math.Inf(1)), ConvexConcave: true}, Diverged},
		"exp(−x)":          {func(x hd.Number) hd.Number { return hd.Exp(neg(x)) }, Settings{SubjectToX: fromOne, ConvexConcave: true}, Diverged},
		"−log x":           {func(x hd.Number) hd.Number { return neg(hd.Log(x)) }, Settings{SubjectToX: fromOne}, Unbounded},
		"a wide box":       {neg, Settings{SetX: interval(0, 1e20), ConvexConcave: true}, Solved},
		"a wide ball":      {neg, Settings{SetX: Ball([]float64{0}, 1e15)}, Solved},
		"a wide condition": {neg, Settings{SubjectToX: upTo}, Solved},
		"a far minimum":    {far, Settings{ConvexConcave: true}, Solved},
		"with a condition": {far, Settings{SubjectToX: fromOne}, Solved},
	} {
		if r := ok(Solve(t.Context(), lessYSquared(c.f), []float64{2, 1}, &c.s)); r.Stop != c.want {
			t.Errorf("%s: %v", name, r)
		}
	}

	for name, c := range map[string]struct {
		nx   int
		s    Settings
		want Stop
	}{
		"x ≤ √s": {2, Settings{SubjectToX: []Condition{atMostZero(func(x, _ []hd.Number) hd.Number { return hd.Sub(sq(x[0]), x[1]) })}}, Unbounded},
		"each within 1 of the other": {1, Settings{
			SubjectToX: []Condition{LinearInequalities(mat.NewDense(1, 2, []float64{1, -1}), []float64{1})},
			SubjectToY: []Condition{LinearInequalities(mat.NewDense(1, 2, []float64{-1, 1}), []float64{1})},
		}, Diverged},
	} {
		game := FromHyperdual(c.nx, 2-c.nx, func(x, y []hd.Number) hd.Number { return hd.Sub(sum(y...), x[0]) })
		if r := ok(Solve(t.Context(), game, []float64{2, 1}, &c.s)); r.Stop != c.want {
			t.Errorf("%s: %v", name, r)
		}
	}

	rng := rand.New(rand.NewPCG(3, 23))
	for i := range 30 {
		// The linear program falls along a ray that its constraints allow.
		m, n := 1+rng.IntN(4), 5+rng.IntN(6)
		a, ray, cost := mat.NewDense(m, n, normals(rng, m*n)), softmax(normals(rng, n), 1), normals(rng, n)
		for k := range m + 1 {
			row, slope := cost, -0.1
			if k < m {
				row, slope = a.RawRowView(k), 0
			}
			floats.AddScaled(row, (slope-floats.Dot(row, ray))/floats.Dot(ray, ray), ray)
		}
		linear := []func(mat.Matrix, []float64) Condition{LinearEqualities, LinearInequalities}[i%2]
		s := &Settings{ConvexConcave: i%3 > 0, SetX: NonNegative(n), SubjectToX: []Condition{linear(a, product(a, softmax(normals(rng, n), 1)))}}
		if r := ok(Solve(t.Context(), FromGradient(n, 0, func(dst, _ []float64) { copy(dst, cost) }), make([]float64, n), s)); r.Stop != Unbounded {
			t.Errorf("program %d: %v at %.3g", i, r, r.Z)
		}
	}
}

func TestAStartOnASingularBoundaryMovesInside(t *testing.T) {
	entropy := lessYSquared(func(x hd.Number) hd.Number { return hd.Mul(x, hd.Log(x)) })
	logAtLeast := atMostZero(func(x, _ []hd.Number) hd.Number { return sum(num(-1), neg(hd.Log(x[0]))) })
	root := func(x float64) (slope, bend float64) { return math.Sqrt(x) - math.Exp(-0.5), 0.5 / math.Sqrt(x) }
	for _, set := range []Set{interval(0, 1), NonNegative(1), Ball([]float64{1}, 1), HalfSpace([]float64{-1}, 0), projectionOnly{interval(0, 9)}} {
		for name, c := range map[string]struct {
			game       Game
			conditions []Condition
		}{"x·log x": {entropy, nil}, "log x ≥ −1": {lessYSquared(sq), []Condition{logAtLeast}}, "x^1.5": {sumOf(1, root, parabola(-1, 0)), nil}} {
			r, err := Solve(t.Context(), c.game, []float64{0, 1}, &Settings{SetX: set, SubjectToX: c.conditions})
			if err != nil || r.Stop != Solved || math.Abs(r.Z[0]-1/math.E) > 1e-6 {
				t.Errorf("%s in %v: %v, %v", name, set, r, err)
			}
		}
	}
	_, err := Solve(t.Context(), entropy, []float64{-1, 1}, &Settings{SetX: interval(-1, 1)})
	assertError(t, err, "narrow the set")
}
