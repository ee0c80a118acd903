package frame

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// MaxLevels is the most values of a category.
const MaxLevels = 10_000

// What a user may ask of a column, besides a Kind.
const (
	dayFirst   = "day-first"
	monthFirst = "month-first"
	skip       = "skip"
)

// choices lists all that a user may ask of a column.
var choices = []string{string(Number), string(Category), string(Date), dayFirst, monthFirst, string(Identifier), skip}

// A leftOut is the reason why a column takes no part.
type leftOut string

func (l leftOut) Error() string { return string(l) }

// cells is one column of a file, whose kind is yet to be told.
type cells struct {
	name string
	// numbers has NaN where a cell is none, and fault says why the column is not one of numbers.
	numbers []float64
	fault   error
	// text has each cell if lines has each row's line. Otherwise it has some, to show how numbers are written.
	text  []string
	lines []int
	mark  byte
}

func isMissing(cell string) bool {
	x, ok := tabular.Number(cell, '.')
	return ok && math.IsNaN(x)
}

func isEmpty(cell string) bool { return cell == "" }

// read returns the column as the user asks for it, or as its cells suggest if asked is empty.
func (c cells) read(asked string) (Column, []float64, error) {
	switch asked {
	case skip:
		return Column{}, nil, leftOut("as asked")
	case string(Category):
		return c.asCategory()
	case string(Identifier):
		return c.asIdentifier()
	case string(Date), dayFirst, monthFirst:
		return c.asDates(asked)
	}
	column := c.spelling()
	if c.fault != nil {
		if priced, values := c.withUnit(); values != nil {
			return priced, values, nil
		}
	}
	switch {
	case asked == string(Number):
		return column, c.numbers, c.fault
	case c.fault != nil:
		return c.asText()
	case compactDates(c.numbers) != nil:
		return c.asDates(string(Date))
	case identifies(column, c.numbers):
		return c.asIdentifier()
	}
	return column, c.numbers, nil
}

// spelling returns a column of numbers, with the decimals or the leading zeros of the cells.
func (c cells) spelling() Column {
	column, places := Column{Name: c.name, Kind: Number}, map[int]bool{}
	for _, cell := range c.text {
		if _, decimals, found := strings.Cut(cell, string(c.mark)); found && strings.Trim(decimals, "0123456789") == "" && !isMissing(cell) {
			places[len(decimals)] = true
		} else if !isMissing(cell) {
			places[0] = true
		}
	}
	if len(places) == 1 {
		column.Places = slices.Max(slices.Collect(maps.Keys(places)))
	}
	// The text may be of the first rows only.
	if slices.ContainsFunc(c.numbers, func(x float64) bool { return !math.IsNaN(x) && Round(x, column.Places) != x }) {
		column.Places = 0
	} else if column.Places == 0 {
		column.Width = paddedWidth(c.text, 0)
	}
	return column
}

var unit = regexp.MustCompile(`^([-+]?)([$€£¥₹] ?)?([-+]?[\d.,]*\d)(\s?[^\d\s.,:/-][^\d\s]{0,5})?$`)

// withUnit reads cells such as $3.50 or 12 mm. It returns no values unless all have the same unit.
func (c cells) withUnit() (column Column, values []float64) {
	var first []string
	bare := cells{name: c.name, mark: c.mark}
	for _, cell := range c.text {
		if !isMissing(cell) {
			m := unit.FindStringSubmatch(cell)
			if first == nil {
				first = m
			}
			if m == nil || m[2] != first[2] || m[4] != first[4] || m[2]+m[4] == "" {
				return column, nil
			}
			cell = m[1] + m[3]
		}
		x, ok := tabular.Number(cell, c.mark)
		if !ok || math.Abs(x) > tabular.MaxValue {
			return column, nil
		}
		bare.text, bare.numbers = append(bare.text, cell), append(bare.numbers, x)
	}
	if first == nil {
		return column, nil
	}
	column = bare.spelling()
	column.Prefix, column.Suffix = first[2], first[4]
	return column, bare.numbers
}

var errNoDates = errors.New("no layout of dates fits it; write them as 2024-01-31 or 2024-01-31 17:30:00")

func (c cells) asDates(order string) (Column, []float64, error) {
	if values := compactDates(c.numbers); c.fault == nil && values != nil {
		return Column{Name: c.name, Kind: Date, Layout: compactDate}, values, nil
	}
	var byDay, byMonth dates
	if order != monthFirst {
		byDay = bestDates(c.text, dayFirstDates)
	}
	if order != dayFirst {
		byMonth = bestDates(c.text, monthFirstDates)
	}
	d := slices.MaxFunc([]dates{bestDates(c.text, plainDates), byDay, byMonth}, compareDates)
	switch {
	case d.read == 0 || c.lines == nil:
		return Column{}, nil, fmt.Errorf("column %q: %w", c.name, errNoDates)
	case d.firstBad >= 0:
		return Column{}, nil, fmt.Errorf("%s is not a date like the column's others, such as %s; correct it, empty it, or give -kind %q",
			c.place(d.firstBad), d.column.Format(1.7e9), c.name+"=category")
	case byDay.read == d.read && byMonth.read == d.read:
		for i, x := range byDay.values {
			if !math.IsNaN(x) && x != byMonth.values[i] {
				return Column{}, nil, fmt.Errorf("%s may be day-first or month-first, and no other cell tells; give -kind %q or -kind %q",
					c.place(i), c.name+"="+dayFirst, c.name+"="+monthFirst)
			}
		}
	}
	d.column.Name = c.name
	return d.column, d.values, nil
}

func (c cells) place(row int) string {
	return fmt.Sprintf("line %d, column %q: %.60q", c.lines[row], c.name, c.text[row])
}

// asText tells dates, identifiers, free text and categories from each other, and from numbers with a fault.
func (c cells) asText() (Column, []float64, error) {
	var words []string
	numbers := 0
	for i, cell := range c.text[:min(len(c.text), len(c.numbers))] {
		if !math.IsNaN(c.numbers[i]) {
			numbers++
		} else if !isMissing(cell) {
			words = append(words, cell)
		}
	}
	all, odd := takeCensus(c.text, isEmpty), takeCensus(words, isEmpty)
	// A word such as 4+ that recurs among a few numbers is a level, and no typo.
	if levelled := all.distinct <= 20 && odd.single == 0 && odd.filled > 0; numbers > 0 && !levelled && (numbers >= 4*len(words) || !slices.ContainsFunc(words, isWord)) {
		return Column{}, nil, fmt.Errorf("%w; or give -kind %q", c.fault, c.name+"=category")
	}
	if column, values, err := c.asDates(string(Date)); !errors.Is(err, errNoDates) {
		return column, values, err
	}
	// New rows would mostly have new values (Good and Turing), so samples could only copy these.
	open := 3*all.single > all.filled && all.single >= 8
	_, serial := textIdentifier(c.name, c.text)
	personal := takeCensus(words, func(cell string) bool { return !address.MatchString(cell) && len(cell) < 80 })
	switch {
	case all.namesIdentifier(c.name), open && (serial || !slices.ContainsFunc(words, func(cell string) bool { return !token.MatchString(cell) })):
		return c.asIdentifier()
	case open, 2*personal.filled > len(words) && personal.distinct > 20, 20*personal.single > all.filled:
		return Column{}, nil, leftOut("free text, which samples could only copy")
	}
	return c.asCategory()
}

var (
	address = regexp.MustCompile(`^\S+@\S+\.\S+$`)
	// token matches a UUID, a hash or a ticket's number.
	token = regexp.MustCompile(`^[\w-]*\d[\w-]*$`)
)

// isWord is false for a number with the other decimal mark.
func isWord(cell string) bool {
	_, point := tabular.Number(cell, '.')
	_, comma := tabular.Number(cell, ',')
	return !point && !comma
}

func (c cells) asIdentifier() (Column, []float64, error) {
	column := Column{Name: c.name, Kind: Identifier, Width: c.spelling().Width, FirstID: firstNewID(c.numbers)}
	if c.fault != nil {
		column, _ = textIdentifier(c.name, c.text)
	}
	return column, make([]float64, len(c.numbers)), nil
}
