package table

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/scaling"
	"github.com/nashgan/nashgan/internal/kind/table/fidelity"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
)

// splitSeed is the same in all runs, so that their scores are against the same
// rows, and no run that starts from another's weights has seen those.
const splitSeed = 0

type dataset struct {
	info data.Info
	// training is given up to the batches.
	training *mat.Dense
	codec    *codec
	// scaled says that the nets get scaled numbers, and resumed that the codec is a stored one.
	scaled, numbersOnly, resumed bool

	heldOut, allRows *data.Reference
	plain            func(rows *mat.Dense) *mat.Dense
	baseline         metrics.Scores
	real             *fidelity.Real
	estimate         density.Estimator
	// judged has the samples that were scored last.
	judged *mat.Dense
}

func newDataset(all *frame.Table) (*dataset, error) {
	d := &dataset{plain: plainNumbers(all)}
	described, err := (&data.Table{Names: frame.Names(all.Columns), Points: d.plain(all.Values)}).Columns()
	if err != nil {
		return nil, err
	}
	for j := range described {
		// The mean that stands in for a blank is seldom whole.
		described[j].Whole = !slices.ContainsFunc(mat.Col(nil, j, all.Values), func(x float64) bool { return x-math.Floor(x) > 0 })
	}
	makeRoomToCopy(all.Values)
	training, heldOut, err := split(all.Values)
	if err != nil {
		return nil, err
	}
	if d.heldOut, err = data.NewReference(d.plain(heldOut), described); err != nil {
		return nil, err
	}
	if d.allRows, err = data.NewReference(d.plain(all.Values), described); err != nil {
		return nil, err
	}
	d.info = data.Info{Fingerprint: fingerprint(all), Columns: described, TrainingRows: training.RawMatrix().Rows, HeldOutRows: heldOut.RawMatrix().Rows}
	d.training, d.estimate, d.real = training, density.ForTable(all, nil, 1), fidelity.NewReal(all.Columns, training, heldOut)
	d.baseline, err = d.distances(d.heldOut, training)
	return d, err
}

// fit makes the codec of a new run. A rule would take a column from the nets, so scaled numbers have none.
func (d *dataset) fit(ctx context.Context, in kind.Input, columns []frame.Column) error {
	fitted, err := ranks.Fit(ctx, &frame.Table{Columns: columns, Values: d.training}, ranks.Options{Rules: !in.Unconstrained && !d.scaled, Scale: d.scaled})
	if err != nil {
		return err
	}
	d.codec = &codec{Columns: frame.Whole(fitted.Columns), Codec: fitted}
	if _, rules := d.codec.Describe(); rules != nil {
		in.Notify(fmt.Sprintf("samples keep what holds in every row: %s; -unconstrained turns this off", tabular.List(rules, 12)))
	}
	return nil
}

func (d *dataset) Info() data.Info { return d.info }

func (d *dataset) Start(s settings.Settings) (_ kind.Codec, batches gan.Source, err error) {
	for k := 0; k < len(d.codec.Scaled) && !d.resumed; k++ {
		column := &d.codec.Scaled[k]
		if column.Scaling, err = scaling.Fit(d.info.Columns[column.Slot], s.DataScale); err != nil {
			return nil, nil, err
		}
	}
	makeRoomToCopy(d.training)
	if s.Source != nil {
		batches = &scaledSource{from: s.Source, codec: d.codec.Codec}
	} else {
		batches, err = d.codec.Source(d.training, s.Seed, s.Stratified)
	}
	d.training = nil
	return d.codec, batches, err
}

// makeRoomToCopy frees the last copy of a large table before the next is made, which cuts the peak by a third.
func makeRoomToCopy(points *mat.Dense) {
	if rows, cols := points.Dims(); rows*cols > 4<<20 {
		runtime.GC()
	}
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
