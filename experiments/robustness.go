package main

import (
	"context"
	"fmt"
	"math"

	"github.com/nashgan/nashgan"
)

// The rates go up fourfold from column to column, and at last by leaps. The gains multiply the first weights of both nets.
var (
	robustnessRates = []float64{1e-4, 4e-4, 1.6e-3, 6.4e-3, 0.0256, 0.1024, 0.4096, 1.6384, 100, 1e6}
	robustnessGains = []float64{0.5, 1, 2}
)

// robustness counts each algorithm's successes at every rate, over the gains and the seeds.
func robustness(ctx context.Context, cmd call) error {
	s, err := newSweep(cmd, sweep{data: "mog4", base: nashgan.Config{Seed: 1, Steps: 3000}, seeds: 1})
	if err != nil {
		return err
	}
	header := "`-algo`"
	for _, rate := range robustnessRates {
		header += fmt.Sprintf("|%.2g", rate)
	}
	for _, gain := range robustnessGains {
		header += fmt.Sprintf("|gain %g", gain)
	}
	counts := newTable(cmd.out, header+"|range")
	for _, c := range s.configs() {
		var trials []trial
		for _, c.LR = range robustnessRates {
			for _, c.InitGain = range robustnessGains {
				trials = append(trials, s.trials(c, s.problems...)...)
			}
		}
		results, err := s.run(ctx, trials)
		if err != nil {
			return err
		}
		byRate, byGain := map[float64]outcomes{}, map[float64]outcomes{}
		for i, t := range trials {
			byRate[t.config.LR] = append(byRate[t.config.LR], results[i])
			byGain[t.config.InitGain] = append(byGain[t.config.InitGain], results[i])
		}
		counts.add("`%s`|%s%s%s", c.Algo, shares(byRate, robustnessRates), shares(byGain, robustnessGains), successfulRange(byRate))
	}
	return nil
}

func shares(groups map[float64]outcomes, order []float64) (cells string) {
	for _, key := range order {
		cells += fmt.Sprintf("%d/%d|", groups[key].successes(), len(groups[key]))
	}
	return cells
}

// successfulRange returns the largest over the smallest rate at which most runs succeed.
func successfulRange(byRate map[float64]outcomes) string {
	least, most := math.Inf(1), 0.0
	for rate, all := range byRate {
		if 2*all.successes() > len(all) {
			least, most = min(least, rate), max(most, rate)
		}
	}
	switch {
	case most == 0:
		return "none"
	case least == robustnessRates[0] || most == robustnessRates[len(robustnessRates)-1]:
		return fmt.Sprintf("%.0f or more", most/least)
	}
	return fmt.Sprintf("%.0f", most/least)
}
