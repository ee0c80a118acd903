// Package dataset finds and reads the data of a run, holds some of it out, and serves the rest in batches.
package dataset

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/columns"
	"github.com/nashgan/nashgan/internal/kind/table/fidelity"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/pilot"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/settings"
)

// splitSeed is the same in all runs, so that their scores are against the same
// rows, and no run that starts from another's weights has seen those.
const splitSeed = 0

// trainingPoints is how much of a mixture a run sees.
const trainingPoints = 10000

// Info describes the data of a run. Users get it as a nashgan.DataInfo, which documents it.
type Info struct {
	Kind         string        `json:"kind"`
	Path         string        `json:"path,omitempty"`
	Fingerprint  string        `json:"fingerprint"`
	TrainingRows int           `json:"training_rows"`
	HeldOutRows  int           `json:"held_out_rows"`
	Columns      []data.Column `json:"columns"`
}

// Dataset is data made ready for a run. Only its scores and plots see the truth, or the held-out rows.
type Dataset struct {
	Info
	training *mat.Dense
	// Score judges draws against the truth, or against a table's held-out rows.
	Score    func(draws *mat.Dense) (data.Scores, error)
	Estimate density.Estimator
	// Baseline is what a table's training rows score.
	Baseline data.Scores
	// AllRows and Real are nil for a mixture.
	AllRows func(draws *mat.Dense) (data.Scores, error)
	Real    *fidelity.Real
	// all is a table that is to be learned through its ranks, and codec is what Fit makes of it.
	all   *frame.Table
	codec *ranks.Codec
}

func mixtureDataset(truth *data.Mixture, seed uint64) (*Dataset, error) {
	d := &Dataset{training: truth.Sample(trainingPoints, seed), Estimate: density.ForMixture(truth)}
	d.Score = func(draws *mat.Dense) (data.Scores, error) { return truth.Score(draws) }
	described, err := (&data.Table{Points: d.training}).Columns()
	if err != nil {
		return nil, err
	}
	text, err := truth.MarshalJSON()
	if err != nil {
		return nil, err
	}
	d.Info = Info{Fingerprint: fmt.Sprintf("%x", sha256.Sum256(text)), TrainingRows: trainingPoints, Columns: unconstrain(described)}
	if columns.Fit(described, 0).Dim() < truth.Dim() {
		return nil, errors.New("its modes are too narrow for the size of their means; widen them")
	}
	return d, nil
}

// makeRoomToCopy frees the last copy of a large table before the next is made, which cuts the peak by a third.
func makeRoomToCopy(points *mat.Dense) {
	if rows, cols := points.Dims(); rows*cols > 4<<20 {
		runtime.GC()
	}
}

func unconstrain(described []data.Column) []data.Column {
	for j := range described {
		described[j].Whole, described[j].NonNegative = false, false
	}
	return described
}

// Fit studies the data for a new run, and returns what the defaults may know of it.
func (d *Dataset) Fit(ctx context.Context, s settings.Settings) (o settings.Outline, err error) {
	if d.all == nil {
		return d.scaledOutline(), nil
	}
	if d.codec, err = ranks.Fit(ctx, &frame.Table{Columns: d.all.Columns, Values: d.training}, ranks.Options{Rules: !s.Unconstrained}); err != nil {
		return o, cmp.Or(ctx.Err(), settings.Errorf("data", "%s: %v", describe(s.Data), err))
	}
	if phrases := d.codec.Rules.Describe(d.all.Columns); phrases != nil {
		s.Notify(fmt.Sprintf("samples keep what holds in every row: %s; -unconstrained turns this off", tabular.List(phrases, 12)))
	}
	return settings.Outline{Dim: d.codec.Dim(), Rows: d.TrainingRows, Ranks: true}, nil
}

func (d *Dataset) scaledOutline() settings.Outline {
	standard := columns.Fit(d.Columns, 1)
	o := settings.Outline{Dim: standard.Dim(), Rows: d.TrainingRows}
	if o.Rows < pilot.AmpleRows {
		o.Bandwidth = pilot.Bandwidth(standard.EncodeInPlace(mat.DenseCopyOf(d.training)))
	}
	return o
}

// Transform returns the codecs of a new run, after Fit.
func (d *Dataset) Transform(s settings.Settings) (columns.Transform, error) {
	if d.codec != nil {
		return columns.Transform{Columns: d.Columns, Ranks: d.codec}, nil
	}
	for _, c := range d.Columns {
		// Its squares must fit the nets' float32.
		if s.DataScale == 0 && !c.Constant() && math.Abs(c.Mean)+c.Deviation > 1e15 {
			return columns.Transform{}, settings.Errorf("preset",
				"these settings train on raw data, and column %q is too large for that; use the default ones, or a larger unit", c.Name)
		}
	}
	return columns.Fit(d.Columns, s.DataScale), nil
}
