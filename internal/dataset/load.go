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
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/settings"
)

// Load reads the data that s names. Its error is a *settings.Error, or ctx's.
func Load(ctx context.Context, s settings.Settings) (*Dataset, error) {
	var truth *data.Mixture
	var err error
	table, from := s.Table, kind(s)
	switch from {
	case fromBuiltin:
		truth, err = data.Builtin(s.Data)
	case fromSource:
		table, err = pilotTable(s.Source, s.Columns)
	case fromFile, fromStdin:
		if truth, table, err = readUnlessStopped(ctx, s); err != nil && err == ctx.Err() {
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
		if d, err = tableDataset(table, s.Unconstrained); err == nil && from != fromTable {
			s.Notify(table.Note)
		}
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

// readUnlessStopped lets Ctrl-C end the wait for a pipe or a terminal.
func readUnlessStopped(ctx context.Context, s settings.Settings) (*data.Mixture, *data.Table, error) {
	var truth *data.Mixture
	var table *data.Table
	done, stdin := make(chan error, 1), os.Stdin
	go func() {
		var err error
		truth, table, err = read(s, stdin)
		done <- err
	}()
	select {
	case err := <-done:
		return truth, table, err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

// read returns either a mixture or a table.
func read(s settings.Settings, in io.Reader) (truth *data.Mixture, table *data.Table, err error) {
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
	} else {
		table, err = data.ReadTable(buffered, s.Columns)
	}
	return truth, table, err
}
