package optim

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/games"
)

var rivals = []Method{Extragradient, OGDA, Consensus, SGA, CGD, FTR}

// trained returns where an Optimizer is after some steps.
func trained(g Game, z []float64, s Settings, steps int) []float64 {
	o := ok(NewOptimizer(g, z, &s))
	for range steps {
		ok(o.Step())
	}
	return o.Z()
}

// assertBothReach runs a rival as a rule with the constant scaler, and as a method.
func assertBothReach(t *testing.T, rival Method, g Game, z []float64, s Settings, steps int, want []float64) {
	t.Helper()
	rule, method := s, s
	rule.Rule, rule.Scaler = string(rival), "constant"
	method.Method, method.MaxIterations = rival, steps
	if rule.RidgeDamping == 0 {
		rule.RidgeDamping = 1e-300
	}
	assertNear(t, "the rule "+string(rival), trained(g, z, rule, steps), want, 1e-7)
	assertNear(t, "the method "+string(rival), ok(Solve(t.Context(), g, z, &method)).Z, want, 1e-7)
}

func TestRivalsOnTheBilinearGame(t *testing.T) {
	const alpha, weight, steps = 0.2, 0.7, 20
	// On f = xy, ω is −i·z for the complex number z = x + iy.
	const a = complex(0, alpha)
	root := cmplx.Sqrt(1 + 4*a*a)
	r1, r2 := (1+2*a+root)/2, (1+2*a-root)/2
	for rival, want := range map[Method]complex128{
		Extragradient: cmplx.Pow(1+a+a*a, steps),
		OGDA:          ((1+a-r2)*cmplx.Pow(r1, steps) - (1+a-r1)*cmplx.Pow(r2, steps)) / (r1 - r2),
		Consensus:     cmplx.Pow(1+a-alpha*weight, steps),
		SGA:           cmplx.Pow(1+a-alpha*weight, steps),
		CGD:           cmplx.Pow(1/(1-a), steps),
		// There is no ridge to follow where fyy = 0.
		FTR: cmplx.Pow(1+a, steps),
	} {
		s := Settings{Rate: alpha, ConsensusWeight: weight, SGAWeight: weight}
		assertBothReach(t, rival, quadratic{mat.NewDense(2, 2, []float64{0, 1, 1, 0}), 1}, []float64{1, 0}, s, steps, []float64{real(want), imag(want)})
	}
}

// denseRival takes a rival's steps on ω = Jz with gonum's matrices.
type denseRival struct {
	j  *mat.Dense
	nx int
	s  Settings
	// square, mean and count are the scaler's, and previous is OGDA's.
	square, mean, previous []float64
	count                  float64
	flips                  int
}

// scale returns the step for the direction d, and the rate of each element.
func (r *denseRival) scale(d []float64) (step, rates []float64) {
	r.count++
	for i, g := range d {
		rate := r.s.Rate
		if i >= r.nx {
			rate = r.s.RateY
		}
		r.square[i] += (1 - r.s.Decay) * (g*g - r.square[i])
		r.mean[i] += (1 - r.s.Momentum) * (g - r.mean[i])
		if r.s.Scaler != "constant" {
			rate /= math.Sqrt(r.square[i]/(1-math.Pow(r.s.Decay, r.count))) + 1e-8
		}
		if r.s.Scaler == "adam" {
			g = r.mean[i] / (1 - math.Pow(r.s.Momentum, r.count))
		}
		step, rates = append(step, -rate*g), append(rates, rate)
	}
	return step, rates
}

func solved(a mat.Matrix, b []float64) []float64 {
	var x mat.VecDense
	ok(0, x.SolveVec(a, mat.NewVecDense(len(b), b)))
	return x.RawVector().Data
}

func (r *denseRival) step(rival Method, z []float64) []float64 {
	n, omega := len(z), product(r.j, z)
	switch rival {
	case Consensus:
		floats.AddScaled(omega, r.s.ConsensusWeight, product(r.j.T(), omega))
	case SGA:
		var twiceA mat.Dense
		twiceA.Sub(r.j, r.j.T())
		adjustment, h, lambda := product(twiceA.T(), omega), product(r.j.T(), omega), r.s.SGAWeight
		if !r.s.SGAUnaligned && floats.Dot(omega, h)*floats.Dot(adjustment, h)/2/float64(n)+0.1 < 0 {
			lambda, r.flips = -lambda, r.flips+1
		}
		floats.AddScaled(omega, lambda/2, adjustment)
	}
	step, rates := r.scale(omega)
	switch rival {
	case Extragradient:
		step, _ = r.scale(product(r.j, floats.AddTo(step, step, z)))
	case OGDA:
		latest := slices.Clone(step)
		if r.previous != nil {
			floats.Add(step, floats.SubTo(r.previous, latest, r.previous))
		}
		r.previous = latest
	case CGD:
		var system mat.Dense
		system.Apply(func(row, column int, v float64) float64 {
			if row == column {
				return 1
			} else if (row < r.nx) == (column < r.nx) {
				return 0
			}
			return rates[row] * v
		}, r.j)
		step = solved(&system, step)
	case FTR:
		// On a quadratic game the correction does what it promises, so the damping always falls.
		jyy, ny := r.j.Slice(r.nx, n, r.nx, n), n-r.nx
		var normal mat.Dense
		normal.Mul(jyy, jyy)
		normal.Add(&normal, mat.NewDiagDense(ny, slices.Repeat([]float64{r.s.RidgeDamping}, ny)))
		floats.Sub(step[r.nx:], solved(&normal, product(jyy, product(r.j.Slice(r.nx, n, 0, r.nx), step[:r.nx]))))
		r.s.RidgeDamping *= 0.9
	}
	return step
}

func TestRivalsFollowTheirFormulasOnQuadraticGames(t *testing.T) {
	flips := 0
	for seed := range 24 {
		rng := rand.New(rand.NewPCG(uint64(seed), 11))
		nx, ny := 1+rng.IntN(4), 1+rng.IntN(4)
		value, start := randomQuadratic(rng, nx, ny, 0), normals(rng, nx+ny)
		game, j := twoLosses{Game: value}, value.jacobian()
		if seed%2 == 1 {
			own := randomQuadratic(rng, nx, ny, 0)
			game.own = own
			for i := range nx {
				j.SetRow(i, own.jacobian().RawRowView(i))
			}
		}
		for _, rival := range rivals {
			s := Settings{
				Scaler: Scalers()[seed%3], Rate: 0.1, RateY: 0.15, Decay: 0.8, Momentum: 0.4,
				ConsensusWeight: 0.3, SGAWeight: 0.6, SGAUnaligned: seed >= 18, RidgeDamping: 0.5,
			}
			if s.Scaler == "constant" && seed < 12 {
				s.RidgeDamping = 0
			}
			dense, want := denseRival{j: j, nx: nx, s: s, square: make([]float64, nx+ny), mean: make([]float64, nx+ny)}, slices.Clone(start)
			for range 4 {
				floats.Add(want, dense.step(rival, want))
			}
			if flips += dense.flips; s.Scaler == "constant" {
				assertBothReach(t, rival, game, start, s, 4, want)
				continue
			}
			s.Rule = string(rival)
			assertNear(t, fmt.Sprint(rival, " with ", s.Scaler), trained(game, start, s, 4), want, 1e-7)
		}
	}
	if flips == 0 {
		t.Error("no game made SGA's λ negative")
	}
}

// The game is g₁ of Wang, Zhang and Ba. Its origin is local minimax but not Nash, and repels GDA.
func TestFollowTheRidgeFindsAMinimaxPointAndSolveSaysWhatItIs(t *testing.T) {
	game := quadratic{mat.NewDense(2, 2, []float64{-6, 4, 4, -2}), 1}
	for want, s := range map[Stop]Settings{Stationary: {Method: FTR}, Solved: {Method: FTR, AcceptMinimax: true}, Diverged: {Method: GDA, AcceptMinimax: true}} {
		s.Rate = 0.05
		r := ok(Solve(t.Context(), game, []float64{1, 1}, &s))
		if c := r.Certificate; r.Stop != want || s.Method == FTR && (!c.LocalMinimax || c.Verdict != NotNash) {
			t.Errorf("%s: %v", s.Method, r)
		}
	}
}

// In f = xy − y⁴/4 near y = 0, fyy is tiny, and the correction overshoots the ridge by far.
func TestFollowTheRidgeDropsACorrectionThatDoesHarm(t *testing.T) {
	game, start := &planar{f: polynomial([3]float64{1, 1, 1}, [3]float64{-0.25, 0, 4})}, []float64{0, 0.05}
	s := Settings{Rule: "ftr", Scaler: "constant", Rate: 0.5, RidgeDamping: 1e-9}
	got := trained(game, start, s, 1)
	s.Rule = "simgda"
	assertNear(t, "the step", got, trained(game, start, s, 1), 1e-15)
}

// The players are coupled, so a correction that is built on all of ω would rest beside the Nash point.
func TestEveryRivalFindsNashPointsOnABoundary(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 12))
		game, start := randomQuadratic(rng, 3, 3, 4), normals(rng, 6)
		s := Settings{SetX: Box([]float64{0.5, -9, -9}, []float64{9, 9, -0.5}), SetY: []Set{Simplex(3), Ball([]float64{2, 0, 0}, 1)}[seed%2]}
		s.Rate, s.ConsensusWeight, s.SGAWeight = 0.03, 0.2, 0.2
		for _, s.Method = range rivals {
			if r := ok(Solve(t.Context(), game, start, &s)); r.Stop != Solved {
				t.Errorf("%s: %v", s.Method, r)
			}
		}
	}
}

func TestARivalThatRunsOffHasDiverged(t *testing.T) {
	for _, rival := range rivals {
		for _, rate := range []float64{3, 1e200} {
			if r, err := Solve(t.Context(), &planar{f: polynomial([3]float64{1, 4, 0})}, []float64{1, 2}, &Settings{Method: rival, Rate: rate}); err != nil || r.Stop != Diverged {
				t.Errorf("%s at rate %v: %v, error %v", rival, rate, r, err)
			}
		}
	}
}

func TestOnlyAnOptimizerDrawsBatches(t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 13))
	game, start := &scripted{quadratic: randomQuadratic(rng, 2, 2, 1)}, normals(rng, 4)
	trained(game, start, Settings{Rule: "extragradient"}, 1)
	if want := []string{"Draw 0 0", "Grad", "Draw 0 1", "Grad"}; !slices.Equal(game.calls, want) {
		t.Errorf("calls %q, want %q", game.calls, want)
	}
	game.calls = nil
	if ok(Solve(t.Context(), game, start, &Settings{Method: Extragradient, MaxIterations: 2})); slices.Contains(game.calls, "Draw 0 1") {
		t.Errorf("Solve made the calls %q", game.calls)
	}
}

func TestNoRuleAllocatesOrMovesOnceItsRateIsZero(t *testing.T) {
	for _, rule := range Rules() {
		o := ok(NewOptimizer(games.Toy(), []float64{1, 2}, &Settings{Rule: rule, Rate: 1e-3, Schedule: Schedule{Steps: 6}, SetY: Box([]float64{-2}, []float64{2})}))
		steps := func() {
			for range 3 {
				ok(o.Step())
			}
		}
		if n := testing.AllocsPerRun(1, steps); n != 0 {
			t.Errorf("%s: %v allocations", rule, n)
		}
		// The schedules of these two don't end at zero.
		if rule == "second" || rule == "first" {
			continue
		}
		end := slices.Clone(o.Z())
		steps()
		assertNear(t, rule, o.Z(), end, 0)
	}
}

// From a corner, the first steps and looks ahead land where the entropy has no gradient.
func TestRivalsStayInsideWhereAGameIsInfiniteOnItsBoundary(t *testing.T) {
	for _, rival := range rivals {
		game := games.NewMatrix(mat.NewDense(2, 2, []float64{1, -1, -1, 1}), 0.3)
		s := &Settings{Method: rival, Rate: 0.1, ConsensusWeight: 0.1, SGAWeight: 0.1, SetX: Simplex(2), SetY: Simplex(2)}
		r, err := Solve(t.Context(), game, []float64{0.02, 0.98, 0.02, 0.98}, s)
		if err != nil || r.Stop != Solved {
			t.Errorf("%s: %v, error %v", rival, r, err)
			continue
		}
		assertNear(t, string(rival), r.Z, []float64{0.5, 0.5, 0.5, 0.5}, 1e-5)
	}
}
