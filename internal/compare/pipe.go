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

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
	"github.com/nashgan/nashgan/internal/run"
	table "github.com/nashgan/nashgan/internal/settings"
)

// rereadableData returns a name by which each run can read the data. Standard
// input and other pipes can be read only once, so they are copied into the folder.
func (s Sweep) rereadableData(ctx context.Context) (string, error) {
	name, origin := s.Config.Data, kind.Origin(s.Config)
	if info, err := os.Stat(name); origin != kind.FromStdin && (origin != kind.FromFile || err != nil || info.Mode().IsRegular() || info.IsDir()) {
		return name, nil
	}
	pipe := kind.Open(ctx, name)
	defer pipe.Close()
	// It is parsed as it is read, so that an endless or unusable stream meets the readers' limits early.
	var copied bytes.Buffer
	if _, err := kinds.Load(ctx, kind.Input{Settings: table.Settings{Config: s.Config}, Content: bufio.NewReader(io.TeeReader(pipe, &copied))}); err != nil {
		return "", err
	}
	content := copied.Bytes()
	kept := run.File{Name: fmt.Sprintf("piped-%.6x", sha256.Sum256(content)), Data: content}
	path := filepath.Join(s.Folder.Dir(), kept.Name)
	if earlier, err := os.ReadFile(path); err == nil && !bytes.Equal(earlier, content) {
		return "", &nashgan.ConfigError{Setting: "out", Problem: fmt.Sprintf("%q has been changed, and a copy of the data needs that name; choose another folder, or move the file", path)}
	}
	return path, s.Folder.Write(kept)
}
