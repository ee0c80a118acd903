// Package run manages the folder of a training run: one process holds it, and each file in it is whole.
package run

import (
	"cmp"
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
	SamplesPlot  = "samples.png"
	NearestPlot  = "nearest.png"
	ProgressPlot = "progress.png"
	Samples      = "samples.csv"
	Metrics      = "metrics.csv"
	Summary      = "summary.json"
	Events       = "events.out.tfevents.nashgan"
	Checkpoint   = "model.safetensors"

	// Replacement is the folder, inside a run's own, of a run that will take its place once it has finished.
	Replacement = "replacement"

	// These exist while a process holds the folder, and after it was killed.
	lockName    = ".lock"
	stagingName = ".writing"
)

var errLocked = errors.New("locked")

// Folder is a place for a run's files, which no other process can write to until it is released.
type Folder struct {
	dir  string
	lock *flock.Flock
	// outputs describes the files that will be written.
	outputs []Output
	// replacing says that the folder's files are another run's, so that new ones go to its Replacement.
	// fresh says that this run has written nothing yet.
	replacing, fresh bool
	inputs           []Input
	// created lists the folders that were made for it, the deepest first.
	created []string
}

// Open takes dir for a new run, and makes it if need be. Unless overwrite is set, it refuses a folder that holds a run.
// It always refuses one in which the run would replace an input, or a file that no run wrote.
func Open(dir string, overwrite bool, inputs ...Input) (*Folder, error) {
	f, err := open(&Folder{dir: dir, outputs: runOutputs(), inputs: inputs}, overwrite)
	if err != nil || !Holds(dir) {
		return f, err
	}
	f.replacing, f.fresh = true, true
	if info, statErr := os.Lstat(f.Dir()); statErr == nil && !info.IsDir() {
		err = notOurs(dir, Replacement)
	}
	if err := cmp.Or(err, CheckReplaceable(f.Dir(), f.outputs, inputs...)); err != nil {
		f.Release()
		return nil, err
	}
	return f, nil
}

// OpenFor is Open for other outputs than a run's, which may take the place of their earlier versions.
func OpenFor(dir string, outputs []Output, inputs ...Input) (*Folder, error) {
	return open(&Folder{dir: dir, outputs: outputs, inputs: inputs}, true)
}

func open(f *Folder, mayHoldRun bool) (*Folder, error) {
	f.created = missing(f.dir)
	if err := f.take(mayHoldRun); err != nil {
		f.Release()
		return nil, err
	}
	return f, nil
}

// Reopen takes the folder of a run that is to go on. If another is to replace that run, it is the one that goes on.
func Reopen(dir string) (*Folder, error) {
	dir = Replaced(dir)
	f, err := open(&Folder{dir: dir, outputs: runOutputs()}, true)
	if err == nil {
		f.replacing = Holds(f.path(Replacement))
		// Its files may have been made private by hand.
		f.inputs = Bounds(filepath.Join(f.Dir(), Checkpoint))
	}
	return f, err
}

// Replaced returns the folder that dir is the Replacement of, or else dir.
func Replaced(dir string) string {
	if parent := filepath.Join(dir, ".."); filepath.Base(resolved(dir)) == Replacement && Holds(parent) {
		return parent
	}
	return dir
}

// Fresh makes a new folder in parent: name, or if that is taken name-2, name-3 and so on.
func Fresh(parent, name string, inputs ...Input) (*Folder, error) {
	f := &Folder{outputs: runOutputs(), inputs: inputs, created: missing(parent)}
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
func (f *Folder) take(mayHoldRun bool) error {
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
	if err := CheckReplaceable(f.dir, f.outputs, f.inputs...); err != nil {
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

// Replacing reports whether the folder holds another run, which stays until this one has finished.
func (f *Folder) Replacing() bool { return f.replacing }

// Dir returns the path of the folder that files are written to.
func (f *Folder) Dir() string {
	if f.replacing {
		return f.path(Replacement)
	}
	return f.dir
}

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
