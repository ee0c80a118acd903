package dataset

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/settings"
)

// Load reads the data that s names. With ranks, a table's columns get their kinds; otherwise all are
// numbers. Its error is a *settings.Error, or ctx's.
func Load(ctx context.Context, s settings.Settings, ranks bool) (*Dataset, error) {
	var truth *data.Mixture
	var file *tabular.Table
	var err error
	from := kind(s)
	switch from {
	case fromBuiltin:
		truth, err = data.Builtin(s.Data)
	case fromTable:
		file, err = fromMemory(s.Table, s.AllColumns)
	case fromSource:
		file, err = pilotTable(s.Source, s.Columns)
	case fromFile, fromStdin:
		if truth, file, err = readUnlessStopped(ctx, s); err != nil && err == ctx.Err() {
			return nil, err
		}
	}

	var d *Dataset
	switch {
	case err != nil:
	case len(s.Columns) > 0 && (truth != nil || from == fromTable):
		return nil, settings.Errorf("columns", "it chooses among the columns of a table in a file, and %s is none; leave it out", s.Data)
	case truth != nil:
		d, err = mixtureDataset(truth, s.Seed)
	default:
		d, err = loadTable(s, file, ranks)
	}
	if err != nil {
		return nil, settings.Errorf("data", "%s: %v", describe(s.Data), err)
	}
	d.Kind = from
	switch from {
	case fromBuiltin:
		// Another CPU may round its means differently.
		d.Fingerprint = s.Data
	case fromFile:
		d.Path, err = filepath.Abs(s.Data)
	}
	return d, err
}

func loadTable(s settings.Settings, file *tabular.Table, ranks bool) (*Dataset, error) {
	all, note := frame.OfNumbers(file), file.Note
	if file.Partial {
		note += "; -all-columns learns text, dates and blanks too"
	}
	var kinds string
	var err error
	if ranks {
		if all, kinds, err = frame.New(file, s.Kinds); err != nil {
			return nil, err
		}
	}
	d, err := tableDataset(all, s.Unconstrained && !ranks)
	if err != nil {
		return nil, err
	}
	if ranks {
		d.all = all
	}
	// A program that hands over plain numbers has no note, and needs none.
	if note != "" && ranks {
		s.Notify(note + "; read as " + kinds)
	} else if slices.ContainsFunc(all.Columns, func(c frame.Column) bool { return c.Kind != frame.Number }) {
		s.Notify("read as " + kinds)
	} else {
		s.Notify(note)
	}
	return d, nil
}

// readUnlessStopped lets Ctrl-C end the wait for a pipe or a terminal.
func readUnlessStopped(ctx context.Context, s settings.Settings) (*data.Mixture, *tabular.Table, error) {
	var truth *data.Mixture
	var file *tabular.Table
	done, stdin := make(chan error, 1), os.Stdin
	go func() {
		var err error
		truth, file, err = read(s, stdin)
		done <- err
	}()
	select {
	case err := <-done:
		return truth, file, err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

// read returns either a mixture or a table.
func read(s settings.Settings, in io.Reader) (truth *data.Mixture, cells *tabular.Table, err error) {
	if s.Data != stdinName {
		file, err := os.Open(s.Data)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil, fmt.Errorf("there is no such file, and the built-in data are %s", strings.Join(data.Builtins(), ", "))
		} else if err != nil {
			return nil, nil, err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return nil, nil, errors.New("it is a folder; name a file")
		}
		in = file
	}
	buffered := bufio.NewReader(in)
	// An error here comes again when the data is read.
	start, _ := buffered.Peek(64)
	if strings.EqualFold(filepath.Ext(s.Data), ".json") || bytes.HasPrefix(bytes.TrimLeft(start, "\ufeff \t\r\n"), []byte("{")) {
		truth, err = data.ReadMixture(buffered)
	} else if s.AllColumns {
		cells, err = tabular.ReadAll(buffered, s.Columns)
	} else {
		cells, err = tabular.Read(buffered, s.Columns)
	}
	return truth, cells, err
}
