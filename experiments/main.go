// Command experiments measures what the docs report. Run it from the root of
// the repository: go run ./experiments NAME [flags].
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
)

// experiment defines its flags, and returns what to run once they are parsed.
type experiment struct {
	name, purpose string
	prepare       func(flags *flag.FlagSet) func(ctx context.Context, out io.Writer) error
}

func experiments() []experiment {
	list := []experiment{{"all", "every experiment that makes a figure", prepareStudies(studies...)}}
	for _, s := range studies {
		list = append(list, experiment{s.name, s.purpose + " (figure)", prepareStudies(s)})
	}
	return append(list,
		experiment{"models", "compare the stepper's default with a search over first-order settings, on users' models", models},
		experiment{"quality", "score each GAN algorithm's defaults, at equal steps and at equal seconds", quality},
		experiment{"robustness", "count each GAN algorithm's successes over rates and initialisation gains", robustness},
		experiment{"ablation", "score the GAN with and without curvature, its scaler and its loss", ablation},
		experiment{"tune", "search for each GAN algorithm's rates with one budget, on seeds that no report uses", tune},
	)
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	code := runExperiment(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func runExperiment(ctx context.Context, args []string, stdout, stderr io.Writer) (exitCode int) {
	for _, e := range experiments() {
		if len(args) == 0 || args[0] != e.name {
			continue
		}
		flags := flag.NewFlagSet(e.name, flag.ContinueOnError)
		flags.SetOutput(stderr)
		run := e.prepare(flags)
		if err := flags.Parse(args[1:]); errors.Is(err, flag.ErrHelp) {
			return 0
		} else if err != nil {
			return 2
		} else if flags.NArg() > 0 {
			break
		}
		if err := run(ctx, stdout); err != nil {
			fmt.Fprintln(stderr, "experiments:", err)
			return 1
		}
		return 0
	}
	fmt.Fprintln(stderr, "Usage: go run ./experiments NAME [flags], where NAME -h lists the flags of:")
	for _, e := range experiments() {
		fmt.Fprintf(stderr, "  %-12s %s\n", e.name, e.purpose)
	}
	return 2
}
