package run

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Export is a file or a folder that appears at its path only once it is whole.
type Export struct {
	path string
	// staging is a hidden folder beside the path, and staged the export in it.
	staging, staged string
	file            *os.File
	buffer          *bufio.Writer
}

// NewExport refuses a path that holds anything, unless that is a file and overwrite is set. It always refuses an input. Close must follow.
func NewExport(path string, isFolder, overwrite bool, inputs ...Input) (e *Export, err error) {
	path = filepath.Clean(path)
	entries, _ := os.ReadDir(path)
	switch info, err := os.Lstat(path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, unwritable(path, err)
	case slices.ContainsFunc(inputs, func(in Input) bool { return os.SameFile(info, in.info) }):
		return nil, fmt.Errorf("%q is the run's data, or one of its own files; choose another name", path)
	case isFolder && (!info.IsDir() || len(entries) > 0):
		return nil, fmt.Errorf("%q is not an empty folder; name a new one", path)
	case !isFolder && (!info.Mode().IsRegular() || info.Size() > 0 && !overwrite):
		return nil, fmt.Errorf("%q exists; choose another name, or replace a plain file with -overwrite", path)
	}
	e = &Export{path: path}
	if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
		e.staging, err = os.MkdirTemp(filepath.Dir(path), stagingName)
	}
	if err != nil {
		return nil, unwritable(path, err)
	}
	if e.staged = filepath.Join(e.staging, "export"); isFolder {
		err = os.Mkdir(e.staged, 0o777)
	} else {
		e.file, err = os.Create(e.staged)
		e.buffer = bufio.NewWriterSize(e.file, 1<<16)
	}
	if err != nil {
		e.Close()
		return nil, unwritable(path, err)
	}
	return e, nil
}

// Stream takes the content of a file.
func (e *Export) Stream() io.Writer { return e.buffer }

// Put adds a file to a folder.
func (e *Export) Put(name string, content []byte) error {
	return os.WriteFile(filepath.Join(e.staged, name), content, public)
}

// Commit puts the export in place.
func (e *Export) Commit() (err error) {
	if e.file != nil {
		err = cmp.Or(e.buffer.Flush(), e.file.Sync(), e.file.Close())
	} else {
		// This removes only an empty folder, and the renaming reports any other.
		os.Remove(e.path)
	}
	if err == nil {
		err = rename(e.staged, e.path)
	}
	if err != nil {
		return unwritable(e.path, err)
	}
	return nil
}

// Close drops whatever was not committed.
func (e *Export) Close() {
	e.file.Close()
	os.RemoveAll(e.staging)
}
