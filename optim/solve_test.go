package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/games"
	"github.com/nashgan/nashgan/optim/internal/solve"
)

// scaled is a game with f multiplied by a factor.
type scaled struct {
	Game
	factor float64
}

func (g scaled) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, z)
	floats.Scale(g.factor, dst)
	return g.factor * f, err
}

func (g scaled) HessVec(dst, v []float64) error {
	err := g.Game.HessVec(dst, v)
	floats.Scale(g.factor, dst)
	return err
}

func allMethods() (methods []Method) {
	for _, name := range solve.Names() {
		methods = append(methods, Method(name))
	}
	return methods
}

func square(rng *rand.Rand, count int) (starts [][]float64) {
	for range count {
		starts = append(starts, []float64{20*rng.Float64() - 10, 20*rng.Float64() - 10})
	}
	return starts
}

func TestTheDefaultFindsNashFromNearlyEveryStartAtAnyScale(t *testing.T) {
	starts := square(rand.New(rand.NewPCG(9, 9)), 10000)
	for name, game := range map[string]func() *games.Planar{"toy": games.Toy, "CESP": games.CESP} {
		for _, factor := range []float64{1, 1000, 0.001} {
			found := ok(SolveMany(t.Context(), func() (Game, error) { return scaled{game(), factor}, nil }, starts, nil))
			var iterations []int
			for _, point := range found.Points {
				if !slices.ContainsFunc(game().Nash, func(z []float64) bool { return floats.Distance(z, point.Z, 2) < 1e-4 }) {
					t.Errorf("%s × %v: %v is no known Nash point", name, factor, point.Z)
				}
				for _, i := range point.Starts {
					iterations = append(iterations, found.Results[i].Iterations)
				}
			}
			if slices.Sort(iterations); len(iterations) < 9900 || iterations[5000] > 20 || len(found.Points) != len(game().Nash) {
				t.Errorf("%s × %v: %d starts reach %d points", name, factor, len(iterations), len(found.Points))
			}
			t.Logf("%s × %v: %d of %d at Nash, in a median of %d iterations", name, factor, len(iterations), len(starts), iterations[len(iterations)/2])
		}
	}
}

func TestTheDefaultLeavesTrapsThatItStartsOn(t *testing.T) {
	for _, matrixFree := range []bool{false, true} {
		for name, c := range map[string]struct {
			game  Game
			start []float64
		}{
			"CESP's origin": {games.CESP(), []float64{0, 0}}, "the toy's origin": {games.Toy(), []float64{0, 0}},
			"GDA's trap": {games.Toy(), []float64{-1.31653, -1.22427}}, "the far field": {games.Toy(), []float64{60, 70}},
			"where f underflows": {games.Toy(), []float64{400, 400}},
		} {
			if r := ok(Solve(t.Context(), c.game, c.start, &Settings{MatrixFree: matrixFree})); r.Stop != Solved || r.MatrixFree != matrixFree {
				t.Errorf("from %s: %v", name, r)
			}
		}
	}
}

func TestEveryMethodSolvesAnEasyGameWithAndWithoutAMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	game, start := randomQuadratic(rng, 3, 2, 6), normals(rng, 5)
	for _, method := range allMethods() {
		for _, matrixFree := range []bool{false, true} {
			before, calls := slices.Clone(start), 0
			r := ok(Solve(t.Context(), game, start, &Settings{Method: method, MatrixFree: matrixFree, Callback: func(it Iteration) error {
				if calls++; it.Number != calls || math.Abs(it.OmegaNorm-floats.Norm(product(game.h, it.Z), 2)) > 1e-12 {
					t.Fatalf("%s: call %d has %+v", method, calls, it)
				}
				return nil
			}}))
			if r.Stop != Solved || floats.Norm(r.Z, 2) > 2e-6 || calls != r.Iterations || !slices.Equal(start, before) {
				t.Errorf("%s: %v", method, r)
			}
		}
	}
}

func TestThePapersStepsFollowTheirFormulas(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 2))
		game, z := randomQuadratic(rng, 2, 2, float64(seed%4)), normals(rng, 4)
		j := game.jacobian()
		omega := product(j, z)
		lowest := []float64{gonumsLowest(j.Slice(0, 2, 0, 2)), gonumsLowest(j.Slice(2, 4, 2, 4))}
		var normal, inner, dnd mat.Dense
		normal.Mul(j.T(), j)
		solve := func(a mat.Matrix, shift float64) []float64 {
			var shifted mat.Dense
			var d mat.VecDense
			shifted.Add(a, mat.NewDiagDense(4, slices.Repeat([]float64{shift}, 4)))
			ok(0, d.SolveVec(&shifted, mat.NewVecDense(4, product(j.T(), omega))))
			return d.RawVector().Data
		}
		inner.Add(j, j.T())
		for i := range 4 {
			if lowest[i/2] > 0 {
				inner.Set(i, i, inner.At(i, i)+1)
			}
		}
		dnd.Mul(&normal, &inner)
		matrixFreeDND := solve(&dnd, min(5, floats.Norm(omega, 2)))
		for i := range 4 {
			if a, radius := dnd.At(i, i), floats.Norm(dnd.RawRowView(i), 1)-math.Abs(dnd.At(i, i)); a < radius {
				dnd.Set(i, i, a+math.Abs(a-radius)+5)
			}
		}
		lss := product(j.T(), solve(&normal, 1e-4*(1-math.Exp(-floats.Dot(omega, omega)))))
		floats.AddScaledTo(lss, omega, math.Exp(-1e-4*floats.Dot(lss, lss)), lss)
		cesp := slices.Clone(omega)
		for p := range 2 {
			var eigen mat.EigenSym
			var vectors mat.Dense
			eigen.Factorize(mat.NewSymDense(2, mat.DenseCopyOf(j.Slice(2*p, 2*p+2, 2*p, 2*p+2)).RawMatrix().Data), true)
			eigen.VectorsTo(&vectors)
			v := mat.Col(nil, 0, &vectors)
			floats.AddScaled(cesp[2*p:][:2], math.Copysign(0.05*min(0, lowest[p]), floats.Dot(v, omega[2*p:][:2])), v)
		}
		for _, c := range []struct {
			s Settings
			d []float64
		}{
			{Settings{Method: GDA}, omega}, {Settings{Method: LSS}, lss}, {Settings{Method: CESP}, cesp},
			{Settings{Method: DND}, solve(&dnd, 0)}, {Settings{Method: DND, MatrixFree: true}, matrixFreeDND},
			{Settings{Method: SecOND}, solve(&normal, min(1, floats.Norm(omega, 2)))},
		} {
			c.s.Rate, c.s.MaxIterations = 1, 1
			assertNear(t, fmt.Sprint(c.s.Method, seed), ok(Solve(t.Context(), game, z, &c.s)).Z, floats.SubTo(make([]float64, 4), z, c.d), 1e-6)
		}
	}
}

// With J = diag(1, 2) the flow is ż = −(x/2, y/4), so y² stays in proportion to x.
func TestContinuousFollowsItsFlow(t *testing.T) {
	r := ok(Solve(t.Context(), quadratic{mat.NewDiagDense(2, []float64{1, -2}), 1}, []float64{1, 1}, &Settings{Method: Continuous, Callback: func(it Iteration) error {
		if math.Abs(it.Z[1]*it.Z[1]-it.Z[0]) > 1e-3 {
			return fmt.Errorf("%v is off the flow", it.Z)
		}
		return nil
	}}))
	if r.Stop != Solved || r.Iterations > 200 {
		t.Error(r)
	}
}

// At x = 0, ω = (x² − 1, y) is not zero, but Jᵀω is.
func TestTheNudgeMovesDNDOffAFalseRestPoint(t *testing.T) {
	game := &planar{f: polynomial([3]float64{1.0 / 3, 3, 0}, [3]float64{-1, 1, 0}, [3]float64{-0.5, 0, 2})}
	stuck, nudged := ok(Solve(t.Context(), game, []float64{0, 0}, &Settings{Method: DND})), ok(Solve(t.Context(), game, []float64{0, 0}, &Settings{Method: DND, Nudge: 1, MaxIterations: 1}))
	if stuck.Stop != Stalled || math.Abs(floats.Norm(nudged.Z, 2)-(1-1/math.E)) > 1e-12 {
		t.Errorf("without the nudge: %v; with it: %v", stuck, nudged.Z)
	}
}

func TestGamesWithoutAStrictNashPointGetAnHonestAnswer(t *testing.T) {
	type term = [3]float64
	bilinear, minimax := polynomial(term{1, 1, 1}), polynomial(term{-1, 2, 0}, term{4, 1, 1}, term{-1, 0, 2})
	for name, c := range map[string]struct {
		game    *planar
		s       Settings
		stop    Stop
		verdict Verdict
	}{
		"bilinear":           {&planar{f: bilinear}, Settings{}, Exhausted, Degenerate},
		"bilinear, accepted": {&planar{f: bilinear}, Settings{AcceptDegenerate: true}, Solved, Degenerate},
		"bilinear, GDA":      {&planar{f: bilinear}, Settings{Method: GDA, Rate: 0.5}, Diverged, NotCritical},
		"one huge step":      {&planar{f: polynomial(term{1, 4, 0})}, Settings{Method: GDA, Rate: 1e200}, Diverged, NotCritical},
		"minimax":            {&planar{f: minimax}, Settings{}, Exhausted, NotNash},
		"minimax, accepted":  {&planar{f: minimax}, Settings{AcceptMinimax: true}, Solved, NotNash},
		"unbounded":          {&planar{f: polynomial(term{1, 1, 0}, term{-1, 0, 2})}, Settings{}, Diverged, NotCritical},
		"constant":           {&planar{f: polynomial()}, Settings{}, Exhausted, Degenerate},
		"cut short":          {&planar{f: minimax}, Settings{MaxIterations: 1}, IterationLimit, NotCritical},
	} {
		if r := ok(Solve(t.Context(), c.game, []float64{1, 2}, &c.s)); r.Stop != c.stop || r.Certificate.Verdict != c.verdict {
			t.Errorf("%s: %v", name, r)
		}
	}
}

func TestOnePlayerIsEnough(t *testing.T) {
	for _, method := range allMethods() {
		for nx, h := range map[int][]float64{0: {-3, -2}, 2: {3, 2}} {
			if r := ok(Solve(t.Context(), quadratic{mat.NewDiagDense(2, h), nx}, []float64{1, 1}, &Settings{Method: method})); r.Stop != Solved {
				t.Errorf("%s with nx = %d: %v", method, nx, r)
			}
		}
	}
}

// failing gives NaN, or an error, from a given call on.
type failing struct {
	Game
	left *int
	err  error
}

func (g failing) spoil(dst []float64) error {
	if *g.left--; *g.left >= 0 {
		return nil
	}
	dst[0] = math.NaN()
	return g.err
}

func (g failing) Grad(dst, z []float64) (float64, error) {
	f, _ := g.Game.Grad(dst, z)
	return f, g.spoil(dst)
}

func (g failing) HessVec(dst, v []float64) error {
	g.Game.HessVec(dst, v)
	return g.spoil(dst)
}

func TestAFailingGameGivesItsErrorAndTheLastGoodPoint(t *testing.T) {
	broken := errors.New("broken")
	for _, method := range allMethods() {
		for _, s := range []Settings{{}, {MatrixFree: true}, {Set: Ball([]float64{0, 0}, 9)}} {
			for calls := range 20 {
				for _, cause := range []error{nil, broken} {
					last, left := []float64{3, 4}, calls
					s.Method, s.Callback = method, func(it Iteration) error {
						copy(last, it.Z)
						return nil
					}
					r, err := Solve(t.Context(), failing{games.CESP(), &left, cause}, []float64{3, 4}, &s)
					if !errors.Is(err, cmp.Or(cause, ErrNotFinite)) || r.Stop != Failed || !slices.Equal(r.Z, last) {
						t.Fatalf("%s, failing after %d calls: %v at %v, after %v; error %v", method, calls, r, r.Z, last, err)
					}
				}
			}
		}
	}
}

func TestTheDefaultBacksOutOfAGamesNaNs(t *testing.T) {
	// f = x − log x − y²/2 has no value below x = 0, where a Newton step from 30 lands.
	game := FromGradient(1, 1, func(dst, z []float64) { dst[0], dst[1] = 1-1/(math.Sqrt(z[0])*math.Sqrt(z[0])), -z[1] })
	assertNear(t, "the Nash point", ok(Solve(t.Context(), game, []float64{30, 1}, nil)).Z, []float64{1, 0}, 1e-6)
}

func TestASearchCanBeCancelled(t *testing.T) {
	enough := errors.New("enough")
	for _, want := range []error{context.Canceled, enough} {
		ctx, cancel := context.WithCancel(t.Context())
		r, err := Solve(ctx, games.Toy(), []float64{3, 4}, &Settings{Callback: func(it Iteration) error {
			if it.Number == 2 && want == enough {
				return enough
			} else if it.Number == 2 {
				cancel()
			}
			return nil
		}})
		if cancel(); !errors.Is(err, want) || r.Stop != Cancelled || r.Iterations != 2 {
			t.Errorf("got %v and %v", r, err)
		}
	}
}

func TestSolveManyIsTheSameOnOneCoreAndSurvivesABadStart(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	starts := append(square(rand.New(rand.NewPCG(3, 3)), 200), []float64{1})
	outcome := func(cores int) string {
		runtime.GOMAXPROCS(cores)
		found, err := SolveMany(t.Context(), func() (Game, error) { return games.Toy(), nil }, starts, nil)
		if assertError(t, err, "start 200", "needs 2"); len(found.Points) != 3 {
			t.Errorf("found %d points", len(found.Points))
		}
		return fmt.Sprint(found.Points)
	}
	if outcome(1) != outcome(4) {
		t.Error("the outcome depends on the number of cores")
	}
}

// chain is a game of any size with cheap products: f = Σ eˣ − x − (eʸ − y) + yᵢ·(xᵢ + xᵢ₊₁/2), shifted to have its Nash point at 1.
type chain []float64

func (g chain) Dims() (nx, ny int) { return len(g) / 2, len(g) / 2 }

func (g chain) couple(dst, v []float64, offset float64) {
	n := len(g) / 2
	for i := range n {
		next := (i + 1) % n
		dst[i] += v[n+i] - offset
		dst[next] += (v[n+i] - offset) / 2
		dst[n+i] += v[i] - offset + (v[next]-offset)/2
	}
}

func (g chain) Grad(dst, z []float64) (float64, error) {
	for i, t := range z {
		sign := float64(1 - 2*(2*i/len(z)))
		g[i] = sign * math.Exp(t-1)
		dst[i] = g[i] - sign
	}
	g.couple(dst, z, 1)
	return 0, nil
}

func (g chain) HessVec(dst, v []float64) error {
	g.couple(floats.MulTo(dst, g, v), v, 0)
	return nil
}

func TestALargeGameIsSolvedInMemoryLinearInItsSize(t *testing.T) {
	const n = 100000
	start := normals(rand.New(rand.NewPCG(4, 4)), n)
	for name, s := range map[string]*Settings{"free": nil, "in a box": {SetX: Box(slices.Repeat([]float64{1.5}, n/2), slices.Repeat([]float64{9}, n/2))}} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r := ok(Solve(t.Context(), make(chain, n), start, s))
		runtime.ReadMemStats(&after)
		// All that was ever allocated bounds the peak.
		if vectors := (after.TotalAlloc - before.TotalAlloc) / (8 * n); r.Stop != Solved || !r.MatrixFree || vectors > 1000 || s == nil && math.Abs(r.Z[77]-1) > 1e-5 {
			t.Errorf("%s: %v, with %d vectors", name, r, vectors)
		}
	}
}

func BenchmarkSolveLarge(b *testing.B) {
	for _, n := range []int{100000, 1000000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			// A repeated start keeps the game equally hard: more draws would have wilder extremes.
			start := slices.Repeat(normals(rand.New(rand.NewPCG(4, 4)), 50000), n/50000)
			var r *Result
			b.ReportAllocs()
			for b.Loop() {
				r = ok(Solve(b.Context(), make(chain, n), start, nil))
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*r.Iterations), "ms/iteration")
			b.ReportMetric(float64(r.Iterations), "iterations")
			b.ReportMetric(float64(r.Products), "products")
		})
	}
}
