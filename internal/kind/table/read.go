package table

import (
	"bytes"
	"context"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/formats"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/people"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/settings"
)

// reading is a table whose rare levels are pooled, with each row's person and whether it is held out.
type reading struct {
	*frame.Table
	// persons is nil if each row is one, and public has the columns that need no protection.
	persons         []int32
	heldOut, public []bool
	storage         map[string]tabular.Storage
}

// read says in one line how the table was read, and in another what is protected.
func (d *dataset) read(ctx context.Context, in kind.Input) (r reading, err error) {
	file, whole, err := readCells(in, d.protected)
	if err != nil {
		return r, err
	}
	if in.Source != nil || d.resumed && d.codec.Least == 0 {
		// A source's batches go to the nets as they come, and a run from before people were protected goes on with its own rows.
		if r.Table = frame.OfNumbers(file); in.Source == nil {
			if r.Table, err = frame.As(file, d.codec.Columns); err != nil {
				return r, err
			}
		}
		in.Notify(file.Note)
		d.info.Fingerprint = fingerprint(r.Table)
		r.heldOut, err = people.Choose(r.Values.RawMatrix().Rows)
		return r, err
	}
	t, err := people.Read(ctx, file, whole, in.Kinds, d.protected)
	if err != nil {
		return r, err
	}
	d.info.Fingerprint = fingerprint(t.Table)
	notice := t.Notice(t.Pool())
	r = reading{Table: t.Table, persons: t.Persons(), public: t.Public(), storage: file.Stored}
	if r.heldOut, err = t.HeldOut(); err != nil {
		return r, err
	}
	// A program that hands over plain numbers has no note, and needs none.
	if file.Note != "" {
		in.Notify(file.Note + "; read as " + t.Kinds)
	} else if slices.ContainsFunc(t.Columns, func(c frame.Column) bool { return c.Kind != frame.Number }) {
		in.Notify("read as " + t.Kinds)
	}
	in.Notify(notice)
	return r, nil
}

// readCells returns the columns that the run is to learn. If a protected file has others, whole has them all, for they may say whose each row is.
func readCells(in kind.Input, protected bool) (file, whole *tabular.Table, err error) {
	request := formats.Request{Sheet: in.Sheet, Request: tabular.Request{Chosen: in.Columns, All: !in.NumbersOnly && !in.CompleteRows, Gaps: !in.CompleteRows}}
	switch {
	case in.Source != nil:
		file, err = pilotTable(in.Source, in.Columns)
		return file, nil, err
	case in.Table != nil && len(in.Columns) > 0:
		return nil, nil, settings.Errorf("columns", "it chooses among the columns of a table in a file, and %s is none; leave it out", in.Data)
	case in.Table != nil:
		file, err = fromMemory(in.Table)
		return file, nil, err
	case !protected, in.CompleteRows, !in.NumbersOnly && len(in.Columns) == 0:
		file, err = request.Read(in.Content)
		return file, nil, err
	}
	var text bytes.Buffer
	if file, err = request.Read(io.TeeReader(in.Content, &text)); err != nil {
		return nil, nil, err
	}
	whole, err = formats.Request{Sheet: in.Sheet, SkipNested: true, Request: tabular.Request{All: true, Gaps: true}}.Read(&text)
	if err != nil || len(whole.Values)/len(whole.Names) != len(file.Values)/len(file.Names) {
		in.Notify("the file's other columns can't be read with these, so they don't help to tell whose each row is")
		return file, nil, nil
	}
	return file, whole, nil
}

// fromMemory returns a user's rows as if they were read from a file.
func fromMemory(rows *data.Table) (*tabular.Table, error) {
	checked := *rows
	if rows.Points != nil && !rows.Points.IsEmpty() {
		checked.Points = fillBlanks(rows.Points, make([]float64, rows.Points.RawMatrix().Cols))
	}
	described, err := checked.Columns()
	if err != nil {
		return nil, err
	}
	file := &tabular.Table{Values: mat.DenseCopyOf(rows.Points).RawMatrix().Data}
	for _, c := range described {
		file.Names = append(file.Names, c.Name)
	}
	return file, nil
}
