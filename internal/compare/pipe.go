package compare

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
)

// rereadableData returns a name by which each run can read the data. Standard
// input and other pipes can be read only once, so they are copied into the folder.
func (s Sweep) rereadableData(ctx context.Context) (string, error) {
	name, stdin := s.Config.Data, os.Stdin
	if info, err := os.Stat(name); name != "-" && (err != nil || info.Mode().IsRegular() || info.IsDir() || slices.Contains(data.Builtins(), name)) {
		return name, nil
	}
	var content []byte
	// A read can't be cancelled, so Ctrl-C leaves it behind.
	done := make(chan error, 1)
	go func() {
		in, err := stdin, error(nil)
		if name != "-" {
			if in, err = os.Open(name); err == nil {
				defer in.Close()
			}
		}
		if err == nil {
			content, err = drain(in, s.Config.Columns)
		}
		done <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-done:
		if err != nil {
			return "", &nashgan.ConfigError{Setting: "data", Problem: fmt.Sprintf("%s: %v", name, err)}
		}
	}
	kept := run.File{Name: fmt.Sprintf("piped-%.6x", sha256.Sum256(content)), Data: content}
	path := filepath.Join(s.Folder.Dir(), kept.Name)
	if earlier, err := os.ReadFile(path); err == nil && !bytes.Equal(earlier, content) {
		return "", &nashgan.ConfigError{Setting: "out", Problem: fmt.Sprintf("%q has been changed, and a copy of the data needs that name; choose another folder, or move the file", path)}
	}
	return path, s.Folder.Write(kept)
}

// drain parses as it reads, so that an endless or unusable stream meets the readers' limits early.
func drain(in io.Reader, columns []string) (content []byte, err error) {
	var all bytes.Buffer
	copying := bufio.NewReader(io.TeeReader(in, &all))
	start, _ := copying.Peek(64) // An error here comes again below.
	if bytes.HasPrefix(bytes.TrimLeft(start, "\ufeff \t\r\n"), []byte("{")) {
		_, err = data.ReadMixture(copying)
	} else {
		_, err = data.ReadTable(copying, columns)
	}
	return all.Bytes(), err
}
