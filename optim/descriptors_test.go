package optim

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/optim/internal/rules"
)

// forms returns settings for every rule, and for each form of "second".
func forms() []Settings {
	all := []Settings{{Rule: "second", Implicit: true}, {Rule: "second", Adaptive: true}}
	for _, rule := range Rules() {
		all = append(all, Settings{Rule: rule})
	}
	return all
}

// A setting must be called ignored exactly if it changes nothing.
func TestIgnoredSettingsAreThoseThatChangeNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	game, start := newShuffled(rng, 9, 8), normals(rng, 17)
	for _, base := range forms() {
		for _, base.Scaler = range Scalers() {
			base.Rate = 0.05
			plain := trained(game, start, base, 30)
			for _, f := range base.fields() {
				s, value := base, reflect.Value{}
				outer, inner, nested := strings.Cut(f.name, ".")
				if value = reflect.ValueOf(&s).Elem().FieldByName(outer); nested {
					value = value.FieldByName(inner)
				}
				switch value.Kind() {
				case reflect.Float64:
					value.SetFloat(0.03)
				case reflect.Int:
					value.SetInt(2)
				case reflect.String:
					value.SetString(Scalers()[(1+slices.Index(Scalers(), base.Scaler))%4])
				case reflect.Bool:
					value.SetBool(!value.Bool())
				default:
					s.Callback, s.Progress = func(Iteration) error { return nil }, func(Progress) {}
				}
				ignored, same := slices.Contains(s.IgnoredByOptimizer(), f.name), slices.Equal(trained(game, start, s, 30), plain)
				if ignored != same {
					t.Errorf("%s with %s: %s is called ignored: %v, and changes nothing: %v", base.Rule, base.Scaler, f.name, ignored, same)
				}
			}
		}
	}
}

func TestEveryNumberAndSwitchOfSettingsIsListed(t *testing.T) {
	listed := map[string]bool{"Seed": true}
	for _, f := range new(Settings).fields() {
		listed[f.name] = true
	}
	for prefix, settings := range map[string]reflect.Type{"": reflect.TypeFor[Settings](), "Schedule.": reflect.TypeFor[Schedule]()} {
		for _, f := range reflect.VisibleFields(settings) {
			if f.Type.Kind() <= reflect.Float64 && !listed[prefix+f.Name] {
				t.Errorf("%s has no row in Settings.fields", prefix+f.Name)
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
	rules.Cost
}

func (g *counted) Draw(int, int) error { g.Batches++; return nil }

func (g *counted) Grad(dst, z []float64) (float64, error) { g.Gradients++; return g.Game.Grad(dst, z) }

func (g *counted) HessVec(dst, v []float64) error { g.Products++; return g.Game.HessVec(dst, v) }

func TestDescriptorsGiveTheTrueCostAndState(t *testing.T) {
	const steps = 40
	rng := rand.New(rand.NewPCG(13, 13))
	for _, s := range forms() {
		s.Scaler, s.Rate = "constant", 0.1
		game := &counted{Game: randomQuadratic(rng, 30, 30, 0)}
		o := ok(NewOptimizer(game, normals(rng, 60), &s))
		for range steps {
			ok(o.Step())
		}
		rule, _, _ := s.choose()
		each := func(total int) int { return (total + steps - 1) / steps }
		if got := (rules.Cost{Batches: each(game.Batches), Gradients: each(game.Gradients), Products: each(game.Products)}); got != rule.Cost {
			t.Errorf("%s costs %+v, and says %+v", s.Rule, got, rule.Cost)
		}
		state := o.State().Vectors
		maps.DeleteFunc(state, func(name string, _ []float64) bool {
			return strings.HasPrefix(name, "x.") || strings.HasPrefix(name, "y.")
		})
		got, want := slices.Sorted(maps.Keys(state)), slices.Sorted(slices.Values(append(rule.State, "z")))
		if !slices.Equal(got, want) {
			t.Errorf("%s saves %q, and says %q", s.Rule, got, want)
		}
	}
}
