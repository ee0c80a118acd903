// Package run manages the folder of a training run: one process holds it, and each file in it is whole.
package run

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"
)

// The files of a run.
const (
	DensityPlot  = "density.png"
	ProgressPlot = "progress.png"
	Samples      = "samples.csv"
	Metrics      = "metrics.csv"
	Summary      = "summary.json"
	Checkpoint   = "model.safetensors"

	// These exist while a process holds the folder, and after it was killed.
	lockName    = ".lock"
	stagingName = ".writing"
)

func fileNames() (names []string) {
	for _, o := range runOutputs() {
		names = append(names, o.Name)
	}
	return names
}

var errLocked = errors.New("locked")

// Folder is a place for a run's files, which no other process can write to until it is released.
type Folder struct {
	dir  string
	lock *flock.Flock
	// outputs describes the files that will be written.
	outputs []Output
	// replacing says that the folder's files are another run's, and go at the first write.
	replacing bool
	// created lists the folders that were made for it, the deepest first.
	created []string
}

// Open takes dir for a new run, and makes it if need be. Unless overwrite is set, it refuses a folder that holds a run.
// It always refuses one in which the run would replace an input, or a file that no run wrote.
func Open(dir string, overwrite bool, inputs ...os.FileInfo) (*Folder, error) {
	return open(&Folder{dir: dir, outputs: runOutputs(), replacing: overwrite}, overwrite, inputs)
}

// OpenFor is Open for other outputs than a run's, which may take the place of their earlier versions.
func OpenFor(dir string, outputs []Output, inputs ...os.FileInfo) (*Folder, error) {
	return open(&Folder{dir: dir, outputs: outputs}, true, inputs)
}

func open(f *Folder, mayHoldRun bool, inputs []os.FileInfo) (*Folder, error) {
	f.created = missing(f.dir)
	if err := f.take(mayHoldRun, inputs...); err != nil {
		f.Release()
		return nil, err
	}
	return f, nil
}

// Reopen takes the folder of a run that is to go on.
func Reopen(dir string) (*Folder, error) {
	f, err := Open(dir, true)
	if err == nil {
		f.replacing = false
	}
	return f, err
}

// Fresh makes a new folder in parent: name, or if that is taken name-2, name-3 and so on.
func Fresh(parent, name string) (*Folder, error) {
	f := &Folder{outputs: runOutputs(), created: missing(parent)}
	err := os.MkdirAll(parent, 0o777)
	for n := 1; err == nil; n++ {
		if f.dir = filepath.Join(parent, name); n > 1 {
			f.dir += fmt.Sprintf("-%d", n)
		}
		// Mkdir succeeds for only one of two runs that start at once.
		if err = os.Mkdir(f.dir, 0o777); err == nil {
			f.created = slices.Insert(f.created, 0, f.dir)
			if err := f.take(false); err != nil {
				f.Release()
				return nil, err
			}
			return f, nil
		} else if errors.Is(err, fs.ErrExist) {
			err = nil
		}
	}
	f.Release()
	return nil, unwritable(parent, err)
}

// take locks the folder, and checks now, before any training, that a run can be written there.
func (f *Folder) take(mayHoldRun bool, inputs ...os.FileInfo) error {
	if err := checkHiddenNames(f.dir); err != nil {
		return err
	}
	err := os.MkdirAll(f.dir, 0o777)
	if err == nil {
		f.lock, err = lock(f.path(lockName))
	}
	if errors.Is(err, errLocked) {
		return fmt.Errorf("%q is in use by a run that is still going; wait for it, stop it, or choose another folder", f.dir)
	} else if err != nil {
		return unwritable(f.dir, err)
	}
	if err := CheckReplaceable(f.dir, f.outputs, inputs...); err != nil {
		return err
	}
	for _, o := range f.outputs {
		if _, err := os.Lstat(f.path(o.Name)); err == nil && !mayHoldRun {
			return fmt.Errorf("%q already holds a run (%s); choose another folder, go on with -resume, or replace it with -overwrite", f.dir, o.Name)
		}
	}
	defer os.RemoveAll(f.path(stagingName))
	if err := f.stage(nil); err != nil {
		return unwritable(f.dir, err)
	}
	return nil
}

// cause strips the path of a hidden file from an error.
func cause(err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}

func unwritable(dir string, err error) error {
	return fmt.Errorf("can't write to %q (%w); use a folder that you can write to, on a disk with room", dir, cause(err))
}

// missing returns dir and its parents, as far as they don't exist.
func missing(dir string) (dirs []string) {
	for dir = filepath.Clean(dir); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		dirs = append(dirs, dir)
	}
	return dirs
}

// Dir returns the folder's path.
func (f *Folder) Dir() string { return f.dir }

func (f *Folder) path(names ...string) string { return filepath.Join(f.dir, filepath.Join(names...)) }

// Release unlocks the folder, and removes those that were made for it if they are still empty. f may be nil.
func (f *Folder) Release() {
	if f == nil {
		return
	}
	if f.lock != nil {
		unlock(f.lock)
		f.lock = nil
	}
	for _, dir := range f.created {
		os.Remove(dir)
	}
}
