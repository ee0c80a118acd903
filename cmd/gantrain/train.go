package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
)

func train(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parse(args)
	if err != nil {
		return err
	}
	if b := checkpoint.ThisBuild(); o.version {
		_, err := fmt.Fprintf(stdout, "gantrain %s (%s, %s/%s, %s kernels)\n", b.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH, b.Kernels)
		return err
	}
	if o.config.Threads > 0 {
		// Go has already set it from the CPUs and a container's quota.
		runtime.GOMAXPROCS(min(o.config.Threads, runtime.GOMAXPROCS(0)))
	}
	if err := o.checkResumedSeed(); err != nil {
		return err
	}

	progress := newProgress(stderr)
	if !o.quiet {
		o.config.Progress = progress.update
	}
	o.config.Notice = func(line string) { fmt.Fprintln(&forPerson{out: stderr}, line) }
	result, err := nashgan.Train(ctx, o.config)
	progress.clear()

	if result == nil && errors.Is(err, context.Canceled) {
		return interrupted{errors.New("interrupted while reading the data; nothing was changed")}
	} else if result == nil {
		return err
	}
	if err := report(stdout, result, o.json); err != nil && !closedPipe(err) {
		return fmt.Errorf("the run is in %s, but printing its result failed: %w", result.Dir, err)
	}
	if err != nil {
		return interrupted{fmt.Errorf("interrupted after step %d of %d; %s holds the run so far, and -resume %s goes on",
			result.Steps, result.Config.Steps, result.Dir, run.Replaced(result.Dir))}
	}
	return nil
}

// checkResumedSeed catches -seed 0, which Train can't tell from no seed. Train reports a run that can't be opened.
func (o *options) checkResumedSeed() error {
	if c := o.config; c.Resume != "" && o.hasSeed && c.Seed == 0 {
		if saved, err := nashgan.Open(c.Resume); err == nil && saved.Config.Seed != 0 {
			return wrongCall{fmt.Errorf("-seed: 0 contradicts the run, which has %d; leave it out", saved.Config.Seed)}
		}
	}
	return nil
}
