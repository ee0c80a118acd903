// Package table is the kind of data that has rows and named columns: from a file, from memory, or from a user's source.
//
// Its packages are the stages of one pipeline. tabular reads cells, frame tells each column's kind, ranks turns
// rows into the nets' numbers and back, under the rules that invariants finds, and fidelity judges the samples.
package table

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/settings"
)

// Kind returns the row of tables in the list of kinds. It claims any data, so that its reader says what is wrong with a file.
func Kind() kind.Kind {
	return kind.Kind{
		Name: "table", Claims: func(kind.Input) bool { return true }, Load: load, Restore: restore,
		Scores: []kind.Score{
			{Name: "w1"}, {Name: "column_w1"}, {Name: "correlation_gap"},
			{Name: "detection", Final: true, Decides: true}, {Name: "marginal", Final: true}, {Name: "membership", Final: true},
		},
		Status: status, Succeeded: succeeded, Verdict: verdict,
	}
}

func load(ctx context.Context, in kind.Input) (kind.Dataset, error) {
	scaled, err := scalesNumbers(in)
	if err != nil {
		return nil, err
	}
	in.NumbersOnly = in.NumbersOnly || scaled
	file, err := read(in)
	if err != nil {
		return nil, err
	}
	all, err := tellKinds(in, file, scaled)
	if err != nil {
		return nil, err
	}
	d, err := newDataset(all)
	if err != nil {
		return nil, err
	}
	d.scaled, d.numbersOnly = scaled, in.NumbersOnly
	if d.codec, d.resumed = in.Resumed.(*codec); !d.resumed {
		err = d.fit(ctx, in, all.Columns)
	}
	return d, err
}

// scalesNumbers reports whether the nets get plainly scaled numbers, which a Source, nets of the user's own and the paper's expect.
func scalesNumbers(in kind.Input) (bool, error) {
	asked, flag := in.AllColumns || len(in.Kinds) > 0, "all-columns"
	if !in.AllColumns {
		flag = "kind"
	}
	switch {
	case in.Resumed != nil:
		return !in.Ranks, nil
	case in.Source != nil && asked:
		return false, settings.Errorf(flag, "a Source gives only numbers; leave it out, or give a Table")
	case in.Parent != nil && !in.Parent.Ranks && asked:
		return false, settings.Errorf(flag, "the run in %q learned scaled numbers, so its weights can't serve; leave out one of -init and -%s", in.Init, flag)
	case in.Source != nil:
		return true, nil
	case in.Parent != nil:
		return !in.Parent.Ranks, nil
	}
	return !asked && (in.Preset != "" || in.BuildGenerator != nil || in.BuildDiscriminator != nil), nil
}

func read(in kind.Input) (*tabular.Table, error) {
	switch {
	case in.Source != nil:
		return pilotTable(in.Source, in.Columns)
	case in.Table != nil && len(in.Columns) > 0:
		return nil, settings.Errorf("columns", "it chooses among the columns of a table in a file, and %s is none; leave it out", in.Data)
	case in.Table != nil:
		return fromMemory(in.Table)
	case in.CompleteRows:
		return tabular.Read(in.Content, in.Columns)
	case in.NumbersOnly:
		return tabular.ReadNumbers(in.Content, in.Columns)
	}
	return tabular.ReadAll(in.Content, in.Columns)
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

// tellKinds returns the file's table, and says in one line how it was read.
func tellKinds(in kind.Input, file *tabular.Table, scaled bool) (*frame.Table, error) {
	// A source's batches go to the nets as they come, and so did the rows of the first releases' scaled runs.
	if in.Source != nil || scaled && in.CompleteRows {
		in.Notify(file.Note)
		return frame.OfNumbers(file), nil
	}
	all, kinds, err := frame.New(file, in.Kinds)
	if err != nil {
		return nil, err
	}
	// A program that hands over plain numbers has no note, and needs none.
	if file.Note != "" {
		in.Notify(file.Note + "; read as " + kinds)
	} else if slices.ContainsFunc(all.Columns, func(c frame.Column) bool { return c.Kind != frame.Number }) {
		in.Notify("read as " + kinds)
	}
	return all, nil
}
