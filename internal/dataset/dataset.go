// Package dataset finds and reads the data of a run, holds some of it out, and serves the rest in batches.
package dataset

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/columns"
	"github.com/nashgan/nashgan/internal/density"
	"github.com/nashgan/nashgan/internal/fidelity"
	"github.com/nashgan/nashgan/internal/pilot"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/internal/table"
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
	Score    func(draws mat.Matrix) (data.Scores, error)
	Estimate density.Estimator
	// Baseline is what a table's training rows score.
	Baseline data.Scores
	// AllRows and Real are nil for a mixture.
	AllRows *data.Reference
	Real    *fidelity.Real
}

func mixtureDataset(truth *data.Mixture, seed uint64) (*Dataset, error) {
	d := &Dataset{training: truth.Sample(trainingPoints, seed), Score: truth.Score, Estimate: density.ForMixture(truth)}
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

func tableDataset(rows *data.Table, unconstrained bool) (*Dataset, error) {
	described, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	if unconstrained {
		unconstrain(described)
	}
	makeRoomToCopy(rows.Points)
	training, heldOut, err := rows.Split(splitSeed)
	if err != nil {
		return nil, err
	}
	reference, err := data.NewReference(heldOut, described)
	if err != nil {
		return nil, err
	}
	d := &Dataset{training: training, Score: reference.Score, Estimate: density.ForTable(&table.Table{Columns: asNumbers(described), Values: rows.Points})}
	d.Info = Info{
		Fingerprint: fingerprint(described, rows.Points), Columns: described,
		TrainingRows: training.RawMatrix().Rows, HeldOutRows: heldOut.RawMatrix().Rows,
	}
	d.Real = fidelity.NewReal(asNumbers(described), training, heldOut)
	if d.AllRows, err = data.NewReference(rows.Points, described); err != nil {
		return nil, err
	}
	d.Baseline, err = reference.Score(training)
	return d, err
}

func asNumbers(described []data.Column) (typed []table.Column) {
	for _, c := range described {
		typed = append(typed, table.Column{Name: c.Name, Kind: table.Number})
	}
	return typed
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

func fingerprint(described []data.Column, points *mat.Dense) string {
	hash := sha256.New()
	for _, c := range described {
		fmt.Fprintf(hash, "%d:%s", len(c.Name), c.Name)
	}
	var row []byte
	for i := range points.RawMatrix().Rows {
		row = row[:0]
		for _, x := range points.RawRowView(i) {
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(x))
		}
		hash.Write(row)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// Outline returns what the defaults may know of the data.
func (d *Dataset) Outline() settings.Outline {
	standard := columns.Fit(d.Columns, 1)
	o := settings.Outline{Dim: standard.Dim(), Rows: d.TrainingRows}
	if o.Rows < pilot.AmpleRows {
		o.Bandwidth = pilot.Bandwidth(standard.EncodeInPlace(mat.DenseCopyOf(d.training)))
	}
	return o
}

// Transform fits the codecs of a new run.
func (d *Dataset) Transform(s settings.Settings) (columns.Transform, error) {
	for _, c := range d.Columns {
		// Its squares must fit the nets' float32.
		if s.DataScale == 0 && !c.Constant() && math.Abs(c.Mean)+c.Deviation > 1e15 {
			return columns.Transform{}, settings.Errorf("preset",
				"these settings train on raw data, and column %q is too large for that; use the default ones, or a larger unit", c.Name)
		}
	}
	return columns.Fit(d.Columns, s.DataScale), nil
}
