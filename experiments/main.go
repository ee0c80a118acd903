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
	"path/filepath"
)

type experiment struct {
	name, purpose string
	run           func(context.Context, call) error
}

// call is what an experiment is run with. It defines its flags, and then parses them.
type call struct {
	flags *flag.FlagSet
	args  []string
	out   io.Writer
}

// parse returns the folder that -out names.
func (c call) parse() (dir string, err error) {
	c.flags.StringVar(&dir, "out", filepath.Join("runs", "experiments"), "the folder for figures and CSV files, and for finished runs, which are reused until the code changes")
	if err = c.flags.Parse(c.args); err == nil && c.flags.NArg() > 0 {
		err = fmt.Errorf("%q is no flag; give one experiment, and then its flags", c.flags.Arg(0))
	}
	return dir, err
}

func experiments() []experiment {
	list := []experiment{{"all", "every experiment that makes a figure", studying(studies...)}}
	for _, s := range studies {
		list = append(list, experiment{s.name, s.purpose + " (figure)", studying(s)})
	}
	return append(list,
		experiment{"models", "compare the stepper's default with a search over first-order settings, on users' models", models},
		experiment{"residuals", "compare second with first on differential equations, at equal seconds", residuals},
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
		if err := e.run(ctx, call{flags, args[1:], stdout}); err != nil && !errors.Is(err, flag.ErrHelp) {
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
