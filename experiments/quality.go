package main

import (
	"context"
	"math"

	"github.com/nashgan/nashgan"
)

// quality prints the medians of each algorithm's defaults, at equal steps and in the time of the first algorithm.
func quality(ctx context.Context, cmd call) error {
	stepsOnly := cmd.flags.Bool("steps-only", false, "leave out the runs at equal seconds")
	s, err := newSweep(cmd, sweep{data: "mog4,ring8,grid25,lines,clouds", base: nashgan.Config{Seed: 1}, seeds: 20})
	if err != nil {
		return err
	}
	t := newTable(cmd.out, "data|`-algo`|steps|"+scoreHeader)
	// row returns the steps, and the seconds that they took.
	row := func(p problem, c nashgan.Config) (int, float64, error) {
		trials := s.trials(c, p)
		results, err := s.run(ctx, trials)
		if err == nil {
			t.add("`%s`|`%s`|%d|%v", p.name, c.Algo, trials[0].config.Steps, results)
		}
		return trials[0].config.Steps, results.seconds(), err
	}
	for _, p := range s.problems {
		perfect, err := s.trueDraws(p)
		if err != nil {
			return err
		}
		t.add("`%s`|true draws|–|%v", p.name, perfect)
		var budget float64
		for i, c := range s.configs() {
			steps, seconds, err := row(p, c)
			if i == 0 {
				budget = seconds
			} else if err == nil && !*stepsOnly && !math.IsInf(budget+seconds, 0) {
				c.Steps = max(1, int(float64(steps)*budget/seconds))
				_, _, err = row(p, c)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// trueDraws scores what a perfect generator would, on as many draws as a run is scored on.
func (s *sweep) trueDraws(p problem) (all outcomes, err error) {
	for _, t := range s.trials(s.base, p) {
		truth, err := p.truth(t.config.Seed)
		if err != nil {
			return nil, err
		}
		scores, err := p.score(truth, truth.Sample(tableRows, t.config.Seed))
		if err != nil {
			return nil, err
		}
		all = append(all, outcome{scores, math.NaN()})
	}
	return all, nil
}
