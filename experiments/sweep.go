package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// sweep trains one configuration on a range of seeds.
type sweep struct {
	base  nashgan.Config
	algos string
	seeds int
}

func newSweep(flags *flag.FlagSet, firstSeed uint64, seeds int) *sweep {
	s := new(sweep)
	flags.StringVar(&s.algos, "algo", strings.Join(optim.Rules(), ","), "the algorithms, with commas between them")
	flags.StringVar(&s.base.Data, "data", "mog4", "the mixture")
	flags.StringVar(&s.base.Preset, "preset", "", "as for gantrain")
	flags.StringVar((*string)(&s.base.Loss), "loss", "", "as for gantrain")
	flags.IntVar(&s.base.Steps, "steps", 12000, "the steps of each run")
	flags.Uint64Var(&s.base.Seed, "seed", firstSeed, "the first seed")
	flags.IntVar(&s.seeds, "seeds", seeds, "the number of seeds")
	return s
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

// outcomes holds a result for each seed, or nil where the run diverged.
type outcomes []*nashgan.Result

func (s *sweep) run(ctx context.Context, c nashgan.Config) (outcomes, error) {
	if s.seeds < 1 || s.seeds > 10000 {
		return nil, fmt.Errorf("-seeds is %d; use 1 to 10000", s.seeds)
	}
	return inParallel(ctx, s.seeds, func(ctx context.Context, i int) (*nashgan.Result, error) {
		c := c
		c.Seed += uint64(i)
		r, err := nashgan.Train(ctx, c)
		if errors.Is(err, optim.ErrNotFinite) {
			return nil, nil
		}
		return r, err
	})
}

func (o outcomes) successes() (n int) {
	for _, r := range o {
		if r != nil && r.Scores.Succeeded() {
			n++
		}
	}
	return n
}

// median counts a run that diverged, or that lacks the value, as worst. So no failure can improve it.
func (o outcomes) median(worst float64, value func(*nashgan.Result) float64) float64 {
	values := slices.Repeat([]float64{worst}, len(o))
	for i, r := range o {
		if r != nil && !math.IsNaN(value(r)) {
			values[i] = value(r)
		}
	}
	return median(values)
}

func (o outcomes) medianScore(worst float64, score func(data.Scores) float64) float64 {
	return o.median(worst, func(r *nashgan.Result) float64 { return score(r.Scores) })
}

const (
	scoreHeader = "succeed | `tv` | `w1` | `high_quality` | `spread` | `reverse_kl` | seconds |"
	scoreRule   = "---|---|---|---|---|---|---|"
)

// String returns the cells under scoreHeader.
func (o outcomes) String() string {
	inf := math.Inf(1)
	cells := fmt.Sprintf("%d of %d |", o.successes(), len(o))
	for _, x := range []float64{
		o.medianScore(inf, func(s data.Scores) float64 { return s.TV }),
		o.medianScore(inf, func(s data.Scores) float64 { return s.W1 }),
		o.medianScore(0, func(s data.Scores) float64 { return s.HighQuality }),
		o.medianScore(0, func(s data.Scores) float64 { return s.Spread }),
		o.medianScore(inf, func(s data.Scores) float64 { return s.ReverseKL }),
	} {
		cells += strings.Replace(fmt.Sprintf(" %.3f |", x), "+Inf", "–", 1)
	}
	return cells + fmt.Sprintf(" %.1f |", o.median(inf, func(r *nashgan.Result) float64 { return r.Seconds }))
}
