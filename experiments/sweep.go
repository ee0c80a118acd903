package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/optim"
)

// firstTuningSeed divides the seeds: searches use those from it up, and reports those below.
const firstTuningSeed = 1000

// sweep holds the flags that the GAN experiments share.
type sweep struct {
	base        nashgan.Config
	algos, data string
	seeds       int

	problems []problem
	notebook notebook
}

// newSweep adds those flags, with the defaults in s, and parses them all.
func newSweep(c call, s sweep) (*sweep, error) {
	flags := c.flags
	flags.StringVar(&s.algos, "algo", cmp.Or(s.algos, strings.Join(optim.Rules(), ",")), "the algorithms, with commas between them")
	flags.StringVar(&s.data, "data", s.data, "any of mog4, ring8, grid25, lines (random 1-D mixtures) and clouds (random mixtures in 1 to 8 dimensions)")
	flags.StringVar(&s.base.Preset, "preset", "", "as for gantrain")
	flags.IntVar(&s.base.Steps, "steps", s.base.Steps, "the steps of each run; 0 means 30,000 on grid25, and else 12,000")
	flags.Uint64Var(&s.base.Seed, "seed", s.base.Seed, "the first seed; tune counts it from 1000")
	flags.IntVar(&s.seeds, "seeds", s.seeds, "the number of seeds")
	dir, err := c.parse()
	if err != nil {
		return nil, err
	}
	if s.seeds < 1 || s.seeds > 10000 {
		return nil, fmt.Errorf("-seeds is %d; use 1 to 10000", s.seeds)
	}
	s.notebook = notebook{filepath.Join(dir, "finished")}
	s.problems, err = findProblems(s.data)
	return &s, err
}

// configs returns the base with each of the algorithms.
func (s *sweep) configs() (configs []nashgan.Config) {
	for algo := range strings.SplitSeq(s.algos, ",") {
		c := s.base
		c.Algo = algo
		configs = append(configs, c)
	}
	return configs
}

// trials returns c on each of the problems, with seeds from its own up.
func (s *sweep) trials(c nashgan.Config, on ...problem) (trials []trial) {
	for _, p := range on {
		for i := range s.seeds {
			c := c
			c.Seed, c.Steps = c.Seed+uint64(i), cmp.Or(c.Steps, p.steps)
			trials = append(trials, trial{p, c})
		}
	}
	return trials
}

func (s *sweep) run(ctx context.Context, trials []trial) (outcomes, error) {
	return inParallel(ctx, len(trials), func(ctx context.Context, i int) (outcome, error) { return s.notebook.run(ctx, trials[i]) })
}

type outcomes []outcome

func (all outcomes) successes() (n int) {
	for _, o := range all {
		if o.Scores.Succeeded() {
			n++
		}
	}
	return n
}

// median counts a run that diverged, or that lacks the value, as worst. So no failure can improve it.
func (all outcomes) median(worst float64, value func(outcome) float64) float64 {
	return medianOf(all, func(o outcome) float64 {
		if math.IsNaN(value(o)) {
			return worst
		}
		return value(o)
	})
}

func (all outcomes) seconds() float64 {
	return all.median(math.Inf(1), func(o outcome) float64 { return o.Seconds })
}

const scoreHeader = "succeed|`w1` (worst)|`tv`|`high_quality`|`spread`|`reverse_kl`|seconds"

// String returns the cells under scoreHeader.
func (all outcomes) String() string {
	inf := math.Inf(1)
	w1, worst := func(o outcome) float64 { return o.Scores.W1 }, 0.0
	for i := range all {
		worst = max(worst, all[i:i+1].median(inf, w1))
	}
	cells := fmt.Sprintf("%d of %d|%.3f (%.3f)|%.3f|%.3f|%.2f|%.4f|%.1f", all.successes(), len(all), all.median(inf, w1), worst,
		all.median(inf, func(o outcome) float64 { return o.Scores.TV }),
		all.median(0, func(o outcome) float64 { return o.Scores.HighQuality }),
		all.median(0, func(o outcome) float64 { return o.Scores.Spread }),
		all.median(inf, func(o outcome) float64 { return o.Scores.ReverseKL }), all.seconds())
	return strings.NewReplacer("+Inf (+Inf)", "–", "+Inf", "–").Replace(cells)
}
