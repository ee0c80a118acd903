package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/gan"
)

// ablation takes parts of the recipe away. What is left gets a search for its rates, as the defaults did.
func ablation(flags *flag.FlagSet) func(context.Context, io.Writer) error {
	s := newSweep(flags, sweep{algos: "second,simgda", data: "ring8", base: nashgan.Config{Seed: 1, Steps: 6000}, seeds: 6})
	return func(ctx context.Context, out io.Writer) error {
		if err := s.prepare(); err != nil {
			return err
		}
		searcher := *s
		searcher.seeds = 1
		fmt.Fprintf(out, "| `-algo` | recipe | `-scaler` | `-loss` | `-lr` | `-lr-ratio` | %s\n|---|---|---|---|---|---|%s\n", scoreHeader, scoreRule)
		for _, c := range s.configs() {
			for _, part := range []struct {
				preset, scaler string
				loss           gan.Loss
			}{{"", "soap", gan.Bounded}, {"", "soap", gan.Minimax}, {"", "rmsprop", gan.Bounded}, {"", "rmsprop", gan.Minimax}, {"paper", "rmsprop", gan.Minimax}} {
				c.Preset, c.Scaler, c.Loss = part.preset, part.scaler, part.loss
				tuned, err := searcher.search(ctx, c, io.Discard)
				if err != nil {
					return err
				}
				results, err := s.run(ctx, s.trials(tuned, s.problems...))
				if err != nil {
					return err
				}
				fmt.Fprintf(out, "| `%s` | %s | `%s` | `%s` | %g | %g | %v\n", c.Algo, cmp.Or(c.Preset, "ours"), c.Scaler, c.Loss, tuned.LR, tuned.LRRatio, results)
			}
		}
		return nil
	}
}
