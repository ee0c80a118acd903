package main

import (
	"cmp"
	"context"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/gan"
)

// ablation takes parts of the recipe away. What is left gets a search for its rates, as the defaults did.
func ablation(ctx context.Context, cmd call) error {
	s, err := newSweep(cmd, sweep{algos: "second,simgda", data: "ring8", base: nashgan.Config{Seed: 1, Steps: 6000}, seeds: 6})
	if err != nil {
		return err
	}
	searcher := *s
	searcher.seeds = 1
	t := newTable(cmd.out, "`-algo`|recipe|`-scaler`|`-loss`|`-lr`|`-lr-ratio`|"+scoreHeader)
	for _, c := range s.configs() {
		for _, part := range []struct {
			preset, scaler string
			loss           gan.Loss
		}{{"", "soap", gan.Bounded}, {"", "soap", gan.Minimax}, {"", "rmsprop", gan.Bounded}, {"", "rmsprop", gan.Minimax}, {"paper", "rmsprop", gan.Minimax}} {
			c.Preset, c.Scaler, c.Loss = part.preset, part.scaler, part.loss
			tuned, err := searcher.search(ctx, c, new(table))
			if err != nil {
				return err
			}
			results, err := s.run(ctx, s.trials(tuned, s.problems...))
			if err != nil {
				return err
			}
			t.add("`%s`|%s|`%s`|`%s`|%g|%g|%v", c.Algo, cmp.Or(c.Preset, "ours"), c.Scaler, c.Loss, tuned.LR, tuned.LRRatio, results)
		}
	}
	return nil
}
