package kind

import (
	"io"

	"github.com/nashgan/nashgan/internal/settings"
)

// The formats that more than one package names.
const (
	CSV    = ".csv"
	Folder = ""
)

// Sink is where samples go.
type Sink struct {
	// Format is a file's extension, in lower case, or Folder.
	Format string
	// Stream takes a file's content, and Put each file of a Folder.
	Stream io.Writer
	Put    func(name string, content []byte) error
}

// NeedCSV refuses any other format.
func (s Sink) NeedCSV() error {
	if s.Format != CSV {
		return settings.Errorf("out", "the run's samples are rows; name a .csv file")
	}
	return nil
}
