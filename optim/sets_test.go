package optim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// layered is a noisy game of four variables a player, with layers for SOAP.
type layered struct {
	*noisy
	shapesOnly
}

// everyKindOfSet returns settings for four variables a player.
func everyKindOfSet() map[string]Settings {
	box := Box([]float64{-0.3, -0.3, 0, math.Inf(-1)}, []float64{0.3, 0.3, math.Inf(1), 0.1})
	return map[string]Settings{
		"boxes":               {SetX: box, SetY: box},
		"simplices":           {SetX: Simplex(4), SetY: Simplex(4)},
		"balls":               {SetX: Ball(make([]float64, 4), 0.5), SetY: Product(Free(1), Ball([]float64{1, 0, 0}, 0.5))},
		"a half-space":        {SetY: HalfSpace([]float64{1, 2, -1, 0.5}, -2)},
		"a shared ball":       {Set: Ball(make([]float64, 8), 0.7)},
		"a shared simplex":    {Set: Product(Free(2), Simplex(5), NonNegative(1))},
		"the user's own sets": {SetX: projectionOnly{box}, SetY: projectionOnly{Simplex(4)}},
	}
}

// The players' rates differ, which in a shared set must not give one of them more of it.
func TestEveryRuleRestsAtTheNashPointInEverySet(t *testing.T) {
	const steps = 600
	for i, s := range forms()[1:] {
		for name, sets := range everyKindOfSet() {
			rng := rand.New(rand.NewPCG(uint64(i), uint64(len(name))))
			game := layered{&noisy{quadratic: randomQuadratic(rng, 4, 4, 8), scale: 1, slope: floats.ScaleTo(make([]float64, 8), 3, normals(rng, 8))}, shapesOnly{{2, 2}, {4}}}
			want := ok(Solve(t.Context(), fullBatch{game}, make([]float64, 8), &sets)).Z
			s.SetX, s.SetY, s.Set, s.Schedule.Steps = sets.SetX, sets.SetY, sets.Set, steps
			// The self-tuning rates don't end at zero, and the second timescale of lss is slow.
			tolerance := 0.04
			if s.Rate != 0 {
				s.Rate, s.RateY, s.RateV, s.Rounds, s.ConsensusWeight, s.SGAWeight = 0.015, 0.03, 0.005, 2, 0.05, 0.05
				if s.Rule == "second" || s.Rule == "second-paper" {
					// Their steps are divided by the curvature.
					s.Rate, s.RateY = 0.1, 0.2
				}
				if s.Rule != "lss" && s.Rule != "first" {
					tolerance = 0.01
				}
			}
			if got := trained(game, make([]float64, 8), s, steps); !(floats.Distance(got, want, 2) < tolerance) {
				t.Errorf("the rule %q with the scaler %q in %s rests at\n%.4f, want\n%.4f", s.Rule, s.Scaler, name, got, want)
			}
		}
	}
}

// Noise is larger here than the push against the boundary, and must not bias the mean point.
func TestNoiseDoesNotMoveThePointOfRestInASet(t *testing.T) {
	for name, s := range everyKindOfSet() {
		rng := rand.New(rand.NewPCG(20, uint64(len(name))))
		game := layered{&noisy{quadratic: randomQuadratic(rng, 4, 4, 6), scale: 1, deviation: 1, slope: floats.ScaleTo(make([]float64, 8), 3, normals(rng, 8))}, shapesOnly{{2, 2}, {4}}}
		want := ok(Solve(t.Context(), fullBatch{game}, make([]float64, 8), &s)).Z
		for _, rule := range []Settings{{}, {Rule: "ogda", Rate: 0.005}, {Rule: "consensus", Scaler: "soap", Rate: 0.005, ConsensusWeight: 0.1}} {
			s.Rule, s.Scaler, s.Rate, s.ConsensusWeight, s.Schedule.Steps = rule.Rule, rule.Scaler, rule.Rate, rule.ConsensusWeight, 4000
			assertNear(t, fmt.Sprintf("%q in %s", s.Rule, name), trained(game, make([]float64, 8), s, 4000), want, 0.03)
		}
	}
}

// x minimises price·x, so it goes to the cheapest corner of a simplex, and against the price in a ball, whatever the scale of the prices.
func TestEveryRuleSolvesALinearProgram(t *testing.T) {
	for _, rule := range Rules() {
		for _, scale := range []float64{1e-3, 1e3} {
			game := fullBatch{&noisy{quadratic: quadratic{mat.NewDiagDense(3, []float64{0, 0, -1}), 2}, scale: scale, slope: []float64{3, 4, 0}}}
			for set, want := range map[Set][]float64{Simplex(2): {1, 0}, Ball([]float64{0, 0}, 1): {-0.6, -0.8}} {
				s := Settings{Rule: rule, SetX: set, Schedule: Schedule{Steps: 600}}
				if rule != "second" {
					s.Rate = 0.02
				}
				assertNear(t, rule, trained(game, []float64{0.5, 0.5, 0.1}, s, 600)[:2], want, 1e-3)
			}
		}
	}
}

func TestASetThatNeverBindsChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(21, 21))
	game, start := newShuffled(rng, 9, 8), normals(rng, 17)
	for _, s := range forms() {
		want := trained(game, start, s, 10)
		s.Set = Ball(make([]float64, 17), 1e6)
		assertNear(t, s.Rule+" "+s.Scaler, trained(game, start, s, 10), want, 1e-9)
	}
}

// With one rate for each element of a box, or one for all of another set, the step is the papers' Π(z − α·ω).
func TestAProjectedGradientStepIsThePlainOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(22, 22))
	game, set := randomQuadratic(rng, 3, 2, 1), Product(Simplex(3), Box([]float64{0, 0}, []float64{0.2, 0.2}))
	want := []float64{1, 0, 0, 0.2, 0}
	o := ok(NewOptimizer(game, want, &Settings{Rule: "simgda", Scaler: "constant", Rate: 0.3, Set: set}))
	for range 30 {
		ok(o.Step())
		floats.AddScaled(want, -0.3, product(game.jacobian(), want))
		ok(0, set.Project(want))
		assertNear(t, "z", o.Z(), want, 1e-12)
	}
}

func TestAStateGoesOnInAnotherSetAndFromAnotherPoint(t *testing.T) {
	game := &noisy{quadratic: quadratic{mat.NewDiagDense(3, []float64{0, 0, -1}), 2}, scale: 1, slope: []float64{3, 4, 0}}
	optimizer := func(set Set) *Optimizer {
		return ok(NewOptimizer(game, []float64{0.5, 0.5, 1}, &Settings{Rule: "ogda", Rate: 0.01, SetX: set}))
	}
	o, free := optimizer(Simplex(2)), optimizer(nil)
	for range 300 {
		ok(o.Step())
	}
	saved, resumed := o.State(), optimizer(Simplex(2))
	ok(0, resumed.Restore(saved))
	ok(o.Step())
	ok(resumed.Step())
	if !reflect.DeepEqual(resumed.State(), o.State()) {
		t.Error("the restored run differs")
	}

	ok(0, free.Restore(saved))
	ok(0, resumed.Restore(free.State()))
	ok(resumed.Step())
	assertNear(t, "x from a state without a set", resumed.Z()[:2], []float64{1, 0}, 0.01)

	// The corner's reaction must not throw the user's new point back there.
	moved := []float64{0.3, 0.7, 0}
	saved.Vectors["z"] = slices.Clone(moved)
	ok(0, o.Restore(saved))
	ok(o.Step())
	assertNear(t, "z after the user has moved it", o.Z(), moved, 0.05)
}
