// Package columns turns a table's columns into the nets' and back, with one codec for each kind of column.
package columns

import (
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
)

// A codec maps the values of one column to some columns of the nets.
type codec interface {
	// width returns the number of those columns.
	width() int
	// dequantization describes each, in the nets' units.
	dequantization() []gan.Column
	encode(net []float64, value float64)
	// decode returns a value that the column could hold.
	decode(net []float64) float64
}

// constant is a column with one value, which bypasses the nets.
type constant struct{ value float64 }

func (constant) width() int                   { return 0 }
func (constant) dequantization() []gan.Column { return nil }
func (constant) encode([]float64, float64)    {}
func (c constant) decode([]float64) float64   { return c.value }

// scaled is a column of numbers: value = centre + unit·net, rounded if all are whole, and clamped if none is negative.
type scaled struct {
	column       data.Column
	centre, unit float64
}

// spacing is the distance between a column's values, or 0 if they are continuous.
func spacing(c data.Column) float64 {
	if c.Whole {
		return 1
	}
	return 0
}

func (scaled) width() int { return 1 }

// dequantization spreads exact zeros over a tenth of a deviation.
func (s scaled) dequantization() []gan.Column {
	c := s.column
	return []gan.Column{{Spacing: spacing(c) / s.unit, Bounded: c.NonNegative && !c.Whole, Min: -s.centre / s.unit, Spread: 0.1 * c.Deviation / s.unit}}
}

func (s scaled) encode(net []float64, value float64) { net[0] = (value - s.centre) / s.unit }
func (s scaled) decode(net []float64) float64        { return s.column.Conform(s.centre + s.unit*net[0]) }
