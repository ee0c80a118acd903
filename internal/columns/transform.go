package columns

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/optim"
)

// Transform maps whole rows between the data's columns and the nets'. Its fields are for reading only.
type Transform struct {
	Columns []data.Column
	// Centre and Unit have an entry for each column that is not constant.
	Centre, Unit []float64
	codecs       []codec
	// Ranks, if set, takes the place of the codecs, the centres and the units.
	Ranks *ranks.Codec
}

// Fit centres each column and gives it the standard deviation scale. With a scale of 0 it changes no value.
func Fit(columns []data.Column, scale float64) Transform {
	var centres, units []float64
	for _, c := range columns {
		if c.Constant() {
			continue
		}
		centre, unit := 0.0, 1.0
		if scale > 0 {
			// Dequantization adds uniform noise, whose variance is a twelfth of its width squared.
			centre, unit = c.Mean, math.Hypot(c.Deviation, spacing(c)/math.Sqrt(12))/scale
		}
		centres, units = append(centres, centre), append(units, max(unit, math.SmallestNonzeroFloat64))
	}
	return newTransform(columns, centres, units)
}

// Restore returns the Transform that had these fields.
func Restore(columns []data.Column, centre, unit []float64) (Transform, error) {
	if dim := Fit(columns, 0).Dim(); dim == 0 || len(centre) != dim || len(unit) != dim || slices.Min(unit) <= 0 {
		return Transform{}, errors.New("its scaling doesn't fit its columns")
	}
	return newTransform(columns, centre, unit), nil
}

// RestoreRanks returns the Transform of a stored codec and its mixing matrix.
func RestoreRanks(columns []data.Column, codec *ranks.Codec, mixing []float64) (Transform, error) {
	if codec == nil || codec.Dim() == 0 || len(codec.Columns) != len(columns) || len(mixing) != codec.Dim()*codec.Dim() {
		return Transform{}, errors.New("its table doesn't fit its columns")
	}
	codec.Mixing = mat.NewDense(codec.Dim(), codec.Dim(), mixing)
	return Transform{Columns: columns, Ranks: codec}, codec.Check()
}

func newTransform(columns []data.Column, centre, unit []float64) Transform {
	t := Transform{Columns: slices.Clone(columns), Centre: centre, Unit: unit}
	for _, c := range columns {
		if c.Constant() {
			t.codecs = append(t.codecs, constant{c.Conform(c.Mean)})
		} else {
			t.codecs, centre, unit = append(t.codecs, scaled{c, centre[0], unit[0]}), centre[1:], unit[1:]
		}
	}
	return t
}

// Dim returns the number of columns of the nets.
func (t Transform) Dim() int {
	if t.Ranks != nil {
		return t.Ranks.Dim()
	}
	return len(t.Centre)
}

// NetColumns describes each column of the nets.
func (t Transform) NetColumns() (columns []gan.Column) {
	if t.Ranks != nil {
		return make([]gan.Column, t.Dim())
	}
	for _, c := range t.codecs {
		columns = append(columns, c.dequantization()...)
	}
	return columns
}

// Encode converts rows that lie one after another. dst may be the start of rows.
func (t Transform) Encode(dst, rows []float64) {
	for ; len(rows) > 0; rows = rows[len(t.codecs):] {
		for j, c := range t.codecs {
			c.encode(dst, rows[j])
			dst = dst[c.width():]
		}
	}
}

// EncodeInPlace converts a matrix in its own memory, which must be contiguous.
func (t Transform) EncodeInPlace(points *mat.Dense) *mat.Dense {
	raw := points.RawMatrix()
	t.Encode(raw.Data, raw.Data)
	return mat.NewDense(raw.Rows, t.Dim(), raw.Data[:raw.Rows*t.Dim()])
}

// Decode writes one draw of the generator as a row of the data.
func (t Transform) Decode(row, draw []float64) error {
	for j, c := range t.codecs {
		row[j], draw = c.decode(draw), draw[c.width():]
		if math.IsInf(row[j], 0) {
			return fmt.Errorf("a draw of column %q is %w", t.Columns[j].Name, optim.ErrNotFinite)
		}
	}
	return nil
}
