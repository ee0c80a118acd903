package optim

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// noisy is scale·(½zᵀHz + (slope + noise)ᵀz), with normal noise for each batch.
type noisy struct {
	quadratic
	scale, deviation float64
	slope, noise     []float64
}

func (g *noisy) Draw(step, slot int) error {
	g.noise = normals(rand.New(rand.NewPCG(uint64(step), uint64(slot))), len(g.slope))
	return nil
}

func (g *noisy) Grad(dst, z []float64) (float64, error) {
	g.quadratic.HessVec(dst, z)
	floats.Add(dst, g.slope)
	if g.noise != nil {
		floats.AddScaled(dst, g.deviation, g.noise)
	}
	floats.Scale(g.scale, dst)
	return 0, nil
}

func (g *noisy) HessVec(dst, v []float64) error {
	g.quadratic.HessVec(dst, v)
	floats.Scale(g.scale, dst)
	return nil
}

// fullBatch hides a game's batches.
type fullBatch struct{ Game }

func adaptive(steps int) Settings { return Settings{Schedule: Schedule{Steps: steps}} }

func TestTunedStepsDoNotDependOnTheScaleOfTheLoss(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 14))
	q, slope, start := randomQuadratic(rng, 3, 4, 3), normals(rng, 7), normals(rng, 7)
	for name, run := range map[string]func(g Game) []float64{
		"on batches":      func(g Game) []float64 { return trained(g, start, adaptive(60), 60) },
		"on a full batch": func(g Game) []float64 { return trained(fullBatch{g}, start, adaptive(0), 4) },
		"in a set": func(g Game) []float64 {
			s := adaptive(60)
			s.SetY = Simplex(4)
			return trained(g, start, s, 60)
		},
	} {
		want := run(&noisy{quadratic: q, scale: 1, deviation: 1, slope: slope})
		for _, scale := range []float64{1e-12, 1e9} {
			assertNear(t, name, run(&noisy{quadratic: q, scale: scale, deviation: 1, slope: slope}), want, 1e-6)
		}
	}
}

func TestTunedStepsReachTheNashPointOfANoisyGame(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 15))
	for _, set := range []Set{nil, Simplex(4), Box([]float64{0, 0, 0, 0}, []float64{9, 9, 9, 9})} {
		game := &noisy{quadratic: randomQuadratic(rng, 3, 4, 6), scale: 1, deviation: 0.3, slope: floats.ScaleTo(make([]float64, 7), 3, normals(rng, 7))}
		want := ok(Solve(t.Context(), fullBatch{game}, make([]float64, 7), &Settings{SetY: set})).Z
		for _, length := range []int{3000, 0} {
			s := adaptive(length)
			s.SetY = set
			assertNear(t, "z", trained(game, normals(rng, 7), s, 3000), want, 0.03)
		}
	}
}

func TestATunedStepOnBatchesAllocatesNothing(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(18, 18)), adaptive(100)
	s.SetY = Box(make([]float64, 8), slices.Repeat([]float64{1}, 8))
	o := ok(NewOptimizer(newShuffled(rng, 9, 8), normals(rng, 17), &s))
	steps := func() {
		for range 100 {
			ok(o.Step())
		}
	}
	// The count is rounded down, which hides a stray allocation of the runtime's.
	if n := testing.AllocsPerRun(5, steps); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAPlayerThatASetHoldsStillDoesNotStopTheOther(t *testing.T) {
	// y's slope is always negative, so it rests at 0, and x goes to 5.
	game := &noisy{quadratic: quadratic{mat.NewDense(2, 2, []float64{1, 1, 1, 0}), 1}, scale: 1, deviation: 0.1, slope: []float64{-5, -20}}
	s := adaptive(4000)
	s.SetY = Box([]float64{0}, []float64{math.Inf(1)})
	assertNear(t, "z", trained(game, []float64{0, 0}, s, 4000), []float64{5, 0}, 0.01)
}

func TestOnAFullBatchSecondBecomesNewtons(t *testing.T) {
	rng := rand.New(rand.NewPCG(16, 16))
	bilinear := mat.NewSymDense(20, nil)
	for i := range 100 {
		bilinear.SetSym(i/10, 10+i%10, rng.NormFloat64()*math.Pow(0.5, float64(i/10)))
	}
	for name, game := range map[string]quadratic{"bilinear": {bilinear, 10}, "convex-concave": randomQuadratic(rng, 10, 10, 7), "no y": randomQuadratic(rng, 20, 0, 10)} {
		assertNear(t, name, trained(game, normals(rng, 20), adaptive(0), 80), make([]float64, 20), 1e-9)
	}
}

func TestOnAFullBatchSecondLeavesAPointThatIsNotNash(t *testing.T) {
	// f = x⁴/4 − x²/2 − y²/2 has its Nash points at x = ±1.
	wells := &planar{f: polynomial([3]float64{0.25, 4, 0}, [3]float64{-0.5, 2, 0}, [3]float64{-0.5, 0, 2})}
	z := trained(wells, []float64{1e-4, 1}, adaptive(0), 80)
	assertNear(t, "|x| and y", []float64{math.Abs(z[0]), z[1]}, []float64{1, 0}, 1e-9)
}

func TestOnAFullBatchSecondSoonReachesTheNashPointInASet(t *testing.T) {
	rng := rand.New(rand.NewPCG(22, 22))
	for _, set := range []Set{Simplex(6), NonNegative(6)} {
		game := fullBatch{&noisy{quadratic: randomQuadratic(rng, 5, 6, 7), scale: 1, slope: floats.ScaleTo(make([]float64, 11), 3, normals(rng, 11))}}
		want := ok(Solve(t.Context(), game, make([]float64, 11), &Settings{SetY: set, Tolerance: 1e-10})).Z
		assertNear(t, "z", trained(game, normals(rng, 11), Settings{SetY: set}, 300), want, 1e-6)
	}
}

// The user changes the data between steps, and the game doesn't say that it has batches.
func TestSecondKeepsItsDampingWhereItCannotForetellTheGradient(t *testing.T) {
	rng := rand.New(rand.NewPCG(23, 23))
	game := &noisy{quadratic: randomQuadratic(rng, 3, 4, 6), scale: 1, deviation: 1, slope: make([]float64, 7)}
	s := adaptive(2000)
	o := ok(NewOptimizer(fullBatch{game}, normals(rng, 7), &s))
	for step := range 2000 {
		ok(0, game.Draw(step, 0))
		ok(o.Step())
	}
	assertNear(t, "z", o.Z(), make([]float64, 7), 0.05)
}

func TestAStepOnAFullBatchAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(17, 17))
	o := ok(NewOptimizer(randomQuadratic(rng, 5, 4, 1), normals(rng, 9), nil))
	if n := testing.AllocsPerRun(20, func() { ok(o.Step()) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// flaky is a game on batches whose call of the given number fails, by an error or by a NaN.
type flaky struct {
	*shuffled
	calls, spoil int
	err          error
}

func (g *flaky) spoiled(dst []float64) error {
	if g.calls++; g.calls != g.spoil {
		return nil
	}
	dst[len(dst)-1] = math.NaN()
	return g.err
}

func (g *flaky) Grad(dst, z []float64) (float64, error) {
	f, _ := g.shuffled.Grad(dst, z)
	return f, g.spoiled(dst)
}

func (g *flaky) HessVec(dst, v []float64) error {
	g.shuffled.HessVec(dst, v)
	return g.spoiled(dst)
}

func (g *flaky) Dim() int { return 17 }

func (g *flaky) Project(z []float64) error {
	z[0] = min(z[0], 0.1)
	return g.spoiled(z)
}

func TestATunedStepIsUndoneAndRestored(t *testing.T) {
	rng := rand.New(rand.NewPCG(19, 19))
	batches, start := newShuffled(rng, 9, 8), normals(rng, 17)
	for i := range 8 {
		err, hasSet, isFull := []error{nil, errors.New("broken")}[i%2], i&2 != 0, i&4 != 0
		sound, game := &flaky{shuffled: batches}, &flaky{shuffled: batches, err: err}
		optimizer := func(g *flaky) *Optimizer {
			s := adaptive(110)
			if hasSet {
				s.Set = g
			}
			if isFull {
				return ok(NewOptimizer(fullBatch{g}, start, &s))
			}
			return ok(NewOptimizer(g, start, &s))
		}
		whole, undone := optimizer(sound), optimizer(game)
		for step := range 110 {
			resumed := optimizer(sound)
			ok(0, resumed.Restore(whole.State()))
			// Each call of the step fails in turn, until none is left.
			for game.spoil = 1; ; game.spoil++ {
				game.calls = 0
				if _, err := undone.Step(); err == nil {
					break
				}
			}
			ok(whole.Step())
			ok(resumed.Step())
			if game.spoil < 4 || !reflect.DeepEqual(undone.State(), whole.State()) || !reflect.DeepEqual(resumed.State(), whole.State()) {
				t.Fatalf("case %d: the states differ after step %d, which failed %d times", i, step, game.spoil-1)
			}
		}
	}
}

// x's gradient is zero at the start, which gives its preconditioner no scale.
func TestAPlayerWithoutAGradientYetTakesNoLeap(t *testing.T) {
	game := &noisy{quadratic: quadratic{mat.NewDense(2, 2, []float64{0, 1, 1, 0}), 1}, scale: 1, slope: []float64{0, 1}}
	if z := trained(game, []float64{0, 0}, adaptive(1000), 3); floats.Norm(z, 2) > 0.1 {
		t.Errorf("three steps lead to %v", z)
	}
}

// x₁·x₂ is a net whose output layer x₂ starts at zero, so x₁ has curvature but no gradient.
func TestALayerWithoutAGradientYetTakesNoLeap(t *testing.T) {
	game := &noisy{quadratic: quadratic{mat.NewDense(3, 3, []float64{0, 0, 1, 0, 0, 1, 1, 1, 0}), 3}, scale: 1, slope: []float64{0, 0, 1}}
	shaped := struct {
		*noisy
		shapesOnly
	}{game, shapesOnly{{2}, {1}}}
	if z := trained(shaped, []float64{0, 0, 0}, adaptive(50), 1); floats.Norm(z, 2) > 1.5 {
		t.Errorf("one step leads to %v", z)
	}
}

type shapesOnly [][]int

func (s shapesOnly) Shapes() [][]int { return s }

func TestTunedStepsReachAFarPointThroughLittleNoise(t *testing.T) {
	game := &noisy{quadratic: quadratic{mat.NewDense(2, 2, []float64{1, 0, 0, -1}), 1}, scale: 1, deviation: 0.05, slope: []float64{-15, 2}}
	for _, steps := range []int{4000, 60000} {
		assertNear(t, "z", trained(game, []float64{0, 0}, adaptive(steps), steps), []float64{15, 2}, 0.002)
	}
}

// The solution is x = y = demand, as in a Lagrangian whose multipliers must travel far.
func farGame(n int, demand float64) Game {
	h, slope := mat.NewSymDense(2*n, nil), make([]float64, 2*n)
	for i := range n {
		h.SetSym(i, i, 1)
		h.SetSym(i, n+i, -1)
		slope[n+i] = demand
	}
	return layered{&noisy{quadratic: quadratic{h, n}, scale: 1, deviation: demand / 10, slope: slope}, shapesOnly{{n, 1}, {n, 1}}}
}

func TestAColumnOfMultipliersArrivesOrSaysThatItHasNot(t *testing.T) {
	const n = 20
	for _, rule := range []string{"second", "first"} {
		for _, c := range []struct {
			demand  float64
			steps   int
			arrives bool
		}{{1, 2000, true}, {50, 2000, true}, {1e4, 200, false}, {1e9, 2000, false}} {
			o, last := ok(NewOptimizer(farGame(n, c.demand), make([]float64, 2*n), &Settings{Rule: rule, Schedule: Schedule{Steps: c.steps}})), Report{}
			for range c.steps {
				last = ok(o.Step())
			}
			off := floats.Distance(o.Z()[:n], slices.Repeat([]float64{c.demand}, n), math.Inf(1)) / c.demand
			if off < 0.03 != c.arrives || last.Travelling == c.arrives {
				t.Errorf("%s, %+v: it ends %v off, with %+v", rule, c, off, last)
			}
		}
	}
}

func TestSecondSolvesAMatrixGame(t *testing.T) {
	const n = 8
	rng := rand.New(rand.NewPCG(21, 21))
	h, payoff := mat.NewSymDense(2*n, nil), mat.NewDense(n, n, normals(rng, n*n))
	for i := range n * n {
		h.SetSym(i/n, n+i%n, payoff.At(i/n, i%n))
	}
	s := adaptive(1000)
	s.SetX, s.SetY = Simplex(n), Simplex(n)
	z, slopes := trained(quadratic{h, n}, make([]float64, 2*n), s, 1000), make([]float64, 2*n)
	ok(0, quadratic{h, n}.HessVec(slopes, z))
	if gap := floats.Max(slopes[n:]) - floats.Min(slopes[:n]); gap > 0.01 {
		t.Errorf("the duality gap is %v", gap)
	}
}

func TestTheDecayLeavesNoBiasAtAnyLead(t *testing.T) {
	game := &noisy{quadratic: quadratic{mat.NewDense(2, 2, []float64{1, 0, 0, -1}), 1}, scale: 1, deviation: 1, slope: []float64{0, 10}}
	for _, lead := range []float64{0, 4, 25} {
		s := adaptive(4000)
		s.LeadY = lead
		o, mean := ok(NewOptimizer(game, []float64{0, 0}, &s)), 0.0
		for step := range 4000 {
			if ok(o.Step()); step >= 3880 {
				mean += o.Z()[1] / 120
			}
		}
		if math.Abs(mean-10) > 0.15 {
			t.Errorf("at the lead %v, y ends about %v, want 10", lead, mean)
		}
	}
}

// uneven has a second batch of one row against 399, whose gradient is far off.
type uneven struct{ *noisy }

func (uneven) BatchRows(slot int) int { return []int{399, 1}[slot] }

func (g uneven) Draw(_, slot int) error {
	g.noise = []float64{400 * float64(slot), 0}
	return nil
}

func TestTunedStepsWeighBatchesByTheirRows(t *testing.T) {
	game := uneven{&noisy{quadratic: quadratic{mat.NewDense(2, 2, []float64{1, 0, 0, -1}), 1}, scale: 1, deviation: 1, slope: []float64{0, 0}}}
	assertNear(t, "z", trained(game, []float64{0, 0}, adaptive(2000), 2000), []float64{-1, 0}, 0.002)
}

// Each own block is far from definite or not in turn, so that every form of the reduced system is solved.
func TestOnAFullBatchAWrongOwnBlockIsOutweighedByTheCoupling(t *testing.T) {
	for _, own := range [][4]float64{{0.01, -0.002, -0.01, -0.01}, {0.01, 0.01, -0.01, 0.002}, {0.01, -0.002, -0.01, 0.002}} {
		h := mat.NewSymDense(4, []float64{own[0], 0, 2, 1, 0, own[1], -1, 3, 2, -1, own[2], 0, 1, 3, 0, own[3]})
		assertNear(t, "z", trained(quadratic{h, 2}, []float64{1, -2, 3, 1}, adaptive(0), 100), make([]float64, 4), 1e-9)
	}
}
