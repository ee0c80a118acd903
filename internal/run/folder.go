// Package run manages the folder of a training run.
package run

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// The files of a run.
const (
	DensityPlot  = "density.png"
	ProgressPlot = "progress.png"
	Samples      = "samples.csv"
	Metrics      = "metrics.csv"
	Summary      = "summary.json"
)

// File is one of a run's files, with its content.
type File struct {
	Name string
	Data []byte
}

// Folder is a place that has been found fit for a run's files.
type Folder struct {
	dir       string
	overwrite bool
	// created lists the folders that were made for it, the deepest first.
	created []string
}

// Open makes dir if need be, and checks now, before any training, that a run
// can be written there. Unless overwrite is set, it refuses a folder that holds one.
func Open(dir string, overwrite bool) (*Folder, error) {
	f := &Folder{dir: dir, overwrite: overwrite, created: missing(dir)}
	if name := f.runFile(); name != "" && !overwrite {
		return nil, fmt.Errorf("%q already holds a run (%s); choose another folder, or pass -overwrite", dir, name)
	}
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		err = f.probe()
	}
	if err != nil {
		f.Release()
		return nil, unwritable(dir, err)
	}
	return f, nil
}

// Fresh makes a new folder in parent: name, or if that is taken name-2, name-3 and so on.
func Fresh(parent, name string) (*Folder, error) {
	f := &Folder{created: missing(parent)}
	err := os.MkdirAll(parent, 0o777)
	for n := 1; err == nil; n++ {
		if f.dir = filepath.Join(parent, name); n > 1 {
			f.dir += fmt.Sprintf("-%d", n)
		}
		// Mkdir succeeds for only one of two runs that start at once.
		if err = os.Mkdir(f.dir, 0o777); err == nil {
			f.created = slices.Insert(f.created, 0, f.dir)
			return f, nil
		} else if errors.Is(err, fs.ErrExist) {
			err = nil
		}
	}
	f.Release()
	return nil, unwritable(parent, err)
}

func unwritable(dir string, err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf("can't write to %q (%w); give -out a folder that you can write to", dir, err)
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

func fileNames() []string { return []string{Summary, Samples, Metrics, DensityPlot, ProgressPlot} }

// runFile returns the name of a run's file that the folder holds, or "".
func (f *Folder) runFile() string {
	for _, name := range fileNames() {
		if _, err := os.Lstat(filepath.Join(f.dir, name)); err == nil {
			return name
		}
	}
	return ""
}

func (f *Folder) probe() error {
	for _, name := range fileNames() {
		if info, err := os.Lstat(filepath.Join(f.dir, name)); err == nil && info.IsDir() {
			return fmt.Errorf("its %s is a folder", name)
		}
	}
	staging, err := f.stage([]File{{"probe", []byte{0}}})
	if err != nil {
		return err
	}
	return os.RemoveAll(staging)
}

// stage writes files to a hidden folder inside f.
func (f *Folder) stage(files []File) (staging string, err error) {
	if staging, err = os.MkdirTemp(f.dir, ".writing-"); err != nil {
		return "", err
	}
	for _, file := range files {
		if err := os.WriteFile(filepath.Join(staging, file.Name), file.Data, 0o666); err != nil {
			os.RemoveAll(staging)
			return "", err
		}
	}
	return staging, nil
}

// Write puts the files in place, in order, once all are on disk, so a failed
// write spoils no earlier run. It returns the folder: if another run has taken
// this one meanwhile, the files go to a fresh one beside it.
func (f *Folder) Write(files []File) (dir string, err error) {
	// Another run that shared the empty folder may have failed and removed it.
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return "", unwritable(f.dir, err)
	}
	staging, err := f.stage(files)
	if err != nil {
		return "", unwritable(f.dir, err)
	}
	defer os.RemoveAll(staging)
	if dir, err = f.claim(files[0].Name); err != nil {
		return "", err
	}
	for _, file := range files {
		if err := os.Rename(filepath.Join(staging, file.Name), filepath.Join(dir, file.Name)); err != nil {
			return "", unwritable(dir, err)
		}
	}
	return dir, nil
}

// claim returns the folder to write to. Of two runs that end at once, only one can create its first file.
func (f *Folder) claim(first string) (string, error) {
	if f.overwrite {
		return f.dir, nil
	}
	if f.runFile() == "" {
		if file, err := os.OpenFile(filepath.Join(f.dir, first), os.O_CREATE|os.O_EXCL, 0o666); err == nil {
			return f.dir, file.Close()
		}
	}
	taken, err := filepath.Abs(f.dir)
	if err != nil {
		return "", err
	}
	beside, err := Fresh(filepath.Dir(taken), filepath.Base(taken))
	if err != nil {
		return "", err
	}
	return beside.dir, nil
}

// Release removes the folders that were made for a run, if they are still empty. f may be nil.
func (f *Folder) Release() {
	if f == nil {
		return
	}
	for _, dir := range f.created {
		os.Remove(dir)
	}
}
