package main

import (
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

// firstOrderSettings returns the 32 settings that a careful user might search. They share the shape of the default's schedule.
func firstOrderSettings() (all []optim.Settings) {
	for _, s := range []optim.Settings{
		{Rule: "gda", Scaler: "adam", Momentum: 0.5}, {Rule: "ogda", Scaler: "adam"},
		{Rule: "ogda", Scaler: "soap", Decay: 0.98}, {Rule: "extragradient", Scaler: "soap", Decay: 0.98},
	} {
		s.Schedule = optim.Schedule{Hold: 0.4, Power: 2, Final: 0.003, FinalY: 0.15}
		for _, rates := range [][2]float64{{0.0005, 0.002}, {0.002, 0.002}, {0.002, 0.008}, {0.006, 0.006}, {0.006, 0.018}, {0.018, 0.018}, {0.018, 0.004}, {0.006, 0.2}} {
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

// modelStudy compares "second" with "first", and with a search over first-order settings.
type modelStudy struct {
	runner                                    modelRunner
	models                                    []suite.Model
	seeds, tuningSeeds, checkSeeds, longSeeds int
}

func models(ctx context.Context, c call) error {
	var s modelStudy
	names := c.flags.String("models", "", "some of the suite's models, with commas between them; by default all")
	share := c.flags.Float64("length", 1, "the share of each model's usual steps")
	c.flags.IntVar(&s.seeds, "seeds", 20, "the seeds that are scored")
	c.flags.IntVar(&s.tuningSeeds, "tuning-seeds", 2, "the seeds on which the search chooses")
	c.flags.IntVar(&s.checkSeeds, "check-seeds", 3, "the seeds for a scaled loss and an unknown length")
	c.flags.IntVar(&s.longSeeds, "long-seeds", 1, "the seeds for ten times the steps")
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
	for _, part := range []func(io.Writer){s.againstFirst, s.againstTheSearch, s.invariances} {
		var text strings.Builder
		if part(&text); s.runner.err != nil {
			return s.runner.err
		}
		fmt.Fprintln(c.out, &text)
	}
	return nil
}

// firstScoredSeed and those after it had no part in the design of the rules.
const firstScoredSeed = 31

// score runs a setting on the scored seeds.
func (s *modelStudy) score(m suite.Model, setting optim.Settings, steps int) modelOutcomes {
	return s.runner.run(m, lasting(setting, steps), 1, firstScoredSeed, s.seeds)
}

// againstFirst also runs "second" on almost none of its curvature, which leaves it only its second batch.
func (s *modelStudy) againstFirst(out io.Writer) {
	t := newTable(out, "model|steps|`second` (worst)|`first`|`first`, equal seconds|two batches, no curvature|seconds: `second`, `first`")
	var logRatios [3][]float64
	for _, m := range s.models {
		second, first := s.score(m, optim.Settings{}, m.Steps), s.score(m, optim.Settings{Rule: "first"}, m.Steps)
		longer := s.score(m, optim.Settings{Rule: "first"}, max(1, int(float64(m.Steps)*second.seconds()/max(first.seconds(), 1e-3))))
		flat := s.score(m, optim.Settings{CurvatureX: 1e-6, CurvatureY: 1e-6}, m.Steps)
		t.add("`%s`|%d|%.3g (%.2g)|%.3g|%.3g|%.3g|%.2f, %.2f", m.Name, m.Steps, second.last(), second.worst(), first.last(), longer.last(), flat.last(), second.seconds(), first.seconds())
		for i, other := range []modelOutcomes{first, longer, flat} {
			for seed := 0; seed < len(other) && !m.FullBatch; seed++ {
				logRatios[i] = append(logRatios[i], math.Log(min(second[seed].Last, diverged)/min(other[seed].Last, diverged)))
			}
		}
	}
	for i, name := range []string{"`first` at equal steps", "`first` at equal seconds", "two batches without curvature"} {
		if n := len(logRatios[i]); n > 1 {
			mean, deviation := stat.MeanStdDev(logRatios[i], nil)
			margin := 2 * stat.StdErr(deviation, float64(n))
			fmt.Fprintf(out, "\nOn minibatches `second` has %.2f (%.2f to %.2f) times the error of %s.", math.Exp(mean), math.Exp(mean-margin), math.Exp(mean+margin), name)
		}
	}
	fmt.Fprintln(out)
}

// diverged is the error that a run which diverged counts for: very bad, and not infinitely so.
const diverged = 10

// search returns the best first-order setting for a model, and the seconds that one run of each setting takes.
func (s *modelStudy) search(m suite.Model) (best optim.Settings, seconds float64) {
	settings := firstOrderSettings()
	logErrors := make([]float64, len(settings))
	for i, setting := range settings {
		for _, o := range s.runner.run(m, lasting(setting, m.Steps), 1, firstTuningSeed, s.tuningSeeds) {
			logErrors[i] += math.Log(min(o.Last, diverged))
			seconds += o.Seconds / float64(s.tuningSeeds)
		}
	}
	return settings[slices.Index(logErrors, slices.Min(logErrors))], seconds
}

func (s *modelStudy) againstTheSearch(out io.Writer) {
	t := newTable(out, "model|`second`|tuned|ratio|seconds: tuned, search|the tuned setting")
	var onBatches []float64
	for _, m := range s.models {
		best, searchSeconds := s.search(m)
		ours, tuned := s.score(m, optim.Settings{}, m.Steps), s.score(m, best, m.Steps)
		if !m.FullBatch {
			onBatches = append(onBatches, ours.last()/tuned.last())
		}
		t.add("`%s`|%.3g|%.3g|%.2g|%.2f, %.1f|%s", m.Name, ours.last(), tuned.last(), ours.last()/tuned.last(), tuned.seconds(), searchSeconds, describe(best))
	}
	if len(onBatches) > 0 {
		fmt.Fprintf(out, "\nOn minibatches the geometric mean of the ratios is %.2f.\n", stat.GeometricMean(onBatches, nil))
	}
}

func (s *modelStudy) invariances(out io.Writer) {
	t := newTable(out, "model|default|loss × 1,000|loss × 0.001|`nil`|`nil`, averaged|steps × 10|its seconds")
	for _, m := range s.models {
		scaled := func(scale float64) float64 {
			return s.runner.run(m, lasting(optim.Settings{}, m.Steps), scale, firstScoredSeed, s.checkSeeds).last()
		}
		endless := s.runner.run(m, optim.Settings{}, 1, firstScoredSeed, s.checkSeeds)
		long := s.runner.run(m, lasting(optim.Settings{}, 10*m.Steps), 1, firstScoredSeed, s.longSeeds)
		t.add("`%s`|%.3g|%.3g|%.3g|%.3g|%.3g|%.3g|%.0f", m.Name, scaled(1), scaled(1000), scaled(0.001), endless.last(), endless.averaged(), long.last(), long.seconds())
	}
}
