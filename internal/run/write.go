package run

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"time"
)

// File is one of a run's files, with its content.
type File struct {
	Name string
	Data []byte
}

// Write puts the files in place, in order, once all are on disk. So a failed
// write changes nothing, and a crash leaves each file either old or new.
//
// No library does this: renameio has no Windows, and it and moby's atomicwriter replace one file
// at a time, so a full disk would leave a new checkpoint beside old samples.
func (f *Folder) Write(files ...File) error { return f.write(f.Dir(), files) }

// Finish is Write for all the files of a run that has ended. Only now does a run that it replaces go.
func (f *Folder) Finish(files ...File) error {
	f.fresh = f.replacing
	err := f.write(f.dir, files)
	if err == nil && f.replacing {
		f.DropReplacement()
	}
	return err
}

// DropReplacement removes the files of the run that was to replace the folder's.
func (f *Folder) DropReplacement() {
	// The checkpoint is the last to go, so that a run which crashes here can be finished again.
	for _, o := range f.outputs {
		os.Remove(f.path(Replacement, o.Name))
	}
	os.Remove(f.path(Replacement))
	f.replacing = false
}

func (f *Folder) write(dir string, files []File) error {
	if f.lock == nil || !isInPlace(f.lock) {
		// Someone removed the folder, and another run may have taken its name.
		f.Release()
		if err := f.take(false); err != nil {
			f.Release()
			return fmt.Errorf("the run's folder or its %s file was removed, and now %w", lockName, err)
		}
	}
	defer os.RemoveAll(f.path(stagingName))
	err := f.stage(files)
	if err == nil {
		err = f.commit(dir, files)
	}
	if err != nil {
		return unwritable(dir, err)
	}
	return nil
}

// stage writes files to a hidden folder, in the place of any that a killed process left.
func (f *Folder) stage(files []File) error {
	if err := cmp.Or(os.RemoveAll(f.path(stagingName)), os.Mkdir(f.path(stagingName), 0o777)); err != nil {
		return err
	}
	mode := modeIn(f.dir, f.inputs)
	for _, file := range files {
		out, err := os.OpenFile(f.path(stagingName, file.Name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		if err == nil {
			_, err = out.Write(file.Data)
			err = cmp.Or(err, out.Sync(), out.Close())
		}
		if err != nil {
			return fileError{file.Name, err}
		}
	}
	return nil
}

func (f *Folder) commit(dir string, files []File) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	// An old summary must never vouch for new files, and an earlier replacement's must not pass for this one's.
	var stale []string
	for _, o := range f.outputs {
		replaced := slices.ContainsFunc(files, func(file File) bool { return file.Name == o.Name })
		if replaced && o.Name == Summary || !replaced && f.fresh {
			stale = append(stale, o.Name)
		}
	}
	for _, name := range stale {
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fileError{name, err}
		}
	}
	f.fresh = false
	for _, file := range files {
		if err := rename(f.path(stagingName, file.Name), filepath.Join(dir, file.Name)); err != nil {
			return fileError{file.Name, err}
		}
	}
	// This makes the new names outlast a power cut. Not every system can sync a folder.
	if dir, err := os.Open(dir); err == nil {
		dir.Sync()
		dir.Close()
	}
	return nil
}

// fileError is the failure to write one file.
type fileError struct {
	name string
	error
}

// unwritable names the file, if err is about one, with the system's own cause and its cure. It leaves out our hidden paths.
func unwritable(dir string, err error) error {
	what := fmt.Sprintf("to %q", dir)
	if failed, found := errors.AsType[fileError](err); found {
		what, err = strconv.Quote(filepath.Join(dir, failed.name)), failed.error
	}
	cause, found := errors.AsType[syscall.Errno](err)
	if !found {
		return fmt.Errorf("can't write %s (%w)", what, err)
	}
	cure := "use a folder that you can write to"
	switch cause {
	case syscall.ENOSPC, syscall.EDQUOT:
		cure = "make room on the disk"
	case syscall.EFBIG:
		cure = "raise the limit on a file's size (ulimit -f)"
	case syscall.EMFILE, syscall.ENFILE:
		cure = "raise the limit on open files (ulimit -n)"
	case syscall.EISDIR, syscall.ENOTDIR, syscall.EEXIST, syscall.ENOTEMPTY:
		cure = "move what is in its way"
	}
	return fmt.Errorf("can't write %s (%w); %s", what, cause, cure)
}

// rename tries for 5 s on Windows, which can't replace a file while another process reads it.
func rename(from, to string) error {
	for tries := 1; ; tries++ {
		err := os.Rename(from, to)
		if err == nil || runtime.GOOS != "windows" || tries == 50 {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}
