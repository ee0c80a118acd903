package main

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan"
)

//go:embed usage.txt
var usage string

type options struct {
	config      nashgan.Config
	threads     int
	json, quiet bool
	// bad is a flag's own complaint, which package flag would wrap in words of its own.
	bad error
}

func parse(args []string) (*options, error) {
	o := &options{config: nashgan.Config{RunsDir: "runs"}}
	flags := o.flags()
	err := flags.Parse(args)
	switch {
	case o.bad != nil:
		return nil, o.bad
	case err != nil:
		return nil, fmt.Errorf("%w; gantrain -h lists the flags", err)
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q; gantrain takes only flags, and gantrain -h lists them", flags.Arg(0))
	}
	return o, nil
}

// flags binds the command line to o. Config takes zero for "the default", so a
// zero or an empty value that was typed is refused here; Train checks the rest.
func (o *options) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("gantrain", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	define := func(name, want string, set func(text string) (ok bool)) {
		flags.Func(name, "", func(text string) error {
			if !set(text) {
				o.bad = fmt.Errorf("-%s: %q can't be used; give %s", name, text, want)
				return errors.New("bad value")
			}
			return nil
		})
	}
	word := func(name string, dst *string) {
		define(name, "a name, or leave the flag out", func(text string) bool {
			*dst = text
			return text != ""
		})
	}
	count := func(name string, dst *int) {
		define(name, "a whole number above 0", func(text string) (ok bool) {
			*dst, ok = parseCount(text)
			return ok
		})
	}
	rate := func(name string, dst *float64) {
		define(name, "a finite number above 0", func(text string) bool {
			x, err := strconv.ParseFloat(text, 64)
			*dst = x
			return err == nil && x > 0 && !math.IsInf(x, 0)
		})
	}

	c := &o.config
	word("algo", &c.Algo)
	word("data", &c.Data)
	word("preset", &c.Preset)
	word("loss", (*string)(&c.Loss))
	word("out", &c.Out)
	count("steps", &c.Steps)
	count("epochs", &c.Epochs)
	count("batch", &c.Batch)
	count("latent", &c.Latent)
	count("threads", &o.threads)
	rate("lr", &c.LR)
	rate("lr-ratio", &c.LRRatio)
	define("seed", "a whole number from 0 up", func(text string) bool {
		seed, err := strconv.ParseUint(text, 10, 64)
		c.Seed = seed
		return err == nil
	})
	define("hidden", "the layers' widths with commas between them, such as 64,64,64", func(text string) bool {
		c.Hidden = nil
		for field := range strings.SplitSeq(text, ",") {
			width, ok := parseCount(field)
			if !ok {
				return false
			}
			c.Hidden = append(c.Hidden, width)
		}
		return true
	})
	flags.BoolVar(&c.Overwrite, "overwrite", false, "")
	flags.BoolVar(&o.json, "json", false, "")
	flags.BoolVar(&o.quiet, "quiet", false, "")
	return flags
}

func parseCount(text string) (n int, ok bool) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	return n, err == nil && n > 0
}
