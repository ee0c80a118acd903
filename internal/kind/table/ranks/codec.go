// Package ranks is the codec of a whole table. The nets learn only how its columns move together.
//
// Each column that no rule derives is a variable: a number, a category, a date's day or its time. The nets see the
// normal scores of the variables' ranks, with ties broken at random (dequantization), and decorrelated.
// A block of draws is mapped back by its own ranks, within strata, so every variable has its real distribution.
package ranks

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
	"github.com/nashgan/nashgan/internal/kind/table/strata"
)

// Codec maps between a table's rows and the nets'. Its fields are what a checkpoint stores, and are for reading only.
type Codec struct {
	// Columns has the table's, and then their parts.
	Columns []frame.Column `json:"columns"`
	Rules   invariants.Set `json:"rules,omitempty"`
	// A row has a slot for each column, and then one for each of Clocks. Fixed has the value of those that are no variable.
	Clocks []Clock   `json:"clocks,omitempty"`
	Fixed  []float64 `json:"fixed"`
	// Scaled and then Variables are the columns of the nets. The variables are decoded in this order.
	Scaled    []Scaled   `json:"scaled,omitempty"`
	Variables []Variable `json:"variables"`
	// Mixing turns the nets' rows into normal scores: it is the lower Cholesky factor of their correlation.
	Mixing *mat.Dense `json:"-"`
}

// Variable is one slot of a row.
type Variable struct {
	Slot int `json:"slot"`
	Marginal
	Strata strata.Tree `json:"strata"`
}

// Dim returns the number of variables.
func (c *Codec) Dim() int { return len(c.Variables) }

// reduce returns the slots of some rows, one slice for each.
func (c *Codec) reduce(rows *mat.Dense) [][]float64 {
	n, width := rows.Dims()
	slots, row, reduced := make([][]float64, width+len(c.Clocks)), make([]float64, width), make([]float64, width+len(c.Clocks))
	for j := range slots {
		slots[j] = make([]float64, n)
	}
	for i := range n {
		c.Rules.Reduce(reduced, invariants.MarkBlanks(row, rows.RawRowView(i)))
		for k, clock := range c.Clocks {
			reduced[clock.Column], reduced[width+k] = c.splitTime(clock, reduced[clock.Column])
		}
		for j, x := range reduced {
			slots[j][i] = x
		}
	}
	return slots
}

// restore undoes reduce for one row, in place, and reports whether the table could hold it.
func (c *Codec) restore(slots []float64, random func() float64) bool {
	row := slots[:len(c.Columns)]
	for k, clock := range c.Clocks {
		day, time := row[clock.Column], slots[len(row)+k]
		if day == invariants.Blank {
			continue
		}
		if row[clock.Column] = day + time; day+time < clock.First || day+time > clock.Last {
			return false
		}
	}
	if !c.Rules.Restore(row, random) {
		return false
	}
	for j, x := range row {
		if x == invariants.Blank {
			row[j] = math.NaN()
		}
	}
	return frame.Join(c.Columns, row)
}

// Check checks a codec from a file, so that no use of it can panic.
func (c *Codec) Check() error {
	width := len(c.Columns)
	sound := c.Dim()+len(c.Scaled) > 0 && frame.Sound(c.Columns) && len(c.Fixed) == width+len(c.Clocks)
	for _, clock := range c.Clocks {
		sound = sound && clock.Column >= 0 && clock.Column < width
	}
	for _, s := range c.Scaled {
		if s.Slot < 0 || s.Slot >= width || !(s.Unit > 0) {
			return errors.New("its scaling doesn't fit its columns")
		}
	}
	for k, v := range c.Variables {
		sound = sound && v.Slot >= 0 && v.Slot < len(c.Fixed)
		if err := cmp.Or(v.check(), v.Strata.Check(len(v.Classes), k)); err != nil {
			return err
		}
	}
	if !sound {
		return errors.New("its variables don't fit its columns")
	}
	return c.Rules.Check(width)
}
