package dataset

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/fidelity"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/plot/density"
)

// fromMemory returns a user's rows as if they were read from a file. With blanks, NaN is one.
func fromMemory(rows *data.Table, blanks bool) (*tabular.Table, error) {
	checked := *rows
	if blanks && rows.Points != nil && !rows.Points.IsEmpty() {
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

func tableDataset(all *frame.Table, unconstrained bool) (*Dataset, error) {
	plain := plainNumbers(all)
	described, err := (&data.Table{Names: frame.Names(all.Columns), Points: plain(all.Values)}).Columns()
	if err != nil {
		return nil, err
	}
	if unconstrained {
		unconstrain(described)
	}
	makeRoomToCopy(all.Values)
	training, heldOut, err := split(all.Values)
	if err != nil {
		return nil, err
	}
	reference, err := data.NewReference(plain(heldOut), described)
	if err != nil {
		return nil, err
	}
	allRows, err := data.NewReference(plain(all.Values), described)
	if err != nil {
		return nil, err
	}
	d := &Dataset{
		Info:     Info{Fingerprint: fingerprint(all), Columns: described, TrainingRows: training.RawMatrix().Rows, HeldOutRows: heldOut.RawMatrix().Rows},
		training: training, Estimate: density.ForTable(all, nil, 1), Real: fidelity.NewReal(all.Columns, training, heldOut),
		Score:   func(draws *mat.Dense) (data.Scores, error) { return reference.Score(plain(draws)) },
		AllRows: func(draws *mat.Dense) (data.Scores, error) { return allRows.Score(plain(draws)) },
	}
	d.Baseline, err = d.Score(training)
	return d, err
}

// split holds out the rows that data.Table.Split would, which takes no blanks.
func split(rows *mat.Dense) (training, heldOut *mat.Dense, err error) {
	n, width := rows.Dims()
	numbers := mat.NewDense(n, 1, nil)
	for i := range n {
		numbers.Set(i, 0, float64(i))
	}
	pick := func(chosen *mat.Dense) *mat.Dense {
		picked := mat.NewDense(chosen.RawMatrix().Rows, width, nil)
		for i, row := range chosen.RawMatrix().Data {
			picked.SetRow(i, rows.RawRowView(int(row)))
		}
		return picked
	}
	if training, heldOut, err = (&data.Table{Points: numbers}).Split(splitSeed); err != nil {
		return nil, nil, err
	}
	return pick(training), pick(heldOut), nil
}

// plainNumbers returns what makes a table's rows fit for the scores that know only numbers:
// a blank becomes its column's mean, and an identifier a constant.
func plainNumbers(all *frame.Table) func(rows *mat.Dense) *mat.Dense {
	columns, means := all.Columns, make([]float64, len(all.Columns))
	if !slices.ContainsFunc(all.Values.RawMatrix().Data, math.IsNaN) &&
		!slices.ContainsFunc(columns, func(c frame.Column) bool { return c.Kind != frame.Number }) {
		return func(rows *mat.Dense) *mat.Dense { return rows }
	}
	for j := range columns {
		for i, x := range slices.DeleteFunc(mat.Col(nil, j, all.Values), math.IsNaN) {
			means[j] += (x - means[j]) / float64(i+1)
		}
	}
	return func(rows *mat.Dense) *mat.Dense {
		plain := fillBlanks(rows, means)
		plain.Apply(func(_, j int, x float64) float64 {
			if columns[j].Kind == frame.Identifier {
				return columns[j].FirstID
			}
			return columns[j].AsNumber(x)
		}, plain)
		return plain
	}
}

func fillBlanks(rows *mat.Dense, fills []float64) *mat.Dense {
	var filled mat.Dense
	filled.Apply(func(_, j int, x float64) float64 {
		if math.IsNaN(x) {
			return fills[j]
		}
		return x
	}, rows)
	return &filled
}

func fingerprint(t *frame.Table) string {
	hash := sha256.New()
	for _, c := range t.Columns {
		fmt.Fprintf(hash, "%d:%s", len(c.Name), c.Name)
		for _, level := range c.Levels {
			fmt.Fprintf(hash, "%d=%s", len(level), level)
		}
	}
	var row []byte
	for i := range t.Values.RawMatrix().Rows {
		row = row[:0]
		for _, x := range t.Values.RawRowView(i) {
			if math.IsNaN(x) {
				// NaN has many spellings.
				x = math.Inf(1)
			}
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(x))
		}
		hash.Write(row)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
