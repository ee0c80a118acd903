package kind

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

// Stdin is the name of standard input.
const Stdin = "-"

// The places that data comes from. Checkpoints store these words, as data.Info.Kind.
const (
	FromBuiltin = "builtin"
	FromFile    = "file"
	FromStdin   = "stdin"
	FromTable   = "table"
	FromSource  = "source"
)

// Origin returns where c's data comes from.
func Origin(c settings.Config) string {
	switch {
	case c.Table != nil:
		return FromTable
	case c.Source != nil:
		return FromSource
	case c.Data == Stdin:
		return FromStdin
	case c.Data == "" || slices.Contains(data.Builtins(), c.Data):
		return FromBuiltin
	}
	return FromFile
}

// Given reports whether c says what data to use.
func Given(c settings.Config) bool { return c.Data != "" || Origin(c) != FromBuiltin }

// DataName returns c.Data, or its default.
func DataName(c settings.Config) string {
	switch {
	case c.Data != "":
		return c.Data
	case Given(c):
		return Origin(c)
	}
	return "mog4"
}

// ShortName cuts the name of some data to suit a title, or the name of a folder.
func ShortName(name string) string {
	if name == Stdin {
		return FromStdin
	}
	letters := []rune(strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	if short := strings.Trim(string(letters[:min(len(letters), 50)]), `./\ -`); short != "" {
		return short
	}
	return "data"
}

// LongName is the name of some data in a sentence.
func LongName(name string) string {
	if name == Stdin {
		return "standard input"
	}
	return name
}

// Files returns the file that the data is read from, if there is one. Standard input may be a file too.
func Files(c settings.Config) []run.Input {
	switch Origin(c) {
	case FromFile:
		return run.Inputs(c.Data, c.Labels)
	case FromStdin:
		return run.Stdin()
	}
	return nil
}

// Open reads a file, or standard input, until ctx ends: a read of its own from a pipe or a terminal would outlast Ctrl-C.
func Open(ctx context.Context, name string) io.ReadCloser {
	content, to := io.Pipe()
	stop := context.AfterFunc(ctx, func() { to.CloseWithError(ctx.Err()) })
	go func(stdin *os.File) {
		defer stop()
		to.CloseWithError(copyFile(to, name, stdin))
	}(os.Stdin)
	return content
}

func copyFile(to io.Writer, name string, in *os.File) (err error) {
	if name != Stdin {
		if in, err = os.Open(name); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("there is no such file, and the built-in data are %s", strings.Join(data.Builtins(), ", "))
		} else if err != nil {
			return err
		}
		defer in.Close()
	}
	if info, err := in.Stat(); err == nil && info.IsDir() {
		return errors.New("it is a folder; name a file")
	}
	return unpack(to, bufio.NewReader(in))
}

// unpack copies what a gzipped file holds, and any other as it is.
func unpack(to io.Writer, in *bufio.Reader) error {
	if start, _ := in.Peek(2); string(start) != "\x1f\x8b" {
		_, err := io.Copy(to, in)
		return err
	}
	content, err := gzip.NewReader(in)
	if err == nil {
		_, err = io.CopyN(to, content, tabular.MaxUnpacked+1)
	}
	switch err {
	case nil:
		return tabular.ErrUnpacked
	case io.EOF:
		return nil
	}
	return fmt.Errorf("the gzip file is broken or cut short (%w); copy it again", err)
}

// Find returns the name that reads a saved run's data again. typed is the name that the run was given.
func Find(i data.Info, typed string, notify func(line string)) (string, error) {
	switch i.Kind {
	case FromBuiltin:
		return i.Fingerprint, nil
	case FromFile:
		// The name as it was typed also finds a file that has moved along with its project.
		here, hereErr := os.Stat(typed)
		stored, storedErr := os.Stat(i.Path)
		switch {
		case hereErr == nil && lasts(here) && (storedErr != nil || os.SameFile(here, stored)):
			return typed, nil
		case storedErr == nil && lasts(stored):
			return i.Path, nil
		}
		return "", settings.Errorf("data", "the run's data is no longer at %q; give -data with the place where it is now", i.Path)
	case FromStdin:
		if info, err := os.Stdin.Stat(); err == nil && info.Mode()&os.ModeCharDevice == 0 {
			notify("reading the run's data from standard input again")
			return Stdin, nil
		}
		return "", settings.Errorf("data", "the run read its data from standard input; pipe the same data in again, or give -data with a file that holds it")
	}
	return "", settings.Errorf("data", "the run got its data from a Go program, as a %s; pass the same in Config again", i.Kind)
}

// lasts reports whether a file can be read again, as a pipe can't.
func lasts(file os.FileInfo) bool { return file.Mode().IsRegular() || file.IsDir() }

// CheckSame refuses data, read under c, that is not a saved run's.
func CheckSame(read, saved data.Info, c settings.Config) error {
	if read.Fingerprint == saved.Fingerprint && read.Type == saved.Type && len(read.Columns) == len(saved.Columns) {
		return nil
	}
	size := func(i data.Info) string {
		return fmt.Sprintf("%d×%d values", i.TrainingRows+i.HeldOutRows, i.Values())
	}
	return settings.Errorf("data", "%s is not the data that %q was trained on (%s, where the run had %s, and another fingerprint); "+
		"give the same data, or start a new run from its weights with -init", LongName(c.Data), c.Resume, size(read), size(saved))
}

// CheckStored checks an Info from a file.
func CheckStored(i data.Info) error {
	switch {
	case i.TrainingRows < 1 || i.TrainingRows > math.MaxInt32 || i.HeldOutRows < 0:
		return fmt.Errorf("it has %d training rows, and %d held out", i.TrainingRows, i.HeldOutRows)
	case i.Kind == FromBuiltin && !slices.Contains(data.Builtins(), i.Fingerprint):
		return fmt.Errorf("its built-in data %.80q is unknown", i.Fingerprint)
	}
	return nil
}
