package ranks

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/scaling"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
	"github.com/nashgan/nashgan/internal/nets"
)

// Scaled is a column that the nets see as a plainly scaled number, and not by its ranks. Such columns come first in the nets' rows.
type Scaled struct {
	Slot int `json:"slot"`
	scaling.Scaling
}

// canScale is true of a slot of numbers that has no blank.
func (c *Codec) canScale(slot int, values []float64) bool {
	return slot < len(c.Columns) && c.Columns[slot].Kind == frame.Number && !slices.Contains(values, invariants.Blank)
}

// NetColumns describes each column of the nets. Normal scores need no dequantization.
func (c *Codec) NetColumns() []nets.Column {
	columns := make([]nets.Column, len(c.Scaled)+c.Dim())
	for k, s := range c.Scaled {
		columns[k] = s.NetColumn()
	}
	return columns
}

// Scale writes a row's scaled columns to the start of dst.
func (c *Codec) Scale(dst, row []float64) {
	for k, s := range c.Scaled {
		dst[k] = s.Encode(row[s.Slot])
	}
}

// unscale writes a draw's scaled columns to their slots.
func (c *Codec) unscale(slots, draw []float64) {
	for k, s := range c.Scaled {
		slots[s.Slot] = s.Decode(draw[k])
	}
}

// ranked returns the columns of some draws that are normal scores.
func (c *Codec) ranked(draws *mat.Dense) mat.Matrix {
	n, width := draws.Dims()
	return draws.Slice(0, n, len(c.Scaled), width)
}
