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
	"github.com/nashgan/nashgan/internal/kind/table/crowd"
	"github.com/nashgan/nashgan/internal/kind/table/fidelity"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/people"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
)

type dataset struct {
	info data.Info
	// training is given up to the batches.
	training *mat.Dense
	codec    *codec
	// scaled says that the nets get scaled numbers, and resumed that the codec is a stored one.
	scaled, numbersOnly, resumed, protected bool
	// people counts those of the training rows.
	people int

	heldOut, allRows *data.Reference
	plain            func(rows *mat.Dense) *mat.Dense
	baseline         metrics.Scores
	real             *fidelity.Real
	estimate         density.Estimator
	// judged has the samples that were scored last.
	judged *mat.Dense
}

// study fits all that a run needs to the training rows, so that the held-out people can show a leak.
func (d *dataset) study(ctx context.Context, in kind.Input, r reading) (err error) {
	makeRoomToCopy(r.Values)
	training, heldOut, least := r.pick(false), r.pick(true), 1
	if d.protected {
		least = people.Least
	}
	d.training, d.people = training.Values, len(slices.Compact(slices.Sorted(slices.Values(training.People))))
	d.info.TrainingRows, d.info.HeldOutRows = len(training.People), len(heldOut.People)
	d.estimate = density.ForTable(&frame.Table{Columns: r.Columns, Values: d.training}, training.People, least)
	d.real = fidelity.NewReal(r.Columns, training, heldOut)

	// A mean or a deviation would tell an outlier.
	typical := &frame.Table{Columns: r.Columns, Values: r.withoutExtremes(training, least)}
	d.plain = plainNumbers(typical)
	if d.info.Columns, err = (&data.Table{Names: frame.Names(r.Columns), Points: d.plain(typical.Values)}).Columns(); err != nil {
		return err
	}
	for j := range d.info.Columns {
		// The mean that stands in for a blank is seldom whole.
		d.info.Columns[j].Whole = !slices.ContainsFunc(mat.Col(nil, j, d.training), func(x float64) bool { return x-math.Floor(x) > 0 })
	}
	if d.heldOut, err = data.NewReference(d.plain(heldOut.Values), d.info.Columns); err != nil {
		return err
	}
	if d.allRows, err = data.NewReference(d.plain(r.Values), d.info.Columns); err != nil {
		return err
	}
	if d.baseline, err = d.distances(d.heldOut, d.training); err != nil {
		return err
	}
	for j := 0; d.scaled && j < len(r.Columns); j++ {
		// A scaled column has no marginal to keep its extremes from the samples.
		if values := mat.Col(nil, j, typical.Values); !slices.ContainsFunc(values, math.IsNaN) {
			d.training.SetCol(j, values)
		}
	}
	if d.resumed {
		return nil
	}
	// A rule would take a column from the nets, so scaled numbers have none.
	options := ranks.Options{Rules: !in.Unconstrained && !d.scaled, Scale: d.scaled, People: training.People, Least: least, Public: r.public}
	fitted, err := ranks.Fit(ctx, &frame.Table{Columns: r.Columns, Values: d.training}, options)
	if err != nil {
		return err
	}
	d.codec = &codec{stored: stored{Codec: fitted, Least: least, Storage: r.storage}, Columns: frame.Whole(fitted.Columns), about: d.info.Columns}
	if _, rules := d.codec.Describe(); rules != nil {
		in.Notify(fmt.Sprintf("samples keep what holds in every row: %s; -unconstrained turns this off", tabular.List(rules, 12)))
	}
	return nil
}

// pick copies the held-out rows, or the others.
func (r reading) pick(heldOut bool) (picked fidelity.Rows) {
	var rows []int
	for i, out := range r.heldOut {
		if out == heldOut {
			rows = append(rows, i)
		}
	}
	picked = fidelity.Rows{Values: mat.NewDense(len(rows), len(r.Columns), nil), People: make([]int32, len(rows))}
	for k, i := range rows {
		picked.Values.SetRow(k, r.Values.RawRowView(i))
		if picked.People[k] = int32(i); r.persons != nil {
			picked.People[k] = r.persons[i]
		}
	}
	return picked
}

// withoutExtremes moves the numbers in to where enough people reach, and empties a column that too few have filled.
func (r reading) withoutExtremes(rows fidelity.Rows, least int) *mat.Dense {
	if r.public == nil || least == 1 {
		return rows.Values
	}
	typical := mat.DenseCopyOf(rows.Values)
	for j, c := range r.Columns {
		if r.public[j] || c.Kind == frame.Category || c.Kind == frame.Identifier {
			continue
		}
		values, low, high := mat.Col(nil, j, typical), math.NaN(), math.NaN()
		groups := slices.DeleteFunc(crowd.Tally(values, rows.People, least), func(g crowd.Group) bool { return math.IsNaN(g.Value) })
		if first, last := crowd.Reach(groups, least); crowd.Count(groups, least) == least {
			low, high = groups[first].Value, groups[last].Value
		}
		for i, x := range values {
			typical.Set(i, j, max(low, min(x, high)))
		}
	}
	return typical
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

// plainNumbers returns what makes a table's rows fit for the scores that know only numbers:
// a blank becomes its column's mean, and an identifier a constant.
func plainNumbers(all *frame.Table) func(rows *mat.Dense) *mat.Dense {
	columns, means := all.Columns, make([]float64, len(all.Columns))
	numbers := !slices.ContainsFunc(columns, func(c frame.Column) bool { return c.Kind != frame.Number })
	for j := range columns {
		for i, x := range slices.DeleteFunc(mat.Col(nil, j, all.Values), math.IsNaN) {
			means[j] += (x - means[j]) / float64(i+1)
		}
	}
	return func(rows *mat.Dense) *mat.Dense {
		if numbers && !slices.ContainsFunc(rows.RawMatrix().Data, math.IsNaN) {
			return rows
		}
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
