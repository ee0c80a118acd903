// Package frame holds rows of numbers, categories, dates and blanks, real and sampled alike.
// It tells each column's kind from a file's cells, and writes values as the file did.
package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/pseudonym"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Table is some rows. A blank cell is NaN, as is a word among numbers (see Own), and a column's Kind says what its other values mean.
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
	// An Identifier is not learned, scored or plotted. It is 0 or blank in real rows, and NewID gives it in samples.
	Identifier Kind = "id"
)

// Column is a name, a kind, and how values are written.
type Column struct {
	Name   string   `json:"name"`
	Kind   Kind     `json:"kind"`
	Levels []string `json:"levels,omitempty"`
	// Own has the values among numbers or dates that have a spelling of their own.
	Own []Own `json:"own,omitempty"`
	// Part is nil in the columns of a file.
	Part *Part `json:"part,omitempty"`
	// Layout is that of package time, with the fields of layout.go. A two-digit year lies in the 100 from FirstYear, or else from 1969.
	Layout    string `json:"layout,omitempty"`
	FirstYear int    `json:"first_year,omitempty"`
	// Zones are the clocks of a Date's cells. If there are several, the last digits of a value's microseconds count to its own.
	// Older files have one Zone instead, in seconds east of UTC.
	Zones []Zone `json:"zones,omitempty"`
	Zone  int    `json:"zone,omitempty"`
	// Spans are the fields of a duration, which is a Number of seconds.
	Spans []Span `json:"spans,omitempty"`
	// Negative, unless it is nil, stands round a negative number in the place of its sign, Prefix and Suffix.
	Negative *Affixes `json:"negative,omitempty"`
	// Mark and Thousands are a number's separators, if Mark is set. FewestPlaces counts where Places is 0.
	Mark         string `json:"mark,omitempty"`
	Thousands    string `json:"thousands,omitempty"`
	FewestPlaces int    `json:"fewest_places,omitempty"`
	// Places is the number of decimals if every cell has as many, and Width that to which a code is padded with zeros.
	Places int `json:"places,omitempty"`
	Width  int `json:"width,omitempty"`
	// Prefix and Suffix stand round each number, as a unit does.
	Prefix string `json:"prefix,omitempty"`
	Suffix string `json:"suffix,omitempty"`
	// An Identifier's new values have a Form, or else count up from FirstID. If Count isn't 0, a sample has only so many.
	Form    *pseudonym.Form `json:"form,omitempty"`
	FirstID float64         `json:"first_id,omitempty"`
	Count   int             `json:"count,omitempty"`
	// Shift keeps it from having the same value as another in each row.
	Shift int `json:"shift,omitempty"`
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
	switch own := c.ownIndex(value); {
	case own >= 0:
		return c.Own[own].Text
	case math.IsNaN(value), c.Kind == Category && !(value >= 0 && value < float64(len(c.Levels))):
		return ""
	case c.Kind == Category:
		return c.Levels[int(value)]
	case c.Form != nil:
		return c.spellID(value)
	case c.Kind == Date:
		_, p := c.period(value)
		return format(c.Time(value), c.Layout, p.Text)
	}
	return c.formatNumber(value)
}

// Parse undoes Format, for a value that a user has typed.
func (c *Column) Parse(text string) (float64, error) {
	text = level(strings.TrimSpace(text))
	switch own := slices.IndexFunc(c.Own, func(o Own) bool { return o.Text == text }); {
	case text == "":
		return math.NaN(), nil
	case own >= 0:
		return c.ownValue(own), nil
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
		wall, zone, err := c.parseDate(text)
		return c.fromWall(wall, zone), err
	}
	if c.Spans != nil {
		if d, ok := parseDuration(text); ok {
			return d.seconds, nil
		}
	}
	x, around, ok := parseAmount(text, cmp.Or(c.Mark, ".")[0])
	if !ok || around.unit() != "" && around.unit() != (Affixes{c.Prefix, c.Suffix}).unit() {
		x, ok = tabular.Number(text, '.')
	}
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
		if c := &columns[j]; (c.Kind == Category || c.Kind == Identifier && (c.Prefix != "" || c.Form != nil) || c.IsWord(row[j])) && isFormula(cell) {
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
