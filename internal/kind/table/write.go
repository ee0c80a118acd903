package table

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/formats"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/nets"
)

func (c *codec) Write(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	if err := c.filter.check(n); err != nil {
		return err
	} else if to.Format != kind.CSV {
		return c.writeTyped(ctx, to, draws, n)
	}
	out, err := c.newWriter(to.Stream)
	if err == nil {
		err = kind.Each(c.rows(c.decoded(draws), draws.Seed), n, func(row []float64) error { return cmp.Or(out.write(row), ctx.Err()) })
	}
	return cmp.Or(out.flush(), err)
}

func (c *codec) writeTyped(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	next, stop := iter.Pull2(c.decoded(draws))
	defer stop()
	rest := func(yield func([]float64, error) bool) {
		for row, err, more := next(); more && yield(row, err); row, err, more = next() {
		}
	}
	// An older run may give fractions where its table had none, and some numbers are too large to be exact.
	const pilotRows = 1000
	pilot, err := kind.Take(rest, pilotRows, len(c.Columns))
	if err != nil {
		return err
	}
	fields := make([]formats.Field, len(c.Columns))
	for j, column := range c.Columns {
		whole := c.about[j].Whole && !slices.ContainsFunc(mat.Col(nil, j, pilot), func(x float64) bool { return x > math.Floor(x) || math.Abs(x) > 1<<53 })
		fields[j] = formats.Field{Name: column.Name, Storage: column.Storage(c.Storage[column.Name], whole)}
	}
	decoded := func(yield func([]float64, error) bool) {
		for i := range pilotRows {
			if !yield(pilot.RawRowView(i), nil) {
				return
			}
		}
		rest(yield)
	}
	return to.WriteTyped(ctx, fields, c.rows(decoded, draws.Seed), n, func(j int, x float64) any { return c.Columns[j].Cell(x, fields[j].Type) })
}

// Decoding can't be had, since draws are mapped back by their ranks among thousands of others.
func (c *codec) Decoding() (nets.Decoding, error) {
	return nets.Decoding{}, errors.New("a table's rows come from its rules and ranks too, which ONNX can't hold; use gantrain sample, whose -out writes CSV, .xlsx and Parquet")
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
