package nashgan

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

// scaling maps between the data's columns and the nets', which leave out the constant ones.
type scaling struct {
	columns []data.Column
	// centre and unit have an entry for each column of the nets: data = centre + unit·net.
	centre, unit []float64
}

// newScaling centres each column and gives it the standard deviation to. With to = 0 it changes no value.
func newScaling(columns []data.Column, to float64) scaling {
	s := scaling{columns: columns}
	for _, c := range columns {
		if c.Constant() {
			continue
		}
		centre, unit := 0.0, 1.0
		if to > 0 {
			// Training adds uniform noise, whose variance is a twelfth of its width squared.
			centre, unit = c.Mean, math.Hypot(c.Deviation, spacing(c)/math.Sqrt(12))/to
		}
		s.centre, s.unit = append(s.centre, centre), append(s.unit, max(unit, math.SmallestNonzeroFloat64))
	}
	return s
}

// spacing is the distance between a column's values, or 0 if they are continuous.
func spacing(c data.Column) float64 {
	if c.Whole {
		return 1
	}
	return 0
}

// dequantization describes each column of the nets, in their units. Exact zeros are spread over a tenth of a deviation.
func (s scaling) dequantization() (columns []gan.Column) {
	for _, c := range s.columns {
		if k := len(columns); !c.Constant() {
			unit := s.unit[k]
			columns = append(columns, gan.Column{Spacing: spacing(c) / unit, Bounded: c.NonNegative && !c.Whole, Min: -s.centre[k] / unit, Spread: 0.1 * c.Deviation / unit})
		}
	}
	return columns
}

// dim returns the number of columns of the nets.
func (s scaling) dim() int { return len(s.centre) }

// toNet converts rows that lie one after another. dst may be the start of rows.
func (s scaling) toNet(dst, rows []float64) {
	for ; len(rows) > 0; rows = rows[len(s.columns):] {
		k := 0
		for j, c := range s.columns {
			if !c.Constant() {
				dst[k] = (rows[j] - s.centre[k]) / s.unit[k]
				k++
			}
		}
		dst = dst[k:]
	}
}

// pointsToNet converts a matrix in its own memory, which must be contiguous.
func (s scaling) pointsToNet(points *mat.Dense) *mat.Dense {
	raw := points.RawMatrix()
	s.toNet(raw.Data, raw.Data)
	return mat.NewDense(raw.Rows, s.dim(), raw.Data[:raw.Rows*s.dim()])
}

// toData writes one draw of the generator as a row of the data.
func (s scaling) toData(dst, draw []float64) error {
	k := 0
	for j := range s.columns {
		c := &s.columns[j]
		if !c.Constant() {
			dst[j] = s.centre[k] + s.unit[k]*draw[k]
			k++
		}
		if dst[j] = c.Conform(dst[j]); math.IsInf(dst[j], 0) {
			return fmt.Errorf("a draw of column %q is %w", c.Name, optim.ErrNotFinite)
		}
	}
	return nil
}
