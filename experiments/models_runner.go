package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/problems/suite"
	"github.com/nashgan/nashgan/optim"
)

// modelRunner trains the suite's models one at a time, since it measures the process's CPU time.
// After its first error, which it keeps in err, it returns zeros.
type modelRunner struct {
	ctx      context.Context
	notebook notebook
	err      error
}

// run returns the outcomes on so many seeds, from first up.
func (r *modelRunner) run(m suite.Model, s optim.Settings, scale float64, first uint64, seeds int) modelOutcomes {
	all := make(modelOutcomes, seeds)
	for i := 0; i < seeds && r.err == nil; i++ {
		seed := first + uint64(i)
		key := fmt.Sprint(m.Name, m.Steps, s.Rule, s.Scaler, s.Rate, s.RateY, s.CurvatureX, s.Schedule, scale, seed)
		all[i], r.err = recall(r.notebook, key, func() (suite.Outcome, error) {
			o, err := m.Run(s, seed, scale)
			return o, cmp.Or(err, r.ctx.Err())
		})
	}
	return all
}

// modelOutcomes are the runs of one setting. Its methods but worst give medians.
type modelOutcomes []suite.Outcome

func (all modelOutcomes) last() float64 {
	return medianOf(all, func(o suite.Outcome) float64 { return o.Last })
}

func (all modelOutcomes) averaged() float64 {
	return medianOf(all, func(o suite.Outcome) float64 { return o.Averaged })
}

func (all modelOutcomes) seconds() float64 {
	return medianOf(all, func(o suite.Outcome) float64 { return o.Seconds })
}

func (all modelOutcomes) worst() float64 {
	return slices.MaxFunc(all, func(a, b suite.Outcome) int { return cmp.Compare(a.Last, b.Last) }).Last
}
