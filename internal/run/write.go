package run

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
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
func (f *Folder) Write(files ...File) error {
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
		err = f.commit(files)
	}
	if err != nil {
		return fmt.Errorf("can't write to %q (%w)", f.dir, cause(err))
	}
	return nil
}

// stage writes files to a hidden folder, in the place of any that a killed process left.
func (f *Folder) stage(files []File) error {
	if err := cmp.Or(os.RemoveAll(f.path(stagingName)), os.Mkdir(f.path(stagingName), 0o777)); err != nil {
		return err
	}
	for _, file := range files {
		out, err := os.Create(f.path(stagingName, file.Name))
		if err != nil {
			return err
		}
		_, err = out.Write(file.Data)
		if err := cmp.Or(err, out.Sync(), out.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) commit(files []File) error {
	// An old summary must never vouch for new files.
	var stale []string
	if f.replacing {
		stale = fileNames()
	} else if slices.ContainsFunc(files, func(file File) bool { return file.Name == Summary }) {
		stale = []string{Summary}
	}
	for _, name := range stale {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	f.replacing = false
	for _, file := range files {
		if err := rename(f.path(stagingName, file.Name), f.path(file.Name)); err != nil {
			return err
		}
	}
	// This makes the new names outlast a power cut. Not every system can sync a folder.
	if dir, err := os.Open(f.dir); err == nil {
		dir.Sync()
		dir.Close()
	}
	return nil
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
