package nashgan

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func startTrainer(t testing.TB, c Config) *trainer {
	tr, _, err := prepare(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

// assertRefused checks for a *ConfigError about a setting.
func assertRefused(t *testing.T, c Config, setting, want string) {
	t.Helper()
	_, err := Train(t.Context(), c)
	if bad, ok := errors.AsType[*ConfigError](err); !ok || bad.Setting != setting || !strings.Contains(bad.Problem, want) {
		t.Errorf("got %v, want an error about %s with %q", err, setting, want)
	}
}

func TestEveryAlgorithmLearns(t *testing.T) {
	for _, algo := range optim.Rules() {
		tr := startTrainer(t, Config{Algo: algo, Steps: 1200, Hidden: []int{12, 12}, Batch: 64, LR: 2e-3, LRRatio: 3})
		ok(0, tr.train(t.Context(), scorer{}))
		first, last := tr.Scheduled[0].Scores, tr.Now.Scores
		if last.TV > 0.8*first.TV || last.W1 > 0.4*first.W1 || len(tr.History()) != 21 {
			t.Errorf("%s went from %+v to %+v", algo, first, last)
		}
	}
}

func TestAStepAllocatesNothing(t *testing.T) {
	for _, algo := range optim.Rules() {
		for _, loss := range gan.Losses() {
			for _, preset := range []string{"", settings.PaperPreset} {
				allocations := func() float64 {
					tr := startTrainer(t, Config{Algo: algo, Loss: loss, Preset: preset, Batch: 9})
					// One run of many steps, since AllocsPerRun rounds its mean down.
					return testing.AllocsPerRun(1, func() {
						for range 21 {
							ok(0, tr.step())
						}
					})
				}
				// The count is the whole process's. A step's own allocation recurs when the same steps are taken anew.
				if n := allocations(); n != 0 && allocations() != 0 {
					t.Errorf("%s, %s, preset %q: %v allocations", algo, loss, preset, n)
				}
			}
		}
	}
}

func TestAllAlgorithmsShareTheHyperparameters(t *testing.T) {
	for _, name := range data.Builtins() {
		// Only what belongs to an optimizer may differ.
		shared := func(algo string) (settings.Hyperparameters, []float64) {
			tr := startTrainer(t, Config{Algo: algo, Data: name})
			r := tr.Settings.Hyperparameters
			r.Mu, r.Kappa, r.Rounds, r.CurvatureBatch, r.Momentum, r.DiscriminatorSteps, r.AuxiliaryRatio = 0, 0, 0, 0, 0, 0, 0
			r.CorrectionWeight, r.RidgeDamping, r.CurvatureX = 0, 0, 0
			// The self-tuning rules have a schedule of their own.
			r.Adaptive, r.LeadY, r.Hold, r.Power, r.Final, r.FinalY, r.Decay = false, 0, 0, 0, 0, 0, 0
			// The gradient is the same only on the same batch.
			gradient := tr.game.Start()
			ok(0, tr.game.Draw(5, 0))
			ok(tr.game.Grad(gradient, tr.optimizer.Z()))
			return r, append(gradient, tr.optimizer.Z()...)
		}
		want, wantStart := shared("second")
		for _, algo := range optim.Rules() {
			if r, start := shared(algo); !reflect.DeepEqual(r, want) || !slices.Equal(start, wantStart) {
				t.Errorf("%s on %s has other weights, batches or settings than second: %+v", algo, name, r)
			}
		}
	}
}

func TestThePaperPresetHasThePapersSettings(t *testing.T) {
	constant := optim.Schedule{Steps: 948000, Hold: 1, Final: 1}
	for algo, want := range map[string]optim.Settings{
		"gda":    {Rate: 1e-4, RateY: 1e-4, StepsY: 3, Momentum: 0.9, Decay: 0.999},
		"lss":    {Rate: 2e-4, RateY: 2e-4, RateV: 1e-5, Decay: 0.9},
		"second": {Rate: 2e-4, RateY: 2e-4, Decay: 0.9, Mu: 0.5, Kappa: 1.5, Rounds: 8},
	} {
		tr := startTrainer(t, Config{Algo: algo, Preset: settings.PaperPreset, Epochs: 12000})
		got := *tr.Settings.Optimizer()
		got.RateV = math.Round(got.RateV*1e12) / 1e12
		want.Rule, want.Schedule = strings.Replace(algo, "second", "second-paper", 1), constant
		if !reflect.DeepEqual(got, want) || len(tr.optimizer.Z()) != 2*97 || tr.Settings.Batch != 128 || tr.Settings.DataScale != 0 || (tr.Settings.Loss == gan.NonSaturating) != (algo == "gda") {
			t.Errorf("%s has %+v and %+v", algo, got, tr.Settings)
		}
		ok(0, tr.step())
		ok(0, tr.step())
		if !slices.Equal(tr.average, tr.optimizer.Z()[:97]) {
			t.Errorf("%s averages its weights", algo)
		}
	}
}

func TestAnInterruptedRunKeepsItsSteps(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Train(ctx, Config{Preset: settings.PaperPreset, Progress: func(p Progress) {
		if p.Step == 7 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r.Steps != 7 || r.History[len(r.History)-1].Step != 7 || r.HVPs != 7*16+12 {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestTrainRefusesWhatTheFlagsCannotSay(t *testing.T) {
	for setting, c := range map[string]Config{
		"steps": {Steps: -1}, "batch": {Batch: -1}, "lr": {LR: math.NaN()}, "lr-ratio": {LRRatio: math.Inf(1)}, "hidden": {Hidden: []int{8, 0}},
		"penalty": {Penalty: -1}, "threads": {Threads: -1}, "checkpoint-every": {CheckpointEvery: -1},
	} {
		assertRefused(t, c, setting, "")
	}
}

func BenchmarkStep(b *testing.B) {
	for nets, preset := range map[string]string{"default": "", "paper": settings.PaperPreset} {
		for _, algo := range optim.Rules() {
			b.Run(nets+"/"+algo, func(b *testing.B) {
				tr := startTrainer(b, Config{Algo: algo, Preset: preset})
				b.ReportAllocs()
				for b.Loop() {
					ok(0, tr.step())
				}
			})
		}
	}
}
