package frame

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Peek returns the kind of a file's column and its values, as its first few thousand rows suggest.
// Free text is a Category, and the kind is "" if they can't be read.
func Peek(file *tabular.Table, j int) (Kind, []float64) {
	rows := min(len(file.Values)/len(file.Names), MaxLevels/2)
	c := cellsOf(file, mat.NewDense(rows, len(file.Names), file.Values[:rows*len(file.Names)]), j)
	c.lines = c.lines[:min(rows, len(c.lines))]
	column, values, err := c.read("")
	if errors.As(err, new(leftOut)) {
		return Category, nil
	}
	return column.Kind, values
}

// NewID returns the value of an Identifier in a row, counted from 0, of the sample of a seed.
func (c *Column) NewID(seed uint64, row int) float64 {
	// Steps of the golden ratio keep the samples of near seeds far apart.
	share := float64(seed*0x9e3779b97f4a7c15) / (1 << 64)
	if row += c.Shift; c.Count > 0 {
		row = int(rand.NewPCG(seed+uint64(c.Shift), uint64(row)).Uint64() % uint64(c.Count))
	}
	if c.Form == nil {
		return c.FirstID + math.Floor(1e9*share) + float64(row)
	}
	room := c.Form.Room()
	// Two columns of a like form would otherwise show one row's name in the address of the row before.
	const apart = 10_007
	serial := uint64(share*float64(min(room, 1<<52)/2)) + uint64(row+apart*c.Shift)
	if !c.Form.IsNumber() {
		return float64(serial)
	}
	// Beyond its room a number gets more digits, and may then be rounded.
	x, _ := strconv.ParseFloat(c.Form.Spell(serial), 64)
	return x
}

// spellID returns an Identifier that has a form.
func (c *Column) spellID(value float64) string {
	if !c.Form.IsNumber() {
		return c.Form.Spell(uint64(value))
	}
	return (&Column{Width: len(c.Form.Alphabets)}).Format(value)
}
