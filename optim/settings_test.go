package optim

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// forms returns settings for the rules that tune themselves, and for every rule at a rate with each scaler.
func forms() []Settings {
	all := []Settings{{}, {Schedule: Schedule{Steps: 30}}, {Rule: "first", Schedule: Schedule{Steps: 30}}}
	for _, scaler := range Scalers() {
		for _, rule := range Rules() {
			all = append(all, Settings{Rule: rule, Rate: 0.05, Scaler: scaler})
		}
	}
	return all
}

// variations returns base with each number and switch changed in turn, by the field's name.
func variations(base Settings) map[string]Settings {
	all := map[string]Settings{}
	for prefix, settings := range map[string]reflect.Type{"": reflect.TypeFor[Settings](), "Schedule.": reflect.TypeFor[Schedule]()} {
		for f := range settings.Fields() {
			s := base
			parent := reflect.ValueOf(&s).Elem()
			if prefix != "" {
				parent = parent.FieldByName("Schedule")
			}
			switch value := parent.FieldByName(f.Name); value.Kind() {
			case reflect.Float64:
				value.SetFloat(0.03)
			case reflect.Int:
				value.SetInt(2)
			case reflect.Uint64:
				value.SetUint(2)
			case reflect.Bool:
				if value.Bool() {
					continue
				}
				value.SetBool(true)
			case reflect.Func:
				value.Set(reflect.MakeFunc(f.Type, func([]reflect.Value) []reflect.Value { panic("an Optimizer called " + f.Name) }))
			default:
				continue
			}
			all[prefix+f.Name] = s
		}
	}
	return all
}

// trace returns a run's last point with its estimates of λx, and the names of its state's vectors.
func trace(g Game, z []float64, s Settings) (path string, vectors, ignored []string) {
	o := ok(NewOptimizer(g, z, &s))
	var lambdas []float64
	for range 16 {
		lambdas = append(lambdas, ok(o.Step()).LambdaX)
	}
	return fmt.Sprint(o.Z(), lambdas), slices.Sorted(maps.Keys(o.State().Vectors)), o.Ignored()
}

func TestIgnoredSettingsAreThoseThatChangeNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	batches, start := newShuffled(rng, 9, 8), normals(rng, 17)
	check := func(game Game, base Settings, exempt ...string) {
		plain, _, _ := trace(game, start, base)
		for name, s := range variations(base) {
			path, _, ignored := trace(game, start, s)
			if slices.Contains(ignored, name) != (path == plain) && !slices.Contains(exempt, name) {
				t.Errorf("%T, rule %q, scaler %q: %s changes nothing: %v, and %q are called ignored", game, base.Rule, base.Scaler, name, path == plain, ignored)
			}
		}
	}
	for _, base := range forms() {
		// The noise stops "second" at two iterations.
		check(batches, base, map[bool]string{true: "Rounds"}[base.Rule == "" || base.Rule == "second"])
	}
	// The length of the run is never called a mistake, and Kappa counts only where some curvature is slightly wrong.
	check(randomQuadratic(rng, 9, 8, 6), Settings{}, "Schedule.Steps", "Kappa")
}

func TestNoSettingTakesSecondOutOfItsForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	start, length := normals(rng, 17), Schedule{Steps: 16}
	for game, spelled := range map[Game]Settings{
		newShuffled(rng, 9, 8):        {Mu: 1, Kappa: 1.5, Decay: 0.97, Rounds: 8, LanczosSteps: 4, Schedule: Schedule{Steps: 16, Final: 0.003, FinalY: 0.16, Power: 2}},
		randomQuadratic(rng, 9, 8, 1): {Mu: 1, Kappa: 1.5, Decay: 0.97, Rounds: 100, LanczosSteps: 4, Schedule: length},
	} {
		want, form, _ := trace(game, start, Settings{Schedule: length})
		for _, s := range []Settings{spelled, {Rule: "second", Schedule: length}, {Scaler: "soap", Schedule: length}} {
			if got, _, ignored := trace(game, start, s); got != want || ignored != nil {
				t.Errorf("%T: %+v is not the default, or has the idle settings %q", game, s, ignored)
			}
		}
		// A momentum needs a vector more. A given rate keeps μ whole, and so needs no forecast.
		_, onBatches := game.(Stochastic)
		for name, s := range variations(Settings{Schedule: length}) {
			changes := name == "Momentum" || !onBatches && (name == "Rate" || name == "RateY")
			if _, vectors, _ := trace(game, start, s); slices.Equal(vectors, form) == changes {
				t.Errorf("%T: with %s the state is %q", game, name, vectors)
			}
		}
	}
}

func TestAdamWithNoMomentumIsRMSProp(t *testing.T) {
	rng := rand.New(rand.NewPCG(12, 12))
	game, start := randomQuadratic(rng, 2, 3, 1), normals(rng, 5)
	assertNear(t, "z", trained(game, start, Settings{Rule: "gda", Momentum: NoMomentum}, 9), trained(game, start, Settings{Rule: "gda", Scaler: "rmsprop"}, 9), 0)
}

// counted counts a game's calls.
type counted struct {
	Game
	cost
}

type cost struct{ batches, gradients, products int }

func (g *counted) Draw(int, int) error { g.batches++; return nil }

func (g *counted) Grad(dst, z []float64) (float64, error) { g.gradients++; return g.Game.Grad(dst, z) }

func (g *counted) HessVec(dst, v []float64) error { g.products++; return g.Game.HessVec(dst, v) }

// The docs' table of rules has these figures.
func TestRulesCostWhatTheDocsSay(t *testing.T) {
	const steps = 40
	rng := rand.New(rand.NewPCG(13, 13))
	costs := map[string]cost{
		"second": {2, 2, 3}, "first": {1, 1, 0}, "second-paper": {2, 2, 18}, "gda": {2, 2, 0}, "lss": {1, 1, 3}, "simgda": {1, 1, 0}, "extragradient": {2, 2, 0},
		"ogda": {1, 1, 0}, "consensus": {1, 1, 1}, "sga": {1, 1, 2}, "cgd": {1, 1, 18}, "ftr": {1, 2, 17},
	}
	for _, rule := range Rules() {
		s := Settings{Rule: rule}
		if rule != "second" {
			s.Scaler, s.Rate = "constant", 0.1
		}
		game := &counted{Game: randomQuadratic(rng, 30, 30, 0)}
		trained(game, normals(rng, 60), s, steps)
		each := func(total int) int { return (total + steps - 1) / steps }
		if got := (cost{each(game.batches), each(game.gradients), each(game.products)}); got != costs[rule] {
			t.Errorf("%s costs %+v, want %+v", rule, got, costs[rule])
		}
	}
}
