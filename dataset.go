package nashgan

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/density"
	"github.com/nashgan/nashgan/internal/pilot"
)

// splitSeed is the same in all runs, so that their scores are against the same
// rows, and no run that starts from another's weights has seen those.
const splitSeed = 0

// DataInfo describes the data of a run.
type DataInfo struct {
	// Kind is "builtin", "file", "stdin", "table" or "source", and Path is a file's absolute path.
	Kind string `json:"kind"`
	Path string `json:"path,omitempty"`
	// Fingerprint is the same for the same mixture, or for the same names and rows, in whatever kind of file.
	Fingerprint string `json:"fingerprint"`
	// TrainingRows were trained on, and HeldOutRows are scored against. A mixture needs none held out.
	TrainingRows int `json:"training_rows"`
	HeldOutRows  int `json:"held_out_rows"`
	// Columns are those of the samples.
	Columns []data.Column `json:"columns"`
}

// dataset is data made ready for a run. Only its scores and plots see the truth, or the held-out rows.
type dataset struct {
	DataInfo
	training *mat.Dense
	score    func(draws mat.Matrix) (data.Scores, error)
	estimate density.Estimator
	// baseline is what a table's training rows score.
	baseline data.Scores
	// allRows is nil for a mixture.
	allRows *data.Reference
}

func mixtureDataset(truth *data.Mixture, seed uint64) (*dataset, error) {
	d := &dataset{training: truth.Sample(trainingPoints, seed), score: truth.Score, estimate: density.ForMixture(truth)}
	columns, err := (&data.Table{Points: d.training}).Columns()
	if err != nil {
		return nil, err
	}
	text, err := truth.MarshalJSON()
	if err != nil {
		return nil, err
	}
	d.DataInfo = DataInfo{Fingerprint: fmt.Sprintf("%x", sha256.Sum256(text)), TrainingRows: trainingPoints, Columns: unconstrain(columns)}
	if newScaling(columns, 0).dim() < truth.Dim() {
		return nil, errors.New("its modes are too narrow for the size of their means; widen them")
	}
	return d, nil
}

func tableDataset(table *data.Table, unconstrained bool) (*dataset, error) {
	columns, err := table.Columns()
	if err != nil {
		return nil, err
	}
	if unconstrained {
		unconstrain(columns)
	}
	makeRoomToCopy(table.Points)
	training, heldOut, err := table.Split(splitSeed)
	if err != nil {
		return nil, err
	}
	reference, err := data.NewReference(heldOut, columns)
	if err != nil {
		return nil, err
	}
	d := &dataset{training: training, score: reference.Score, estimate: density.ForTable(columns, table.Points)}
	d.DataInfo = DataInfo{
		Fingerprint: fingerprint(columns, table.Points), Columns: columns,
		TrainingRows: training.RawMatrix().Rows, HeldOutRows: heldOut.RawMatrix().Rows,
	}
	if d.allRows, err = data.NewReference(table.Points, columns); err != nil {
		return nil, err
	}
	d.baseline, err = reference.Score(training)
	return d, err
}

// makeRoomToCopy frees the last copy of a large table before the next is made, which cuts the peak by a third.
func makeRoomToCopy(points *mat.Dense) {
	if rows, cols := points.Dims(); rows*cols > 4<<20 {
		runtime.GC()
	}
}

func unconstrain(columns []data.Column) []data.Column {
	for j := range columns {
		columns[j].Whole, columns[j].NonNegative = false, false
	}
	return columns
}

func fingerprint(columns []data.Column, points *mat.Dense) string {
	hash := sha256.New()
	for _, c := range columns {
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

func (d *dataset) outline() outline {
	standard := newScaling(d.Columns, 1)
	o := outline{dim: standard.dim(), rows: d.TrainingRows}
	if o.rows < pilot.AmpleRows {
		o.points = standard.pointsToNet(mat.DenseCopyOf(d.training))
	}
	return o
}
