// Command gantrain trains a GAN, scores it, plots what it learned and draws samples from it. Run it with -h for examples.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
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
	// A reader that goes away must not kill a run.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(gantrain(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// A command does its work, and returns an error that exitCode can judge.
type command func(ctx context.Context, args []string, stdout, stderr io.Writer) error

// gantrain runs the command line and returns its exit code.
func gantrain(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	do := train
	if len(args) > 0 {
		if named, found := map[string]command{"sample": sample, "export": export, "inspect": inspect, "compare": compareRuns}[args[0]]; found {
			do, args = named, args[1:]
		}
	}
	err := do(ctx, args, stdout, stderr)
	if err == nil {
		return exitOK
	} else if errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stdout, usage())
		return exitOK
	}
	if badConfig, ok := errors.AsType[*nashgan.ConfigError](err); ok {
		err = wrongCall{fmt.Errorf("-%w", badConfig)}
	}
	fmt.Fprintln(&forPerson{out: stderr}, "gantrain:", err)
	return exitCode(err)
}

// wrongCall is an error in the command line, or in a file that it names.
type wrongCall struct{ error }

// interrupted says how far a command came before a signal.
type interrupted struct{ error }

func exitCode(err error) int {
	switch err.(type) {
	case wrongCall:
		return exitUsage
	case interrupted:
		return exitInterrupted
	}
	return exitFailed
}
