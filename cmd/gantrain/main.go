// Command gantrain trains a GAN, scores it and plots what it learned. Run it with -h for examples.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/nashgan/nashgan"
)

const (
	exitOK          = 0
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal ends the run in order. A second one kills it.
	context.AfterFunc(ctx, stop)
	os.Exit(gantrain(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// gantrain runs the command and returns its exit code.
func gantrain(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	fail := func(code int, err error) int {
		fmt.Fprintln(stderr, "gantrain:", err)
		return code
	}
	o, err := parse(args)
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stdout, usage)
		return exitOK
	} else if err != nil {
		return fail(exitUsage, err)
	}
	if o.threads > 0 {
		runtime.GOMAXPROCS(min(o.threads, runtime.NumCPU()))
	}

	progress := newProgress(stderr)
	if !o.quiet {
		o.config.Progress = progress.update
	}
	result, err := nashgan.Train(ctx, o.config)
	progress.clear()

	var badConfig *nashgan.ConfigError
	if errors.As(err, &badConfig) {
		return fail(exitUsage, fmt.Errorf("-%w", badConfig))
	} else if result == nil {
		return fail(exitFailed, err)
	}
	if err := report(stdout, result, o.json); err != nil {
		return fail(exitFailed, fmt.Errorf("the run is in %s, but printing its result failed: %w", result.Dir, err))
	}
	if err != nil {
		return fail(exitInterrupted, fmt.Errorf("interrupted after step %d of %d; %s holds the run so far", result.Steps, result.Config.Steps, result.Dir))
	}
	return exitOK
}
