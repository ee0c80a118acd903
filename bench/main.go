// Command bench times the shipped rules' steps on four models, beside JAX and PyTorch.
// docs/performance.md says what a step is.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
)

var peerNames = []string{"jax", "torch"}

type options struct {
	models, peers            []string
	rounds                   int
	seconds                  float64
	python                   string
	scaling, train, gantrain bool
}

func main() {
	var o options
	list := func(dst *[]string, name string, choices, initial []string, usage string) {
		*dst = initial
		flag.Func(name, fmt.Sprintf("%s (default %s)", usage, strings.Join(initial, ",")), func(text string) error {
			*dst = strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
			if slices.ContainsFunc(*dst, func(item string) bool { return !slices.Contains(choices, item) }) {
				return fmt.Errorf("choose from %s, or give '' for none", strings.Join(choices, ","))
			}
			return nil
		})
	}
	list(&o.models, "models", modelNames, modelNames, "the `models` to time the shipped rules on")
	list(&o.peers, "peers", peerNames, peerNames, "`whom` to compare with")
	flag.BoolVar(&o.scaling, "scaling", true, "also grow the model conv tenfold, in batch and in pixels")
	flag.BoolVar(&o.train, "train", false, "only time Train beside the stepper, on the model mlp")
	flag.BoolVar(&o.gantrain, "gantrain", false, "only time the step of gantrain on small nets, beside JAX")
	flag.IntVar(&o.rounds, "rounds", 11, "how often each contender has a turn")
	flag.Float64Var(&o.seconds, "seconds", 0.2, "the shortest turn")
	flag.StringVar(&o.python, "python", "", "a Python that has JAX and PyTorch (default: install one in the user's cache)")
	flag.Parse()
	if o.rounds < 1 || !(o.seconds >= 0 && o.seconds <= 60) || flag.NArg() > 0 {
		fmt.Fprintln(os.Stderr, "bench: give at least 1 round, 0 to 60 seconds, and nothing but flags; -h lists them")
		os.Exit(2)
	}

	var err error
	switch {
	case o.train:
		err = o.compareTrain(os.Stdout, modelNamed("mlp"))
	case o.gantrain:
		err = o.compareGantrain(context.Background(), os.Stdout, gantrainRuns())
	default:
		err = run(context.Background(), o, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, out io.Writer) error {
	for threads := 1; threads <= min(2, runtime.GOMAXPROCS(0)) && len(o.models) > 0; threads++ {
		if err := o.compareModels(ctx, out, threads); err != nil {
			return err
		}
	}
	if o.scaling {
		return o.scaleImages(out)
	}
	return nil
}

func (o options) startPython(ctx context.Context, name string, args ...string) (p *process, err error) {
	if o.python == "" {
		if o.python, err = python(ctx); err != nil {
			return nil, err
		}
	}
	return start(name, exec.CommandContext(ctx, o.python, append([]string{"-c", modelsScript, name}, args...)...))
}
