package main

import (
	"cmp"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/compare"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

//go:embed compare_usage.txt
var compareUsageText string

func compareUsage() string {
	var flags []string
	for _, r := range settings.Flags(true) {
		flags = append(flags, "-"+r.Flag())
	}
	return strings.Replace(compareUsageText, "{flags}", strings.ReplaceAll(wrap(flags), "\n", "\n  "), 1)
}

// compareOptions is the command line of a comparison.
type compareOptions struct {
	// dirs names runs that are already made. Without any, the sweep makes them.
	dirs        []string
	sweep       compare.Sweep
	out, score  string
	json, quiet bool
}

func parseCompare(args []string) (o *compareOptions, err error) {
	o = &compareOptions{sweep: compare.Sweep{Algos: []string{"second", "first", "ogda", "gda"}, Seeds: 10}}
	flags := o.flags()
	if o.dirs, err = flags.parse(args); err != nil {
		return nil, err
	}
	flags.Visit(func(f *flag.Flag) {
		if len(o.dirs) > 0 && !slices.Contains([]string{"out", "score", "json", "quiet"}, f.Name) {
			err = fmt.Errorf("-%s is for new runs, but %q names one that is already made; leave out one of them", f.Name, o.dirs[0])
		}
	})
	if err == nil && o.score != "" {
		o.sweep.Score, err = compare.ScoreNamed(o.score)
	}
	return o, cmp.Or(err, o.checkSweep())
}

func (o *compareOptions) flags() *flagSet {
	f, s := newFlagSet(), &o.sweep
	f.config(&s.Config, true)
	for _, name := range []string{"algos", "algo"} {
		f.value(name, settings.Parsed("all, or with commas between them some of "+strings.Join(optim.Rules(), ", ")+", each once", func(text string) (ok bool) {
			s.Algos, ok = parseAlgos(text)
			return ok
		}))
	}
	f.value("seed", settings.Seed(&s.Config.Seed))
	f.value("seeds", settings.Count(&s.Seeds))
	f.value("seconds", settings.Positive(&s.Seconds))
	f.value("threads", settings.Count(&s.Workers))
	f.value("out", settings.Word(&o.out))
	f.value("score", settings.Word(&o.score))
	f.BoolVar(&o.json, "json", false, "")
	f.BoolVar(&o.quiet, "quiet", false, "")
	return f
}

func parseAlgos(text string) (algos []string, ok bool) {
	if text == "all" {
		return optim.Rules(), true
	}
	for algo := range strings.SplitSeq(text, ",") {
		if algo = strings.TrimSpace(algo); !slices.Contains(optim.Rules(), algo) || slices.Contains(algos, algo) {
			return nil, false
		}
		algos = append(algos, algo)
	}
	return algos, true
}

func (o *compareOptions) checkSweep() error {
	const mostSeeds = 10000
	switch s := o.sweep; {
	case s.Seconds > 0 && (s.Config.Steps > 0 || s.Config.Epochs > 0):
		return errors.New("-seconds: it sets the length of the runs, as -steps and -epochs do; give one of them")
	case s.Seeds > mostSeeds:
		return fmt.Errorf("-seeds: %d are too many; use at most %d", s.Seeds, mostSeeds)
	case s.Config.Seed > math.MaxUint64-uint64(s.Seeds-1):
		return fmt.Errorf("-seed: %d seeds from %d pass the largest one; start lower", s.Seeds, s.Config.Seed)
	}
	return nil
}
