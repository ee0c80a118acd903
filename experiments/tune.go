package main

import (
	"context"
	"math"

	"github.com/nashgan/nashgan"
)

// Every search starts at the same rates, and may try as many pairs of them.
const (
	firstLR, firstRatio = 0.01, 2
	searchBudget        = 8
)

// badness is what a search minimises: the errors in the modes' cover, weights and shape, and a fine for a failure.
func badness(o outcome) float64 {
	s := o.Scores
	shape := s.TV
	if math.IsNaN(shape) {
		shape = 0.2*math.Abs(s.Spread-1) + s.ReverseKL
	}
	bad := shape + 1 - s.HighQuality
	if !s.Succeeded() {
		bad += 0.1
	}
	if !(bad < 2) {
		return 2
	}
	return bad
}

// search returns c with the best rates that it finds, on a grid that doubles each player's from cell to cell.
// It adds a row to t for each.
func (s *sweep) search(ctx context.Context, c nashgan.Config, t *table) (nashgan.Config, error) {
	at := func(cell [2]int) nashgan.Config {
		c := c
		c.LR, c.LRRatio = math.Ldexp(firstLR, cell[0]), math.Ldexp(firstRatio, cell[1]-cell[0])
		return c
	}
	best, err := descend(searchBudget, func(cell [2]int) (cost float64, err error) {
		c := at(cell)
		c.Seed += firstTuningSeed
		results, err := s.run(ctx, s.trials(c, s.problems...))
		if err != nil {
			return 0, err
		}
		for _, o := range results {
			cost += badness(o) / float64(len(results))
		}
		t.add("`%s`|%g|%g|%.3f|%v", c.Algo, c.LR, c.LRRatio, cost, results)
		return cost, nil
	})
	return at(best), err
}

// tune finds the two rates of each algorithm.
func tune(ctx context.Context, cmd call) error {
	s, err := newSweep(cmd, sweep{data: "mog4,lines", base: nashgan.Config{Steps: 3000}, seeds: 1})
	if err != nil {
		return err
	}
	t := newTable(cmd.out, "`-algo`|`-lr`|`-lr-ratio`|cost|"+scoreHeader)
	for _, c := range s.configs() {
		best, err := s.search(ctx, c, t)
		if err != nil {
			return err
		}
		t.add("**`%s`, best**|**%g**|**%g**", c.Algo, best.LR, best.LRRatio)
	}
	return nil
}

// descend starts at the origin, and tries budget cells in all. Each is a new neighbour
// of the best so far that has one, in the direction of the last gain if it can be.
func descend(budget int, cost func(cell [2]int) (float64, error)) (best [2]int, err error) {
	moves := [][2]int{{-1, -1}, {1, 1}, {-1, 0}, {1, 0}, {0, 1}, {0, -1}}
	costs, tried := map[[2]int]float64{}, [][2]int{}
	for next, move := best, moves[0]; len(tried) < budget; {
		if costs[next], err = cost(next); err != nil {
			return best, err
		}
		if tried = append(tried, next); costs[next] < costs[best] {
			best, moves = next, append([][2]int{move}, moves...)
		}
		lowest := math.Inf(1)
		for _, from := range tried {
			for _, m := range moves {
				cell := [2]int{from[0] + m[0], from[1] + m[1]}
				if _, known := costs[cell]; !known && costs[from] < lowest {
					next, move, lowest = cell, m, costs[from]
				}
			}
		}
	}
	return best, nil
}
