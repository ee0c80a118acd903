package optim

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	hd "gonum.org/v1/gonum/num/hyperdual"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/nashgan/nashgan/optim/games"
)

type formula = func(x, y []hd.Number) hd.Number

func neg(a hd.Number) hd.Number { return hd.Scale(-1, a) }

func zero(c formula) Condition {
	return Equalities(1, func(dst, x, y []hd.Number) { dst[0] = c(x, y) })
}

func atMostZero(c formula) Condition {
	return Inequalities(1, func(dst, x, y []hd.Number) { dst[0] = c(x, y) })
}

func TestConstrainedGamesWithKnownAnswers(t *testing.T) {
	apart := func(x, y []hd.Number) hd.Number { return hd.Sub(sq(sum(x[0], num(-2))), sq(sum(y[0], num(-2)))) }
	budget := atMostZero(func(x, y []hd.Number) hd.Number { return sum(x[0], y[0], num(-2)) })
	circle := zero(func(x, _ []hd.Number) hd.Number { return sum(sq(x[0]), sq(x[1]), num(-2)) })
	byHand := Derivatives{
		Values:   func(dst, z []float64) error { dst[0] = floats.Dot(z, z) - 2; return nil },
		Jacobian: func(dst *mat.Dense, z []float64) error { floats.ScaleTo(dst.RawRowView(0), 2, z); return nil },
	}
	downhill := func(x, _ []hd.Number) hd.Number { return neg(sum(x[0], x[1])) }
	for name, c := range map[string]struct {
		nx                    int
		f                     formula
		s                     Settings
		start, z, multipliers []float64
	}{
		"a saddle on a line": {2, func(x, _ []hd.Number) hd.Number { return neg(hd.Mul(x[0], x[1])) },
			Settings{SubjectToX: []Condition{LinearEqualities(mat.NewDense(1, 2, []float64{1, 1}), []float64{2})}}, []float64{0.5, 0.5}, []float64{1, 1}, []float64{1}},
		"from a circle's worst point":  {2, downhill, Settings{SubjectToX: []Condition{circle}}, []float64{-1, -1}, []float64{1, 1}, []float64{0.5}},
		"from its centre":              {2, downhill, Settings{SubjectToX: []Condition{circle}}, []float64{0, 0}, []float64{1, 1}, []float64{0.5}},
		"with a Jacobian of one's own": {2, downhill, Settings{SubjectToX: []Condition{EqualitiesFrom(1, byHand)}}, []float64{3, 0}, []float64{1, 1}, []float64{0.5}},
		"said twice":                   {2, downhill, Settings{SubjectToX: []Condition{circle, circle}}, []float64{3, 0}, []float64{1, 1}, nil},
		"in a ball":                    {2, downhill, Settings{SetX: Ball([]float64{0, 0}, 5), SubjectToX: []Condition{zero(func(x, _ []hd.Number) hd.Number { return sum(x[0], num(-3)) })}}, []float64{0, 0}, []float64{3, 4}, []float64{0.25}},
		"in a user's ball":             {2, downhill, Settings{SetX: usersSet{Ball([]float64{0, 0}, 5).(Bounded)}, SubjectToX: []Condition{zero(func(x, _ []hd.Number) hd.Number { return sum(x[0], num(-3)) })}}, []float64{0, 0}, []float64{3, 4}, []float64{0.25}},
		"in one that only projects":    {2, downhill, Settings{AcceptDegenerate: true, SetX: projectionOnly{Ball([]float64{0, 0}, 5)}, SubjectToX: []Condition{zero(func(x, _ []hd.Number) hd.Number { return sum(x[0], num(-3)) })}}, []float64{0, 0}, []float64{3, 4}, []float64{0.25}},
		"a shared budget":              {1, apart, Settings{SubjectTo: []Condition{budget}}, []float64{5, -3}, []float64{1, 1}, []float64{2}},
		"that only x must keep":        {1, apart, Settings{SubjectToX: []Condition{budget}}, []float64{5, -3}, []float64{0, 2}, []float64{4}},
		"that only y must keep":        {1, apart, Settings{SubjectToY: []Condition{budget}}, []float64{5, -3}, []float64{2, 0}, []float64{4}},
	} {
		for _, c.s.MatrixFree = range []bool{false, true} {
			r := ok(Solve(t.Context(), FromHyperdual(c.nx, 2-c.nx, c.f), c.start, &c.s))
			multipliers := slices.Concat(r.Multipliers.X, r.Multipliers.Y, r.Multipliers.Shared)
			if r.Stop != Solved || r.Violation > 1e-8 || !floats.EqualApprox(r.Z, c.z, 1e-6) || c.multipliers != nil && !floats.EqualApprox(multipliers, c.multipliers, 1e-5) {
				t.Errorf("%s: %v at %v, with multipliers %v", name, r, r.Z, multipliers)
			}
		}
	}
}

func TestRandomConvexGamesWithConditionsInAnyUnits(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 18))
	for i := range 200 {
		nx, ny := 1+rng.IntN(5), 1+rng.IntN(5)
		inner := &bowl{quadratic: randomQuadratic(rng, nx, ny, 14), centre: normals(rng, nx+ny), quartic: 1}
		units, slope, s := randomUnits(rng, nx+ny, float64(i%2*6)), make([]float64, nx+ny), new(Settings)
		for p, list := range []*[]Condition{&s.SubjectToX, &s.SubjectToY} {
			rows, _ := randomRows(rng, p*nx, []int{nx, ny}[p], nx+ny)
			for _, r := range rows {
				r.hessian.Zero()
				*list = append(*list, r.condition(inner.centre, units))
				floats.AddScaled(slope, float64(2*p-1)*r.multiplier, r.gradient)
			}
		}
		r := ok(Solve(t.Context(), inUnits{tilted{inner, slope}, units}, times(normals(rng, nx+ny), units), s))
		if r.Stop != Solved || r.Iterations > 100 || !floats.EqualApprox(floats.DivTo(slope, r.Z, units), inner.centre, 1e-4) {
			t.Errorf("game %d: %v", i, r)
		}
	}
}

func TestLinearProgramsAndMatrixGamesAreSolvedWithAGap(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 18))
	for i := range 40 {
		m, n := 1+rng.IntN(8), 9+rng.IntN(12)
		a, inside, cost := mat.NewDense(m, n, normals(rng, m*n)), softmax(normals(rng, n), 1), softmax(normals(rng, n), 1)
		b := product(a, inside)
		want, _, err := lp.Simplex(cost, a, b, 1e-12, nil)
		ok(0, err)
		// With its constraints stated, and as the game of its Lagrangian.
		stated := ok(Solve(t.Context(), FromGradient(n, 0, func(dst, _ []float64) { copy(dst, cost) }), make([]float64, n),
			&Settings{ConvexConcave: true, SetX: NonNegative(n), SubjectToX: []Condition{LinearEqualities(a, b)}}))
		lagrangian := tilted{games.NewMatrix(a.T(), 0), slices.Concat(cost, floats.ScaleTo(make([]float64, m), -1, b))}
		played := ok(Solve(t.Context(), lagrangian, make([]float64, n+m), &Settings{ConvexConcave: true, SetX: NonNegative(n)}))
		for _, r := range []*Result{stated, played} {
			if got := floats.Dot(cost, r.Z[:n]); r.Stop != Solved || math.Abs(got-want) > 1e-8 || r.Iterations > 60 {
				t.Errorf("program %d has the value %v, not %v: %v", i, got, want, r)
			}
		}

		if i%2 == 0 {
			a.Apply(func(_, _ int, x float64) float64 { return math.Round(x) }, a) // Ties make it degenerate.
		}
		r := ok(Solve(t.Context(), games.NewMatrix(a, 0), make([]float64, m+n), &Settings{ConvexConcave: true, SetX: Simplex(m), SetY: Simplex(n)}))
		gap, c := floats.Max(product(a.T(), r.Z[:m]))-floats.Min(product(a, r.Z[m:])), r.Certificate
		if r.Stop != Solved || !c.HasDualityGap || gap > c.DualityGap+1e-14 || c.DualityGap > 1e-8 {
			t.Errorf("matrix game %d has the gap %v: %v", i, gap, r)
		}
	}
}

func TestAWrongClaimOfConvexityIsNotSolved(t *testing.T) {
	if r := ok(Solve(t.Context(), quadratic{mat.NewDiagDense(2, []float64{-1, -1}), 1}, []float64{0, 0}, &Settings{ConvexConcave: true})); r.Stop == Solved {
		t.Error(r)
	}
}

func TestHopelessGamesStopQuicklyAndSayWhy(t *testing.T) {
	first := func(x, _ []hd.Number) hd.Number { return x[0] }
	square := func(x, _ []hd.Number) hd.Number { return sq(x[0]) }
	minus := func(f formula, c float64) formula {
		return func(x, y []hd.Number) hd.Number { return sum(f(x, y), num(-c)) }
	}
	atLeast := func(c float64) Condition {
		return atMostZero(func(x, _ []hd.Number) hd.Number { return sum(num(c), neg(x[0])) })
	}
	unit, wide := Box([]float64{0}, []float64{1}), Box([]float64{-2}, []float64{2})
	chase := func(x, y []hd.Number) hd.Number { return sq(hd.Sub(x[0], y[0])) }
	for name, c := range map[string]struct {
		ny   int
		f    formula
		s    Settings
		want Stop
	}{
		"x ≥ 2 in [0, 1]":   {0, first, Settings{SetX: unit, SubjectToX: []Condition{atLeast(2)}}, Infeasible},
		"x = 1 and x = 2":   {0, square, Settings{SubjectToX: []Condition{zero(minus(first, 1)), zero(minus(first, 2))}}, Infeasible},
		"x ≥ 1 and x ≤ 0.9": {0, square, Settings{SubjectToX: []Condition{atLeast(1), atMostZero(minus(first, 0.9))}}, Infeasible},
		"x² = −1":           {0, first, Settings{SubjectToX: []Condition{zero(minus(square, -1))}}, Infeasible},
		"1 = 0":             {0, square, Settings{SubjectToX: []Condition{zero(func(_, _ []hd.Number) hd.Number { return num(1) })}}, Infeasible},
		"sin x = 2":         {0, square, Settings{SubjectToX: []Condition{zero(func(x, _ []hd.Number) hd.Number { return sum(hd.Sin(x[0]), num(-2)) })}}, Infeasible},
		"−x over x ≥ 1":     {0, func(x, _ []hd.Number) hd.Number { return neg(x[0]) }, Settings{SubjectToX: []Condition{atLeast(1)}}, Unbounded},
		"a Lagrangian of one": {1, func(x, y []hd.Number) hd.Number { return sum(neg(x[0]), hd.Mul(y[0], sum(num(1), neg(x[0])))) },
			Settings{ConvexConcave: true, SetX: NonNegative(1), SetY: NonNegative(1)}, Unbounded},
		"a ramp":                  {0, first, Settings{ConvexConcave: true}, Unbounded},
		"hide and seek":           {1, chase, Settings{SetX: unit, SetY: unit}, Exhausted},
		"the same, by conditions": {1, chase, Settings{SetY: wide, SubjectToX: []Condition{atMostZero(minus(square, 4))}}, Exhausted},
		"wells in a whirl": {1, func(x, y []hd.Number) hd.Number {
			return sum(sq(sum(sq(x[0]), num(-1))), neg(sq(sum(sq(y[0]), num(-1)))), hd.Scale(2.2, hd.Mul(x[0], y[0])))
		}, Settings{}, Circling},
	} {
		r := ok(Solve(t.Context(), FromHyperdual(1, c.ny, c.f), []float64{0.5, 0.3}[:1+c.ny], &c.s))
		if r.Stop != c.want || r.Iterations > 600 || c.want == Infeasible && r.Violation < 0.04 {
			t.Errorf("%s: %v", name, r)
		}
	}
}

func TestASingularQuadraticProgramIsUnboundedOnlyIfItSlopesAlongItsValley(t *testing.T) {
	const n = 6
	rng := rand.New(rand.NewPCG(7, 7))
	for trial := range 10 {
		// The valley has only positive elements, and the columns of q are orthogonal to it.
		valley, q := make([]float64, n), mat.NewDense(n, n/2, nil)
		for i := range valley {
			valley[i] = 0.5 + rng.Float64()
		}
		for j := range n / 2 {
			column := normals(rng, n)
			floats.AddScaled(column, -floats.Dot(column, valley)/floats.Dot(valley, valley), valley)
			q.SetCol(j, column)
		}
		var h mat.Dense
		h.Mul(q, q.T())
		for _, want := range []Stop{Solved, Unbounded} {
			slope := product(q, normals(rng, n/2))
			if want == Unbounded {
				floats.Sub(slope, valley)
			}
			floor := LinearInequalities(mat.NewDense(1, n, slices.Repeat([]float64{-1}, n)), []float64{-1})
			settings := &Settings{ConvexConcave: true, SetX: NonNegative(n), SubjectToX: []Condition{floor}}
			if r := ok(Solve(t.Context(), tilted{quadratic{&h, n}, slope}, make([]float64, n), settings)); r.Stop != want {
				t.Errorf("program %d: %v", trial, r)
			}
		}
	}
}

func TestBadConditionsAreNamed(t *testing.T) {
	two := func(dst, x, _ []hd.Number) { dst[0], dst[1] = x[0], neg(x[0]) }
	jacobian := func(*mat.Dense, []float64) error { return nil }
	for want, c := range map[string]Condition{
		"its length m, which is 1": Equalities(1, two),
		"doesn't write dst[2]":     Inequalities(3, two),
		"its length m is -1":       Equalities(-1, two),
		"is nil":                   Equalities(1, nil),
		"zero Condition":           {},
		"3 columns":                LinearEqualities(mat.NewDense(1, 3, nil), []float64{0}),
		"2 right-hand sides":       LinearInequalities(mat.NewDense(1, 1, nil), []float64{0, 0}),
		"need Values":              EqualitiesFrom(1, Derivatives{}),
		"doesn't write dst[1]":     EqualitiesFrom(2, Derivatives{Values: func(dst, z []float64) error { dst[0] = z[0]; return nil }, Jacobian: jacobian}),
		"broken":                   EqualitiesFrom(1, Derivatives{Values: func(_, _ []float64) error { return errors.New("broken") }, Jacobian: jacobian}),
		"not finite":               zero(func(x, _ []hd.Number) hd.Number { return hd.Mul(x[0], num(math.NaN())) }),
	} {
		s := &Settings{SubjectToY: []Condition{atMostZero(func(_, y []hd.Number) hd.Number { return y[0] }), c}}
		_, err := Solve(t.Context(), games.CESP(), []float64{0, 0}, s)
		assertError(t, err, "SubjectToY[1]", want)
		_, err = Check(games.CESP(), []float64{0, 0}, s)
		assertError(t, err, "SubjectToY[1]", want)
	}
	s := &Settings{Method: GDA, SubjectTo: []Condition{Equalities(2, two)}}
	_, err := Solve(t.Context(), games.CESP(), []float64{0, 0}, s)
	assertError(t, err, "no conditions")
	s.Method = ""
	_, err = NewOptimizer(games.CESP(), []float64{0, 0}, s)
	assertError(t, err, "for Solve")
}

func TestAConditionsNaNsAreBackedOutOf(t *testing.T) {
	s := &Settings{SubjectToX: []Condition{atMostZero(func(x, _ []hd.Number) hd.Number { return sum(num(-5), neg(hd.Log(x[0]))) })}}
	r := ok(Solve(t.Context(), FromHyperdual(1, 0, func(x, _ []hd.Number) hd.Number { return x[0] }), []float64{30}, s))
	assertNear(t, r.String(), r.Z, []float64{math.Exp(-5)}, 1e-8)

	// This one has no value between the start and the optimum.
	s.SubjectToX[0] = atMostZero(func(x, _ []hd.Number) hd.Number { return num(0*math.Sqrt(x[0].Real-1) - 1) })
	_, err := Solve(t.Context(), FromHyperdual(1, 0, func(x, _ []hd.Number) hd.Number { return sq(x[0]) }), []float64{30}, s)
	assertError(t, err, "SubjectToX[0]", "not finite")
}

func TestCheckConditionFindsAWrongJacobian(t *testing.T) {
	for factor, wrong := range map[float64]bool{2: false, 3: true} {
		c := EqualitiesFrom(1, Derivatives{
			Values:   func(dst, z []float64) error { dst[0] = floats.Dot(z, z); return nil },
			Jacobian: func(dst *mat.Dense, z []float64) error { floats.ScaleTo(dst.RawRowView(0), factor, z); return nil },
		})
		if err := CheckCondition(c, 1, []float64{0.3, 0.7}); (err != nil) != wrong {
			t.Errorf("with a factor of %v: %v", factor, err)
		}
	}
}

func TestDependentConstraintsAreOwnedUpTo(t *testing.T) {
	// Two discs that touch leave x one point, though their linearisations leave a line with wrong curvature.
	disc := func(centre float64) Condition {
		return atMostZero(func(x, _ []hd.Number) hd.Number { return sum(sq(sum(x[0], num(-centre))), sq(x[1]), num(-1)) })
	}
	game := FromHyperdual(2, 0, func(x, _ []hd.Number) hd.Number { return neg(sq(x[1])) })
	c := ok(Check(game, []float64{0, 0}, &Settings{SubjectToX: []Condition{disc(1), disc(-1)}}))
	if c.Verdict != Degenerate || !c.DependentConstraints || !strings.Contains(c.String(), "too degenerate") {
		t.Error(c)
	}
}

func TestACournotDuopolyFromTwoCosts(t *testing.T) {
	// The price is 10 − x − y, and a unit costs x 1 and y 4.
	xCost := FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return hd.Mul(x[0], sum(x[0], y[0], num(-9))) })
	yCost := FromGradient(1, 1, func(dst, z []float64) { dst[0], dst[1] = z[1], z[0]+2*z[1]-6 })
	game := GeneralSum(xCost, yCost)
	ok(0, CheckDerivatives(game, []float64{0.3, 0.7}))
	r := ok(Solve(t.Context(), game, []float64{0, 0}, &Settings{SetX: NonNegative(1), SetY: NonNegative(1)}))
	assertNear(t, r.String(), append(r.Z, r.Certificate.LambdaX, r.Certificate.LambdaY), []float64{4, 1, 2, -2}, 1e-6)
	r = ok(Solve(t.Context(), game, []float64{0, 0}, &Settings{SubjectTo: []Condition{LinearInequalities(mat.NewDense(1, 2, []float64{1, 1}), []float64{4})}}))
	assertNear(t, r.String(), append(r.Z, r.Multipliers.Shared...), []float64{3.5, 0.5, 1.5}, 1e-6)
}

func TestACertificateReportsProgressStopsAndCanBeSkipped(t *testing.T) {
	const n = 3000
	game, z := make(chain, n), slices.Repeat([]float64{1}, n)
	var stages []string
	ok(Check(game, z, &Settings{Progress: func(p Progress) { stages = append(stages, p.Stage) }}))
	if want := []string{"scaling", "first order", "x's curvature", "y's curvature", "confirming"}; !slices.Equal(slices.Compact(stages), want) {
		t.Errorf("the stages were %q", stages)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := CheckContext(ctx, game, z, &Settings{Progress: func(Progress) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	whole, skipped := ok(Solve(t.Context(), game, make([]float64, n), nil)), ok(Solve(t.Context(), game, make([]float64, n), &Settings{SkipCertificate: true}))
	if assertNear(t, "the point", skipped.Z, z, 1e-6); skipped.Stop != Stationary || skipped.Products >= whole.Products || !strings.Contains(skipped.String(), "skipped") {
		t.Error(skipped)
	}
}

func TestALargeSparseJacobianIsFormedFromFewProducts(t *testing.T) {
	const n = 250
	r := ok(Solve(t.Context(), make(chain, n), normals(rand.New(rand.NewPCG(4, 18)), n), nil))
	if assertNear(t, "the point", r.Z, slices.Repeat([]float64{1}, n), 1e-6); r.MatrixFree || r.Products > n {
		t.Errorf("%v, with %d products", r, r.Products)
	}
}

func TestAConditionOnAGameTooLargeForDenseAlgebra(t *testing.T) {
	const n = 5000
	total := LinearEqualities(mat.NewDense(1, n/2, slices.Repeat([]float64{1}, n/2)), []float64{n})
	for _, matrixFree := range []bool{false, true} {
		r := ok(Solve(t.Context(), make(chain, n), make([]float64, n), &Settings{SetY: NonNegative(n / 2), SubjectToX: []Condition{total}, MatrixFree: matrixFree}))
		if r.Stop != Solved || r.MatrixFree != matrixFree || math.Abs(r.Z[7]-2) > 1e-6 {
			t.Error(r)
		}
	}
}
