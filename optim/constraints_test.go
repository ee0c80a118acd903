package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/games"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// projectionOnly hides all but a set's projection, as a user's simplest set would.
type projectionOnly struct{ Set }

// usersSet hides the exact derivative of the projection.
type usersSet struct{ Bounded }

func randomSet(rng *rand.Rand, n int) Set {
	switch kind := rng.IntN(5); {
	case kind == 0:
		lower := normals(rng, n)
		upper := slices.Clone(lower)
		for i := range upper {
			upper[i] += []float64{0, 1, 2, math.Inf(1)}[rng.IntN(4)]
		}
		return Box(lower, upper)
	case kind == 1:
		return Ball(normals(rng, n), 0.1+rng.Float64())
	case kind == 2:
		return HalfSpace(normals(rng, n), rng.NormFloat64())
	case kind == 3 || n == 1:
		return Simplex(n)
	}
	return Product(randomSet(rng, n/2), randomSet(rng, n-n/2))
}

func projected(s Set, z []float64) []float64 {
	z = slices.Clone(z)
	ok(0, s.Project(z))
	return z
}

func TestProjectionsAreNearestPointsWithTheRightDerivative(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		n := 1 + rng.IntN(6)
		set, u, v := randomSet(rng, n), normals(rng, n), normals(rng, n)
		p, other := projected(set, u), projected(set, normals(rng, n))
		assertNear(t, "a second projection", projected(set, p), p, 1e-14)
		// No point of the set is at an acute angle to u − Π(u).
		if angle := floats.Dot(floats.SubTo(make([]float64, n), u, p), floats.SubTo(other, other, p)); angle > 1e-13 {
			t.Fatalf("%v: Π(%v) = %v is not nearest", set, u, p)
		}
		differences := slices.Clone(v)
		status := new(field.Status)
		appendFactors(nil, set, status).Derivative(v, u, p, nil)
		appendFactors(nil, projectionOnly{set}, status).Derivative(differences, u, p, nil)
		ok(0, status.Err)
		assertNear(t, "Π′", v, differences, 1e-6)
	}
	assertNear(t, "onto the simplex", projected(Simplex(3), []float64{1e18, 0, 1e18}), []float64{0.5, 0, 0.5}, 0)
}

func TestConstrainedCertificatesOfKnownPoints(t *testing.T) {
	inf, diagonal := math.Inf(1), func(d ...float64) mat.Matrix { return mat.NewDiagDense(len(d), d) }
	quadrant, disc := Box([]float64{0, 0}, []float64{inf, inf}), Ball([]float64{0, 0}, 1)
	sloped := func(bend float64) Game {
		return FromGradient(2, 0, func(dst, z []float64) { dst[0], dst[1] = -1, bend*z[1] })
	}
	for name, c := range map[string]struct {
		game Game
		set  Set
		z    []float64
		want Verdict
	}{
		"−x₁ − x₂²/4 on the disc":        {sloped(-0.5), disc, []float64{1, 0}, StrictNash},
		"−x₁ − x₂² on the disc":          {sloped(-2), disc, []float64{1, 0}, NotNash},
		"the disc's far side":            {sloped(0), disc, []float64{-1, 0}, NotCritical},
		"outside the disc":               {sloped(0), disc, []float64{1.01, 0}, NotCritical},
		"a disc that only projects":      {sloped(-0.5), projectionOnly{disc}, []float64{1, 0}, Degenerate},
		"inside a disc that projects":    {quadratic{diagonal(1, 1), 2}, projectionOnly{disc}, []float64{0, 0}, StrictNash},
		"−x² on x ≥ 0":                   {quadratic{diagonal(-2), 1}, Box([]float64{0}, []float64{inf}), []float64{0}, NotNash},
		"x² on x ≥ 0":                    {quadratic{diagonal(2), 1}, Box([]float64{0}, []float64{inf}), []float64{0}, StrictNash},
		"−x² at the end of [0, 1]":       {quadratic{diagonal(-2), 1}, Box([]float64{0}, []float64{1}), []float64{1}, StrictNash},
		"a linear f at a vertex":         {sloped(0), Simplex(2), []float64{1, 0}, StrictNash},
		"a linear f along an edge":       {sloped(0), Box([]float64{0, 0}, []float64{1, 1}), []float64{1, 0.5}, Degenerate},
		"wrong only outside the cone":    {quadratic{mat.NewDense(2, 2, []float64{1, 3, 3, 1}), 2}, quadrant, []float64{0, 0}, Degenerate},
		"wrong along the cone's edge":    {quadratic{mat.NewDense(2, 2, []float64{-1, 3, 3, 1}), 2}, quadrant, []float64{0, 0}, NotNash},
		"y has no room on a shared disc": {FromGradient(1, 1, func(dst, z []float64) { dst[0], dst[1] = -1, 5*z[1] }), disc, []float64{1, 0}, Degenerate},
	} {
		for _, matrixFree := range []bool{false, true} {
			for _, factor := range []float64{1, 1e-9, 1e9} {
				if got := ok(Check(scaled{c.game, factor}, c.z, &Settings{Set: c.set, MatrixFree: matrixFree})); got.Verdict != c.want {
					t.Errorf("%s × %v: %v", name, factor, got)
				}
			}
		}
	}
}

// assertNoPlayerGains tries random feasible moves of each player alone.
func assertNoPlayerGains(t *testing.T, rng *rand.Rand, game quadratic, z []float64, sets [2]Set) {
	t.Helper()
	value := func(z []float64) float64 { return ok(game.Grad(make([]float64, len(z)), z)) }
	for try := range 40 {
		moved, own := slices.Clone(z), [2][2]int{{0, game.nx}, {game.nx, len(z)}}[try%2]
		part := moved[own[0]:own[1]]
		floats.AddScaled(part, 1e-4, normals(rng, len(part)))
		ok(0, sets[try%2].Project(part))
		if gain := field.Player(try%2).Sign() * (value(z) - value(moved)); gain > 1e-11*(1+floats.Dot(z, z)) {
			t.Fatalf("at %v in %v a player gains %v by moving to %v", z, sets, gain, moved)
		}
	}
}

func TestTheDefaultSolvesRandomConstrainedGames(t *testing.T) {
	rng, nonconvexSolved := rand.New(rand.NewPCG(2, 2)), 0
	for i := range 600 {
		nx, ny, convex := 1+rng.IntN(5), 1+rng.IntN(5), i%3 > 0
		game, sets := randomQuadratic(rng, nx, ny, 0), [2]Set{randomSet(rng, nx), randomSet(rng, ny)}
		if convex {
			game = randomQuadratic(rng, nx, ny, 7)
		}
		s := &Settings{SetX: sets[0], SetY: sets[1], MatrixFree: i%6 == 1, MaxIterations: 300}
		if bounded, isBounded := sets[0].(Bounded); isBounded && i%6 == 2 {
			s.SetX = usersSet{bounded}
		}
		switch r := ok(Solve(t.Context(), game, normals(rng, nx+ny), s)); {
		case r.Stop == Solved:
			assertNoPlayerGains(t, rng, game, r.Z, sets)
			if !convex {
				nonconvexSolved++
			}
		case convex:
			t.Errorf("game %d on %v: %v", i, sets, r)
		}
	}
	if nonconvexSolved < 50 {
		t.Errorf("only %d of 200 nonconvex games were solved", nonconvexSolved)
	}
}

func TestASetThatOnlyProjectsIsSolvedToFirstOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		game, set, start := randomQuadratic(rng, 3, 2, 7), randomSet(rng, 5), normals(rng, 5)
		want, got := ok(Solve(t.Context(), game, start, &Settings{Set: set})), ok(Solve(t.Context(), game, start, &Settings{Set: projectionOnly{set}}))
		assertNear(t, "the point", got.Z, want.Z, 1e-5)
		if want.Stop != Solved || got.Stop != Solved && (got.Stop != Stationary || !got.Certificate.FirstOrderOnly) {
			t.Errorf("with the boundary described: %v; without: %v", want, got)
		}
	}
}

func TestTheDiscEndsAtNashFromEveryStart(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(4, 4)), &Settings{Set: Ball([]float64{-10.5, -5}, 5)}
	for i := range 3000 {
		start := []float64{-8, -8}
		if i > 0 {
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			radius := 5 * min(1, math.Sqrt(1.1*rng.Float64()))
			start = []float64{-10.5 + radius*cos, -5 + radius*sin}
		}
		if r := ok(Solve(t.Context(), games.Toy(), start, s)); r.Stop != Solved {
			t.Fatalf("from %v: %v", start, r)
		}
	}
	s.Method = ConstrainedDND
	assertNear(t, "Algorithm 2", ok(Solve(t.Context(), games.Toy(), []float64{-11, -3.2}, s)).Z, games.Toy().Nash[0], 1e-5)
	stuck := ok(Solve(t.Context(), games.Toy(), []float64{-8, -8}, s))
	assertNear(t, "its false fixed point", append(stuck.Z, stuck.Certificate.OmegaNorm), []float64{-5.539, -4.376, 8.1}, 5e-3)
	if stuck.Stop != Stalled || stuck.Certificate.Verdict != NotCritical {
		t.Error(stuck)
	}
}

func softmax(v []float64, factor float64) []float64 {
	floats.Scale(factor, v)
	total := floats.LogSumExp(v)
	for i, x := range v {
		v[i] = math.Exp(x - total)
	}
	return v
}

func TestEntropyGamesEndAtTheirQuantalResponseEquilibria(t *testing.T) {
	pennies := games.NewMatrix(mat.NewDiagDense(2, []float64{1, 1}), 1)
	for _, start := range [][]float64{{0.1, 0.9, 0.9, 0.1}, {1, 0, 0, 1}} {
		for _, method := range []Method{Shifted, ConstrainedDND} {
			r := ok(Solve(t.Context(), pennies, start, &Settings{Method: method, SetX: Simplex(2), SetY: Simplex(2)}))
			assertNear(t, "matching pennies", r.Z, []float64{0.5, 0.5, 0.5, 0.5}, 1e-5)
		}
	}
	rng := rand.New(rand.NewPCG(5, 5))
	for i := range 400 {
		nx, ny, temperature := 1+rng.IntN(12), 1+rng.IntN(12), []float64{3, 1, 0.1, 0.01}[i%4]
		a := mat.NewDense(nx, ny, normals(rng, nx*ny))
		r := ok(Solve(t.Context(), games.NewMatrix(a, temperature), normals(rng, nx+ny), &Settings{SetX: Simplex(nx), SetY: Simplex(ny)}))
		if r.Stop != Solved {
			t.Fatalf("game %d: %v", i, r)
		}
		replies := append(softmax(product(a, r.Z[nx:]), -1/temperature), softmax(product(a.T(), r.Z[:nx]), 1/temperature)...)
		assertNear(t, "each player's logit reply", r.Z, replies, 1e-5/temperature)
	}
}

func TestAnOptimizerKeepsToItsSet(t *testing.T) {
	for _, rule := range Rules() {
		o := ok(NewOptimizer(quadratic{mat.NewDiagDense(2, []float64{1, -1}), 1}, []float64{9, 1}, &Settings{Rule: rule, Scaler: "constant", Rate: 0.1, SetX: Box([]float64{2}, []float64{3})}))
		for range 300 {
			ok(o.Step())
		}
		assertNear(t, rule, o.Z(), []float64{2, 0}, 1e-2)
	}
}

func TestBadSetsAndMethodsAreNamed(t *testing.T) {
	one := []float64{1}
	for want, s := range map[string]*Settings{
		"box is empty":        {SetX: Box(one, []float64{0})},
		"upper bounds":        {SetX: Box(one, nil)},
		"radius -1 is empty":  {SetY: Ball(one, -1)},
		"half-space is empty": {SetY: HalfSpace([]float64{0}, -1)},
		"simplex is empty":    {Set: Product(Simplex(0), Free(2))},
		"it needs 2":          {Set: Simplex(3)},
		"Set alone":           {Set: Simplex(2), SetX: Free(1)},
		"is nil":              {Set: Product(Free(2), nil)},
		"unknown method":      {Method: "newton"},
		"Rule is for":         {Rule: "gda"},
	} {
		_, err := Solve(t.Context(), games.Toy(), []float64{0, 0}, s)
		assertError(t, err, want)
	}
}
