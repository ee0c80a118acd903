// Command bench times training steps in nashgan, JAX, PyTorch and Gorgonia, side by side: the
// shipped rules on three models, and one plain second-order step on nets of five sizes.
// docs/performance.md says what a step is.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

var peerNames = []string{"one", "purego", "jax", "torch", "gorgonia"}

type options struct {
	models, sizes, peers, scaling []string
	rounds                        int
	seconds                       float64
	python                        string
	train                         bool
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
	list(&o.sizes, "sizes", sizeNames, sizeNames, "the `nets` to compare on")
	list(&o.peers, "peers", peerNames, peerNames, "`whom` to compare with; one and purego are nashgan on one thread and without assembly")
	list(&o.scaling, "scaling", append(slices.Clone(sizeNames), "conv"), []string{"64", "conv"}, "the `nets` to grow tenfold, in batch and in parameters")
	flag.BoolVar(&o.train, "train", false, "only time Train beside the stepper, on the model mlp")
	flag.IntVar(&o.rounds, "rounds", 11, "how often each contender has a turn")
	flag.Float64Var(&o.seconds, "seconds", 0.2, "the shortest turn")
	flag.StringVar(&o.python, "python", "", "a Python that has JAX and PyTorch (default: install one in the user's cache)")
	serving := flag.Bool("serve", false, "be a contender for another bench, on the standard streams")
	flag.Parse()
	if o.rounds < 1 || !(o.seconds >= 0 && o.seconds <= 60) || flag.NArg() > 0 {
		fmt.Fprintln(os.Stderr, "bench: give at least 1 round, 0 to 60 seconds, and nothing but flags; -h lists them")
		os.Exit(2)
	}

	var err error
	if *serving {
		err = serve(ours("nashgan, "+simd.Best32().Name, 0), os.Stdin, os.Stdout)
	} else if o.train {
		err = o.compareTrain(os.Stdout, modelNamed("mlp"))
	} else {
		err = run(context.Background(), o, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, out io.Writer) (err error) {
	for threads := 1; threads <= min(2, runtime.GOMAXPROCS(0)) && len(o.models) > 0; threads++ {
		if err := o.compareModels(ctx, out, threads); err != nil {
			return err
		}
	}
	field := []entrant{{"nashgan", ours("nashgan, "+simd.Best32().Name, 0)}}
	for _, name := range o.peers {
		if len(o.sizes) == 0 {
			continue
		}
		c, startErr := o.contender(ctx, name)
		if startErr != nil {
			return startErr
		}
		if closer, ok := c.(io.Closer); ok {
			defer func() { err = errors.Join(err, closer.Close()) }()
		}
		field = append(field, entrant{name, c})
	}
	for i, name := range slices.Concat(o.sizes, o.scaling) {
		if name == "conv" {
			if err := o.scaleImages(out); err != nil {
				return err
			}
			continue
		}
		s, err := sizeNamed(ctx, name)
		if err != nil {
			return err
		}
		s.Products = products
		if i < len(o.sizes) {
			fmt.Fprintf(out, "%s: %v\n", name, s)
			err = o.compare(out, s, field)
		} else {
			fmt.Fprintf(out, "%s, grown tenfold\n", name)
			err = o.scale(out, s)
		}
		if err != nil {
			return err
		}
		fmt.Fprintln(out)
	}
	return nil
}

func (o options) contender(ctx context.Context, name string) (c contender, err error) {
	switch name {
	case "one":
		return ours("nashgan, one thread", 1), nil
	case "gorgonia":
		return onGorgonia(), nil
	case "purego":
		return start(name, exec.CommandContext(ctx, "go", "run", "-tags", "purego", "github.com/nashgan/nashgan/bench", "-serve"))
	}
	return o.startPython(ctx, name, peersScript)
}

func (o options) startPython(ctx context.Context, name, script string, args ...string) (p *process, err error) {
	if o.python == "" {
		if o.python, err = python(ctx); err != nil {
			return nil, err
		}
	}
	return start(name, exec.CommandContext(ctx, o.python, append([]string{"-c", script, name}, args...)...))
}
