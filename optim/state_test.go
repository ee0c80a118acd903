package optim

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// shuffled is a stochastic game whose batch is one of a few quadratics.
type shuffled struct {
	quadratic
	batches []quadratic
}

func newShuffled(rng *rand.Rand, nx, ny int) *shuffled {
	g := new(shuffled)
	for range 5 {
		g.quadratic = randomQuadratic(rng, nx, ny, 1)
		g.batches = append(g.batches, g.quadratic)
	}
	return g
}

func (g *shuffled) Shapes() [][]int { return [][]int{{2, 3}, {3}, {4, 2}} }

func (g *shuffled) Draw(step, slot int) error {
	g.quadratic = g.batches[(2*step+slot)%len(g.batches)]
	return nil
}

func TestARestoredOptimizerGoesOnBitForBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	game, start := newShuffled(rng, 9, 8), normals(rng, 17)
	for _, rule := range append(Rules(), "") {
		for _, scaler := range Scalers() {
			settings := &Settings{Rule: rule, Scaler: scaler, Rate: 0.01, LanczosEvery: 3, Schedule: Schedule{Steps: 12}}
			whole := ok(NewOptimizer(game, start, settings))
			for step := range 12 {
				saved := whole.State()
				ok(whole.Step())
				resumed := ok(NewOptimizer(game, make([]float64, 17), settings))
				ok(0, resumed.Restore(saved))
				clear(saved.Vectors["z"])
				ok(resumed.Step())
				if !reflect.DeepEqual(resumed.State(), whole.State()) {
					t.Fatalf("%s with %s differs after a stop at step %d", rule, scaler, step)
				}
			}
		}
	}
}

// A vector that changes without saying so would be lost by the next step that fails.
func TestAStepCommitsAllThatItChanged(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	game, start := newShuffled(rng, 9, 8), normals(rng, 17)
	for _, rule := range []string{"second", "second-paper"} {
		o := ok(NewOptimizer(game, start, &Settings{Rule: rule, Scaler: "soap", Rate: 0.01, LanczosEvery: 3}))
		for step := range 200 {
			ok(o.Step())
			before := o.State()
			o.training.State.RollBack()
			if !reflect.DeepEqual(o.State(), before) {
				t.Fatalf("%s: an undo after step %d changes the state", rule, step)
			}
		}
	}
}

func TestABadStateIsRefusedAndChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	o := ok(NewOptimizer(randomQuadratic(rng, 2, 2, 1), normals(rng, 4), &Settings{Rule: "gda"}))
	for want, spoil := range map[string]func(*State){
		"step is -1":             func(s *State) { s.Step = -1 },
		`no vector "z"`:          func(s *State) { s.Vectors = nil },
		`no vector "y.mean"`:     func(s *State) { delete(s.Vectors, "y.mean") },
		"1 elements and needs 2": func(s *State) { s.Vectors["y.mean"] = []float64{0} },
		`"y.mean" is not finite`: func(s *State) { s.Vectors["y.mean"][1] = math.Inf(1) },
		`a vector "lss.v"`:       func(s *State) { s.Vectors["lss.v"] = nil },
	} {
		bad := o.State()
		spoil(&bad)
		ok(o.Step())
		before := o.State()
		assertError(t, o.Restore(bad), want)
		if !reflect.DeepEqual(o.State(), before) {
			t.Errorf("%s: the state changed", want)
		}
	}
}

// The elementwise rules skip their copy of the state while it is far from overflowing.
func TestAStepThatFailsAfterUncheckedOnesChangesNothing(t *testing.T) {
	for _, rule := range []string{"simgda", "ogda"} {
		for _, size := range []float64{1e200, math.NaN()} {
			rng := rand.New(rand.NewPCG(7, 7))
			game := &scaledGradient{Game: newShuffled(rng, 9, 8), factor: 1}
			o := ok(NewOptimizer(game, normals(rng, 17), &Settings{Rule: rule}))
			for range 5 {
				ok(o.Step())
			}
			before := o.State()
			game.factor = size
			if _, err := o.Step(); !errors.Is(err, ErrNotFinite) {
				t.Errorf("%s: a gradient of %v gives the error %v", rule, size, err)
			}
			if !reflect.DeepEqual(o.State(), before) {
				t.Errorf("%s: a gradient of %v changes the state", rule, size)
			}
		}
	}
}

type scaledGradient struct {
	Game
	factor float64
}

func (g *scaledGradient) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, z)
	floats.Scale(g.factor, dst)
	return f, err
}
