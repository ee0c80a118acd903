package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"

	"github.com/nashgan/nashgan/data"
)

// badness is what tuning minimises. In one dimension that is tv + w1. Above it,
// w1 hardly sees the modes' shape, so it is the shortfall in modes and in quality.
func badness(s data.Scores) float64 {
	if !math.IsNaN(s.TV) {
		return s.TV + s.W1
	}
	return 2 - s.HighQuality - float64(s.Modes)/float64(s.ModesTotal) + s.ReverseKL
}

// tune climbs down a grid of the two players' rates, which doubles from cell to
// cell, until no neighbour is better. Every algorithm gets the same search.
func tune(flags *flag.FlagSet) func(context.Context, io.Writer) error {
	s := newSweep(flags, 1000, 6)
	lr := flags.Float64("lr", 1e-3, "the generator's rate to start from")
	ratio := flags.Float64("lr-ratio", 6, "the ratio of the rates to start from")
	return func(ctx context.Context, out io.Writer) error {
		fmt.Fprintf(out, "| `-algo` | `-lr` | `-lr-ratio` | %s\n|---|---|---|%s\n", scoreHeader, scoreRule)
		for _, c := range s.configs() {
			// A cell holds how often each player's rate is doubled.
			at := func(cell [2]int) { c.LR, c.LRRatio = math.Ldexp(*lr, cell[0]), math.Ldexp(*ratio, cell[1]-cell[0]) }
			best, err := descend(func(cell [2]int) (float64, error) {
				at(cell)
				results, err := s.run(ctx, c)
				if err != nil {
					return 0, err
				}
				fmt.Fprintf(out, "| `%s` | %g | %g | %v\n", c.Algo, c.LR, c.LRRatio, results)
				// A rate at which runs fail loses to one at which they don't.
				return results.medianScore(math.Inf(1), badness) + 0.1*float64(len(results)-results.successes())/float64(len(results)), nil
			})
			if err != nil {
				return err
			}
			at(best)
			fmt.Fprintf(out, "| **`%s`, best** | **%g** | **%g** |\n", c.Algo, c.LR, c.LRRatio)
		}
		return nil
	}
}

// descend returns a cell whose four neighbours cost no less. It starts at the origin and asks for each cell once.
func descend(cost func(cell [2]int) (float64, error)) (best [2]int, err error) {
	costs := map[[2]int]float64{}
	for {
		centre := best
		for _, move := range [][2]int{{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			cell := [2]int{centre[0] + move[0], centre[1] + move[1]}
			if _, known := costs[cell]; !known {
				if costs[cell], err = cost(cell); err != nil {
					return best, err
				}
			}
			if costs[cell] < costs[best] {
				best = cell
			}
		}
		if best == centre {
			return best, nil
		}
	}
}
