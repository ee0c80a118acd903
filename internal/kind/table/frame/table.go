// Package frame holds rows of numbers, categories, dates and blanks, real and sampled alike.
// It tells each column's kind from a file's cells, and writes values as the file did.
package frame

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Table is some rows. A blank cell is NaN, and a column's Kind says what its other values mean.
type Table struct {
	Columns []Column
	Values  *mat.Dense
}

// Kind is what a column holds. Checkpoints store these words.
type Kind string

const (
	// A Number is itself.
	Number Kind = "number"
	// A Category is an index into its column's Levels. Their order means nothing.
	Category Kind = "category"
	// A Date is seconds since 1970, and a time without a date seconds since midnight.
	Date Kind = "date"
	// An Identifier is not learned, scored or plotted. Samples count up from its column's FirstID.
	Identifier Kind = "id"
)

// Column is a name, a kind, and how values are written.
type Column struct {
	Name   string   `json:"name"`
	Kind   Kind     `json:"kind"`
	Levels []string `json:"levels,omitempty"`
	// Layout is that of package time, and Zone is in seconds east of UTC.
	Layout string `json:"layout,omitempty"`
	Zone   int    `json:"zone,omitempty"`
	// Places is the number of decimals if every cell has as many, and Width that to which a code is padded with zeros.
	Places int `json:"places,omitempty"`
	Width  int `json:"width,omitempty"`
	// Prefix and Suffix stand round each number, as a unit does.
	Prefix  string  `json:"prefix,omitempty"`
	Suffix  string  `json:"suffix,omitempty"`
	FirstID float64 `json:"first_id,omitempty"`
}

// Names returns the columns' names.
func Names(columns []Column) (names []string) {
	for _, c := range columns {
		names = append(names, c.Name)
	}
	return names
}

// Format returns a value as the table's file would have it.
func (c *Column) Format(value float64) string {
	switch {
	case math.IsNaN(value), c.Kind == Category && !(value >= 0 && value < float64(len(c.Levels))):
		return ""
	case c.Kind == Category:
		return c.Levels[int(value)]
	case c.Kind == Date:
		return c.Time(value).Format(c.Layout)
	case c.Width > 0:
		return fmt.Sprintf("%s%0*.0f%s", c.Prefix, c.Width, value, c.Suffix)
	case c.Places > 0:
		return c.Prefix + strconv.FormatFloat(value, 'f', c.Places, 64) + c.Suffix
	case math.Abs(value) < 1e21 && value == math.Trunc(value):
		return c.Prefix + strconv.FormatFloat(value, 'f', -1, 64) + c.Suffix
	}
	return c.Prefix + strconv.FormatFloat(value, 'g', -1, 64) + c.Suffix
}

// Parse undoes Format, for a value that a user has typed.
func (c *Column) Parse(text string) (float64, error) {
	text = level(strings.TrimSpace(text))
	switch {
	case text == "":
		return math.NaN(), nil
	case c.Kind == Category:
		i := slices.Index(c.Levels, text)
		if i < 0 {
			i = slices.IndexFunc(c.Levels, func(l string) bool { return strings.EqualFold(look(l), look(text)) })
		}
		if i < 0 {
			return 0, fmt.Errorf("column %q has no value %q; choose among %s", c.Name, text, tabular.List(c.Levels, 30))
		}
		return float64(i), nil
	case c.Kind == Date:
		return c.parseDate(text)
	}
	x, ok := tabular.Number(strings.TrimSuffix(strings.TrimPrefix(text, c.Prefix), c.Suffix), '.')
	if !ok {
		return 0, fmt.Errorf("column %q holds numbers, and %q is none", c.Name, text)
	}
	return x, nil
}

// Record returns a row's cells for a CSV file, in dst's memory. Text that a spreadsheet would run gets an apostrophe in front.
func Record(dst []string, columns []Column, row []float64) []string {
	dst = dst[:0]
	for j := range columns {
		cell := columns[j].Format(row[j])
		if (columns[j].Kind == Category || columns[j].Prefix != "") && isFormula(cell) {
			cell = "'" + cell
		}
		dst = append(dst, cell)
	}
	return dst
}

// isFormula spares a lone sign and a number, which a spreadsheet takes as they are.
func isFormula(cell string) bool {
	if tabular.AsText(cell) == cell {
		return false
	}
	cell = strings.TrimLeft(cell, "' ")
	_, err := strconv.ParseFloat(cell, 64)
	return err != nil && len(cell) > 1 && cell[0] != '#'
}
