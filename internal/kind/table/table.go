// Package table is the kind of data that has rows and named columns: from a file, from memory, or from a user's source.
//
// Its packages are the stages of one pipeline. tabular reads cells, frame tells each column's kind, people finds who the
// rows are about, ranks turns rows into the nets' numbers and back, under the rules that invariants finds,
// and fidelity judges the samples.
package table

import (
	"context"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

// Kind returns the row of tables in the list of kinds. It claims any data, so that its reader says what is wrong with a file.
func Kind() kind.Kind {
	return kind.Kind{
		Name: "table", Claims: func(kind.Input) bool { return true }, Load: load, Restore: restore, Plot: run.DensityPlot,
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
	in.NotifyUnread("on a table", "labels", "size")
	in.NumbersOnly = in.NumbersOnly || scaled
	d := &dataset{scaled: scaled, numbersOnly: in.NumbersOnly, protected: !in.KeepRealValues && in.Source == nil}
	if d.codec, d.resumed = in.Resumed.(*codec); d.resumed {
		if _, err := d.codec.Under(in.Config); err != nil {
			return nil, err
		}
		if d.codec.Least > 1 && !d.protected {
			d.protected = true
			in.Notify("the run protects its people, and goes on so; only a new run can keep real values")
		}
	}
	real, err := d.read(ctx, in)
	if err == nil {
		err = d.study(ctx, in, real)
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
