package dataset

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/settings"
)

const stdinName = "-"

// The kinds of place that data comes from. Checkpoints store these words.
const (
	fromBuiltin = "builtin"
	fromFile    = "file"
	fromStdin   = "stdin"
	fromTable   = "table"
	fromSource  = "source"
)

func kind(s settings.Settings) string {
	switch {
	case s.Table != nil:
		return fromTable
	case s.Source != nil:
		return fromSource
	case s.Data == stdinName:
		return fromStdin
	case s.Data == "" || slices.Contains(data.Builtins(), s.Data):
		return fromBuiltin
	}
	return fromFile
}

// Given reports whether s says what data to use.
func Given(s settings.Settings) bool { return s.Data != "" || kind(s) != fromBuiltin }

// Name returns s.Data, or its default.
func Name(s settings.Settings) string {
	switch {
	case s.Data != "":
		return s.Data
	case Given(s):
		return kind(s)
	}
	return "mog4"
}

// ShortName cuts the name of some data to suit a title, or the name of a folder.
func ShortName(name string) string {
	if name == stdinName {
		return fromStdin
	}
	letters := []rune(strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	if short := strings.Trim(string(letters[:min(len(letters), 50)]), `./\ -`); short != "" {
		return short
	}
	return "data"
}

func describe(name string) string {
	if name == stdinName {
		return "standard input"
	}
	return name
}

// Files returns the file that the data is read from, if there is one. Standard input may be a file too.
func Files(s settings.Settings) []os.FileInfo {
	stat := os.Stdin.Stat
	if from := kind(s); from == fromFile {
		stat = func() (os.FileInfo, error) { return os.Stat(s.Data) }
	} else if from != fromStdin {
		return nil
	}
	info, err := stat()
	if err != nil {
		// Load reports it.
		return nil
	}
	return []os.FileInfo{info}
}

// Find returns the name that reads a saved run's data again. typed is the name that the run was given.
func (i Info) Find(typed string, notify func(line string)) (string, error) {
	switch i.Kind {
	case fromBuiltin:
		return i.Fingerprint, nil
	case fromFile:
		// The name as it was typed also finds a file that has moved along with its project.
		here, hereErr := os.Stat(typed)
		stored, storedErr := os.Stat(i.Path)
		switch {
		case hereErr == nil && here.Mode().IsRegular() && (storedErr != nil || os.SameFile(here, stored)):
			return typed, nil
		case storedErr == nil && stored.Mode().IsRegular():
			return i.Path, nil
		}
		return "", settings.Errorf("data", "the run's data is no longer at %q; give -data with the place where it is now", i.Path)
	case fromStdin:
		if info, err := os.Stdin.Stat(); err == nil && info.Mode()&os.ModeCharDevice == 0 {
			notify("reading the run's data from standard input again")
			return stdinName, nil
		}
		return "", settings.Errorf("data", "the run read its data from standard input; pipe the same data in again, or give -data with a file that holds it")
	}
	return "", settings.Errorf("data", "the run got its data from a Go program, as a %s; pass the same in Config again", i.Kind)
}

// CheckSame refuses data, read under s, that is not a saved run's.
func (i Info) CheckSame(saved Info, s settings.Settings) error {
	if i.Fingerprint == saved.Fingerprint && len(i.Columns) == len(saved.Columns) {
		return nil
	}
	return settings.Errorf("data", "%s is not the data that %q was trained on (%s, where the run had %s, and another fingerprint); "+
		"give the same data, or start a new run from its weights with -init", describe(s.Data), s.Resume, i.size(), saved.size())
}

func (i Info) size() string {
	return fmt.Sprintf("%d×%d values", i.TrainingRows+i.HeldOutRows, len(i.Columns))
}

// CheckStored checks an Info from a file.
func (i Info) CheckStored() error {
	switch {
	case i.TrainingRows < 1 || i.TrainingRows > math.MaxInt32 || i.HeldOutRows < 0:
		return fmt.Errorf("it has %d training rows, and %d held out", i.TrainingRows, i.HeldOutRows)
	case i.Kind == fromBuiltin && !slices.Contains(data.Builtins(), i.Fingerprint):
		return fmt.Errorf("its built-in data %.80q is unknown", i.Fingerprint)
	}
	return nil
}
