package table

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

func (c *codec) Write(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	if err := cmp.Or(to.NeedCSV(), c.filter.check(n)); err != nil {
		return err
	}
	out, err := c.newWriter(to.Stream)
	if err == nil {
		err = kind.Each(c.rows(draws), n, func(row []float64) error { return cmp.Or(out.write(row), ctx.Err()) })
	}
	return cmp.Or(out.flush(), err)
}

// writer writes rows as CSV.
type writer struct {
	out     *csv.Writer
	columns []frame.Column
	record  []string
	to      io.Writer
}

// newWriter writes the header. flush must follow the last row.
func (c *codec) newWriter(w io.Writer) (*writer, error) {
	return &writer{out: csv.NewWriter(w), columns: c.Columns, to: w}, tabular.WriteHeader(w, frame.Names(c.Columns))
}

func (w *writer) write(row []float64) error {
	if len(row) == 1 && w.columns[0].Format(row[0]) == "" {
		// Readers skip an empty line.
		err := w.flush()
		if err == nil {
			_, err = io.WriteString(w.to, "\"\"\n")
		}
		return err
	}
	w.record = frame.Record(w.record, w.columns, row)
	return w.out.Write(w.record)
}

func (w *writer) flush() error {
	w.out.Flush()
	return w.out.Error()
}
