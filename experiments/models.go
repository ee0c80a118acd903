package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/problems/suite"
	"github.com/nashgan/nashgan/optim"
)

// firstOrderSettings returns the 24 settings that a careful user might search. They share the shape of the default's schedule.
func firstOrderSettings() (all []optim.Settings) {
	for _, s := range []optim.Settings{
		{Rule: "gda", Scaler: "adam", Momentum: 0.5}, {Rule: "ogda", Scaler: "adam"},
		{Rule: "ogda", Scaler: "soap", Decay: 0.98}, {Rule: "extragradient", Scaler: "soap", Decay: 0.98},
	} {
		s.Schedule = optim.Schedule{Hold: 0.4, Power: 2, Final: 0.003, FinalY: 0.15}
		for _, rates := range [][2]float64{{0.002, 0.002}, {0.002, 0.008}, {0.006, 0.006}, {0.006, 0.018}, {0.018, 0.018}, {0.018, 0.004}} {
			s.Rate, s.RateY = rates[0], rates[1]
			all = append(all, s)
		}
	}
	return all
}

// lasting returns s for a run of so many steps.
func lasting(s optim.Settings, steps int) optim.Settings {
	s.Schedule.Steps = steps
	return s
}

func describe(s optim.Settings) string {
	return fmt.Sprintf("`%s`, %s, %v, %v", s.Rule, s.Scaler, s.Rate, s.RateY)
}

// modelStudy compares the stepper's default with a search over first-order settings.
type modelStudy struct {
	runner                                    modelRunner
	models                                    []suite.Model
	seeds, tuningSeeds, checkSeeds, longSeeds int
}

func models(ctx context.Context, c call) error {
	var s modelStudy
	names := c.flags.String("models", "", "some of the suite's models, with commas between them; by default all")
	share := c.flags.Float64("length", 1, "the share of each model's usual steps")
	c.flags.IntVar(&s.seeds, "seeds", 10, "the seeds that are scored, from 1 up")
	c.flags.IntVar(&s.tuningSeeds, "tuning-seeds", 4, "the seeds on which the search chooses")
	c.flags.IntVar(&s.checkSeeds, "check-seeds", 10, "the seeds for a scaled loss and an unknown length")
	c.flags.IntVar(&s.longSeeds, "long-seeds", 10, "the seeds for ten times the steps")
	dir, err := c.parse()
	if err != nil {
		return err
	}
	for _, m := range suite.Models() {
		if *names == "" || slices.Contains(strings.Split(*names, ","), m.Name) {
			m.Steps = int(*share * float64(m.Steps))
			s.models = append(s.models, m)
		}
	}
	if s.models == nil || min(s.seeds, s.tuningSeeds, s.checkSeeds, s.longSeeds, s.models[0].Steps) < 1 {
		return fmt.Errorf("name a model of internal/problems/suite, and give each count of seeds and -length a positive value")
	}
	s.runner = modelRunner{ctx: ctx, notebook: notebook{filepath.Join(dir, "models")}}
	for _, part := range []func(io.Writer){s.againstTheSearch, s.invariances, s.leastSquares} {
		var text strings.Builder
		if part(&text); s.runner.err != nil {
			return s.runner.err
		}
		fmt.Fprintln(c.out, &text)
	}
	return nil
}

// search returns the best first-order setting for each model and over all, and the seconds that one run of each setting takes.
func (s *modelStudy) search() (best []optim.Settings, overall optim.Settings, seconds []float64) {
	settings := firstOrderSettings()
	total := make([]float64, len(settings))
	for _, m := range s.models {
		logErrors, spent := make([]float64, len(settings)), 0.0
		for i, setting := range settings {
			for _, o := range s.runner.run(m, lasting(setting, m.Steps), 1, firstTuningSeed, s.tuningSeeds) {
				// One run that diverged counts as a very bad one, and not as infinitely bad.
				logErrors[i] += math.Log(min(o.Last, 10))
				spent += o.Seconds / float64(s.tuningSeeds)
			}
			total[i] += logErrors[i]
		}
		best, seconds = append(best, settings[slices.Index(logErrors, slices.Min(logErrors))]), append(seconds, spent)
	}
	return best, settings[slices.Index(total, slices.Min(total))], seconds
}

func (s *modelStudy) againstTheSearch(out io.Writer) {
	best, overall, searchSeconds := s.search()
	t := newTable(out, "model|steps|default (worst)|(a)|ratio|(b)|(b), equal seconds|seconds: default, (a), search|(a) is")
	var ratios, onBatches []float64
	for i, m := range s.models {
		score := func(setting optim.Settings, steps int) modelOutcomes {
			return s.runner.run(m, lasting(setting, steps), 1, 1, s.seeds)
		}
		ours, a, b := score(optim.Settings{}, m.Steps), score(best[i], m.Steps), score(overall, m.Steps)
		longer := score(overall, max(1, int(float64(m.Steps)*ours.seconds()/max(b.seconds(), 1e-3))))
		ratio, name := ours.last()/a.last(), "`"+m.Name+"`"
		if ratios = append(ratios, ratio); m.Name != "pinn" {
			onBatches = append(onBatches, ratio)
		}
		if m.HeldBack {
			name += ", held back"
		}
		t.add("%s|%d|%.3g (%.2g)|%.3g|%.2g|%.3g|%.3g|%.2f, %.2f, %.1f|%s", name, m.Steps, ours.last(), ours.worst(), a.last(), ratio,
			b.last(), longer.last(), ours.seconds(), a.seconds(), searchSeconds[i], describe(best[i]))
	}
	fmt.Fprintf(out, "\nThe geometric mean of the ratios is %.2f", stat.GeometricMean(ratios, nil))
	if len(onBatches) > 0 && len(onBatches) < len(ratios) {
		fmt.Fprintf(out, ", and %.2f without `pinn`", stat.GeometricMean(onBatches, nil))
	}
	fmt.Fprintf(out, ". (b) is %s.\n", describe(overall))
}

func (s *modelStudy) invariances(out io.Writer) {
	t := newTable(out, "model|default|loss × 1,000|loss × 0.001|`nil`|`nil`, averaged|steps × 10|its seconds")
	for _, m := range s.models {
		scaled := func(scale float64) float64 {
			return s.runner.run(m, lasting(optim.Settings{}, m.Steps), scale, 1, s.checkSeeds).last()
		}
		endless := s.runner.run(m, optim.Settings{}, 1, 1, s.checkSeeds)
		long := s.runner.run(m, lasting(optim.Settings{}, 10*m.Steps), 1, 1, s.longSeeds)
		t.add("`%s`|%.3g|%.3g|%.3g|%.3g|%.3g|%.3g|%.0f", m.Name, scaled(1), scaled(1000), scaled(0.001), endless.last(), endless.averaged(), long.last(), long.seconds())
	}
}

func (s *modelStudy) leastSquares(out io.Writer) {
	i := slices.IndexFunc(s.models, func(m suite.Model) bool { return m.Name == "pinn" })
	if i < 0 {
		return
	}
	t := newTable(out, "least-squares PINN|steps|error|seconds")
	for _, setting := range []optim.Settings{{}, {Rule: "simgda", Scaler: "adam", Rate: 0.006}, {Rule: "simgda", Scaler: "soap", Rate: 0.003, Momentum: 0.95, Decay: 0.99}} {
		m, steps := suite.LeastSquaresPINN(), 100*s.models[i].Steps
		if setting.Rule == "" {
			steps = 2 * s.models[i].Steps
		}
		all := s.runner.run(m, lasting(setting, steps), 1, 1, s.longSeeds)
		t.add("%s|%d|%.2g|%.1f", cmp.Or(setting.Scaler, "default"), steps, all.last(), all.seconds())
	}
}
