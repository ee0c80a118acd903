package kind

import (
	"context"
	"errors"
	"io"

	"github.com/nashgan/nashgan/internal/formats"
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

// WriteTyped writes n rows in a format that has types. cell gives a column's value in its own.
func (s Sink) WriteTyped(ctx context.Context, fields []formats.Field, rows Rows, n int, cell func(column int, value float64) any) error {
	err := formats.Write(s.Stream, s.Format, fields, n, func(yield func([]any, error) bool) {
		cells := make([]any, len(fields))
		err := Each(rows, n, func(row []float64) error {
			for j, x := range row {
				cells[j] = cell(j, x)
			}
			if !yield(cells, nil) {
				return io.EOF
			}
			return ctx.Err()
		})
		if err != nil && err != io.EOF {
			yield(nil, err)
		}
	})
	if unfit, found := errors.AsType[formats.Unfit](err); found {
		return settings.Errorf("out", "%v", unfit)
	}
	return err
}
