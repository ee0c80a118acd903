package run

import (
	"cmp"
	"os"
	"path/filepath"
)

// Read returns one of the run's files, or nothing if it can't be read.
func (f *Folder) Read(name string) []byte {
	content, _ := os.ReadFile(filepath.Join(f.Dir(), name))
	return content
}

// Append writes to a file from an offset on, and cuts off the rest. It is for a log whose reader keeps it open, and would miss a new file.
func (f *Folder) Append(name string, offset int, content []byte) error {
	out, err := os.OpenFile(filepath.Join(f.Dir(), name), os.O_WRONLY|os.O_CREATE, modeIn(f.dir, f.inputs))
	if err == nil {
		_, err = out.WriteAt(content, int64(offset))
		err = cmp.Or(err, out.Truncate(int64(offset+len(content))), out.Close())
	}
	if err != nil {
		return unwritable(f.Dir(), fileError{name, err})
	}
	return nil
}
