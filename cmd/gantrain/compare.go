package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/nashgan/nashgan/internal/compare"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
)

func compareRuns(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parseCompare(args)
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stdout, compareUsage())
		return nil
	} else if err != nil {
		return wrongCall{errors.New(strings.Replace(err.Error(), "gantrain -h", "gantrain compare -h", 1))}
	}
	folder, err := o.openFolder()
	if err != nil {
		return wrongCall{fmt.Errorf("-out: %w", err)}
	}
	defer folder.Release()

	runs, err := o.runs(ctx, folder, stderr)
	if err != nil {
		return err
	}
	c, err := compare.New(runs, o.score)
	if err != nil {
		return wrongCall{err}
	}
	c.Budget = o.sweep.Seconds
	// The table is printed even if the plots can't be written.
	if err := cmp.Or(c.Write(folder), printComparison(stdout, c, o.json)); err != nil {
		return err
	}
	if c.Finished() == 0 {
		return errors.New("no run finished")
	} else if n := c.Unfinished(); n > 0 && len(o.dirs) == 0 {
		return fmt.Errorf("%d of the runs were stopped by an error; once it is cured, the same command goes on", n)
	}
	return nil
}

// openFolder gives a sweep the same folder each time, so that it finds its earlier runs.
func (o *compareOptions) openFolder() (*run.Folder, error) {
	if o.out == "" && len(o.dirs) > 0 {
		return run.Fresh("runs", "compare")
	}
	name := "compare-" + kind.ShortName(kind.DataName(o.sweep.Config))
	return compare.OpenFolder(cmp.Or(o.out, filepath.Join("runs", name)), kind.Files(o.sweep.Config)...)
}

// runs reads the folders that were named, or else trains.
func (o *compareOptions) runs(ctx context.Context, folder *run.Folder, stderr io.Writer) ([]compare.Run, error) {
	if len(o.dirs) > 0 {
		runs, err := compare.Read(o.dirs)
		if err != nil {
			return nil, wrongCall{err}
		}
		return runs, nil
	}
	s := o.sweep
	s.Folder, s.Workers = folder, min(cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), runtime.GOMAXPROCS(0))
	s.Notice = func(line string) { fmt.Fprintln(&forPerson{out: stderr}, line) }
	if s.Progress = s.Notice; o.quiet {
		s.Progress = func(string) {}
	}
	runs, err := s.Run(ctx)
	if errors.Is(err, context.Canceled) {
		return nil, interrupted{fmt.Errorf("interrupted; %s holds any runs so far, and the same command goes on", folder.Dir())}
	}
	return runs, err
}

func printComparison(out io.Writer, c *compare.Comparison, asJSON bool) (err error) {
	text := []byte(c.String())
	if asJSON {
		text, err = c.JSON()
	}
	if err == nil {
		_, err = out.Write(text)
	}
	if closedPipe(err) {
		return nil
	}
	return err
}
