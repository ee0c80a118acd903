package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"syscall"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

func sample(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	// Ten digits are easy to type again.
	n, seed, flags := run.SampleRows, uint64(rand.Uint32()), newFlagSet()
	keepRealValues := flags.Bool("keep-real-values", false, "")
	out, overwrite := flags.String("out", "", ""), flags.Bool("overwrite", false, "")
	flags.value("n", settings.Count(&n))
	flags.value("seed", settings.Seed(&seed))
	var where []string
	flags.value("where", settings.Parsed("NAME=VALUE", func(text string) bool {
		where = append(where, text)
		return true
	}))
	r, err := openRun("sample", flags, args)
	if err != nil {
		return err
	}
	if err := checkTrained(r, stderr); err != nil {
		return err
	}
	r.Config.KeepRealValues = r.Config.KeepRealValues || *keepRealValues
	// This finds a generator that can't be used, before any output.
	if _, err := r.Sample(1, seed); err != nil {
		return wrongCall{err}
	}
	if where != nil {
		if r, err = r.Where(where...); err != nil {
			return wrongCall{fmt.Errorf("-where: %w", err)}
		}
	}
	if !flags.given("seed") {
		fmt.Fprintf(stderr, "-seed %d repeats these samples\n", seed)
	}
	if isTerminal(stdout) {
		stdout = &forPerson{out: stdout}
	}
	var refused *nashgan.ConfigError
	if *out != "" {
		err = r.SaveSamples(ctx, *out, n, seed, *overwrite)
	} else {
		err = r.WriteSamples(ctx, stdout, n, seed)
	}
	switch {
	case errors.As(err, &refused):
		return wrongCall{fmt.Errorf("-%w", err)}
	case errors.Is(err, context.Canceled):
		return interrupted{errors.New("interrupted")}
	case err != nil && !closedPipe(err):
		return fmt.Errorf("writing the samples failed: %w", err)
	}
	return nil
}

func checkTrained(r *nashgan.Result, stderr io.Writer) error {
	if r.Steps == 0 {
		return wrongCall{fmt.Errorf("the run in %s has taken no step, so its samples would be noise; train it with -resume, or start it again", r.Dir)}
	} else if r.Steps < r.Config.Steps {
		fmt.Fprintf(stderr, "the run has taken only %d of its %d steps\n", r.Steps, r.Config.Steps)
	}
	return nil
}

// openRun parses the command line of a command that takes one run.
func openRun(name string, flags *flagSet, args []string) (*nashgan.Result, error) {
	paths, err := flags.parse(args)
	if err != nil {
		return nil, err
	}
	if len(paths) != 1 {
		return nil, wrongCall{fmt.Errorf("%s takes one run's folder, and got %d; for example: gantrain %[1]s runs/mog4-second-seed0", name, len(paths))}
	}
	r, err := nashgan.Open(paths[0])
	if err != nil {
		return nil, wrongCall{err}
	}
	return r, nil
}

// closedPipe reports whether the reader has gone, as head does when it has seen enough.
func closedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232)
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
