package run

import (
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/gofrs/flock"
)

// lock locks the file at path. The system frees the lock when the process ends, however it ends.
func lock(path string) (*flock.Flock, error) {
	for {
		// NFS locks only files that are open for writing.
		l := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
		locked, err := l.TryLock()
		var notOpened *fs.PathError
		switch {
		case errors.As(err, &notOpened):
			return nil, err
		case err != nil:
			// The file system has no locks. A run without one is better than no run.
			return l, nil
		case !locked:
			return nil, errLocked
		case isInPlace(l):
			return l, nil
		}
		// The last holder removed the file after we had opened it.
		l.Unlock()
	}
}

// isInPlace reports whether the lock's path still leads to the locked file.
func isInPlace(l *flock.Flock) bool {
	held, err := l.Stat()
	if err != nil {
		return false
	}
	found, err := os.Stat(l.Path())
	return err == nil && os.SameFile(held, found)
}

// unlock frees the lock and removes its file, unless another process has taken that over.
func unlock(l *flock.Flock) {
	if runtime.GOOS == "windows" {
		// Windows removes no file that is open, in this process or in another.
		l.Unlock()
		os.Remove(l.Path())
		return
	}
	if isInPlace(l) {
		os.Remove(l.Path())
	}
	l.Unlock()
}
