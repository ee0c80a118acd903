// Command bench times one second-order training step in nashgan, JAX, PyTorch
// and Gorgonia, side by side. docs/performance.md says what a step is.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/simd"
)

var peerNames = []string{"one", "avx2", "purego", "jax", "torch", "gorgonia"}

type options struct {
	sizes, peers, scaling []string
	rounds, products      int
	seconds               float64
	python                string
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
	list(&o.sizes, "sizes", sizeNames, sizeNames, "the `nets` to compare on")
	list(&o.peers, "peers", peerNames, peerNames, "`whom` to compare with; one, avx2 and purego are nashgan on one thread, without AVX-512 and without assembly")
	list(&o.scaling, "scaling", sizeNames, []string{"64"}, "the `nets` to grow tenfold, in batch and in parameters")
	flag.IntVar(&o.products, "products", 11, "the Hessian-vector products in a step")
	flag.IntVar(&o.rounds, "rounds", 11, "how often each contender has a turn")
	flag.Float64Var(&o.seconds, "seconds", 0.2, "the shortest turn")
	flag.StringVar(&o.python, "python", "", "a Python that has JAX and PyTorch (default: install one in the user's cache)")
	serving := flag.Bool("serve", false, "be a contender for another bench, on the standard streams")
	flag.Parse()
	if min(o.rounds, o.products) < 1 || !(o.seconds >= 0 && o.seconds <= 60) || flag.NArg() > 0 {
		fmt.Fprintln(os.Stderr, "bench: give at least 1 round and 1 product, 0 to 60 seconds, and nothing but flags; -h lists them")
		os.Exit(2)
	}

	var err error
	if *serving {
		err = serve(ours("nashgan, "+simd.Best32().Name, 0), os.Stdin, os.Stdout)
	} else {
		err = run(context.Background(), o, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, out io.Writer) (err error) {
	field := []entrant{{"nashgan", ours("nashgan, "+simd.Best32().Name, 0)}}
	for _, name := range o.peers {
		if name == "avx2" && simd.Best32().Name != "avx512" || len(o.sizes) == 0 {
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
		s, err := sizeNamed(ctx, name)
		if err != nil {
			return err
		}
		if s.Products = o.products; i < len(o.sizes) {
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
	case "avx2":
		self, err := os.Executable()
		if err != nil {
			return nil, err
		}
		command := exec.CommandContext(ctx, self, "-serve")
		command.Env = append(os.Environ(), "GODEBUG=cpu.avx512f=off")
		return start(name, command)
	}
	if o.python == "" {
		if o.python, err = python(ctx); err != nil {
			return nil, err
		}
	}
	return start(name, exec.CommandContext(ctx, o.python, "-c", peersScript, name))
}
