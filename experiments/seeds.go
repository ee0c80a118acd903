package main

import (
	"context"
	"flag"
	"fmt"
	"io"
)

// seeds prints the medians of each algorithm's defaults. Tuning uses seeds from 1000 up, and never these.
func seeds(flags *flag.FlagSet) func(context.Context, io.Writer) error {
	s := newSweep(flags, 1, 20)
	return func(ctx context.Context, out io.Writer) error {
		fmt.Fprintf(out, "| `-algo` | %s\n|---|%s\n", scoreHeader, scoreRule)
		for _, c := range s.configs() {
			results, err := s.run(ctx, c)
			if err != nil {
				return err
			}
			fmt.Fprintf(out, "| `%s` | %v\n", c.Algo, results)
		}
		return nil
	}
}
