package frame

import (
	"errors"
	"fmt"
	"math"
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
	yearFirst  = "year-first"
	skip       = "skip"
)

// choices lists all that a user may ask of a column.
var choices = []string{string(Number), string(Category), string(Date), dayFirst, monthFirst, yearFirst, string(Identifier), skip}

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

func isMissing(cell string) bool { return tabular.IsMissing(cell) }

func isEmpty(cell string) bool { return cell == "" }

// read returns the column as the user asks for it, or as its cells suggest if asked is empty.
func (c cells) read(asked string) (Column, []float64, error) {
	switch asked {
	case skip:
		return Column{}, nil, leftOut("as asked")
	case string(Category):
		return c.asCategory()
	case string(Identifier):
		return Column{Name: c.name, Kind: Identifier}, make([]float64, len(c.numbers)), nil
	case string(Date), dayFirst, monthFirst, yearFirst:
		return c.asDates(asked)
	}
	if c.fault == nil {
		return c.asNumbers(asked == string(Number))
	}
	if asked == "" && !slices.ContainsFunc(c.text, func(cell string) bool { return strings.ContainsAny(cell, digits) }) {
		return c.asText()
	}
	// Numbers with units have had no vote on the decimal mark.
	for _, mark := range []byte{c.mark, '.' + ',' - c.mark} {
		if column, values := c.asAmounts(mark); values != nil && (mark == c.mark || column.Mark != "") {
			return column, values, nil
		}
	}
	column, values, err := c.asDates("")
	if err == nil && asked == "" {
		return column, values, nil
	}
	if column, values := c.asDurations(); values != nil {
		return column, values, nil
	}
	if asked == string(Number) {
		return column, values, c.fault
	} else if !errors.Is(err, errNoDates) {
		return column, values, err
	}
	return c.asText()
}

func (c cells) place(row int) string {
	return fmt.Sprintf("line %d, column %q: %.60q", c.lines[row], c.name, c.text[row])
}

// asText tells free text and categories from each other, and from numbers with a fault.
func (c cells) asText() (Column, []float64, error) {
	var words []string
	numbers := 0
	for i, cell := range c.text {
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
	// New rows would mostly have new values (Good and Turing), or they are paragraphs.
	long := takeCensus(words, func(cell string) bool { return len(cell) < 80 })
	if 3*all.single > 2*all.filled && all.single >= 8 || 2*long.filled > len(words) && long.distinct > 20 {
		return Column{}, nil, leftOut("free text, which samples could only copy")
	}
	return c.asCategory()
}

// isWord is false for a number with the other decimal mark.
func isWord(cell string) bool {
	_, point := tabular.Number(cell, '.')
	_, comma := tabular.Number(cell, ',')
	return !point && !comma
}

// census counts a column's filled cells, its distinct values, and those that occur once.
type census struct{ filled, distinct, single int }

func takeCensus[T comparable](values []T, isBlank func(T) bool) (c census) {
	counts := map[T]int{}
	for _, v := range values {
		if !isBlank(v) {
			c.filled++
			counts[v]++
		}
	}
	for _, n := range counts {
		if n == 1 {
			c.single++
		}
	}
	c.distinct = len(counts)
	return c
}

// paddedWidth returns the length of the shortest code with a leading zero, after so many bytes, or 0 if there is none.
func paddedWidth(cells []string, skip int) (width int) {
	for _, cell := range cells {
		if code := cell[min(skip, len(cell)):]; len(code) > 1 && code[0] == '0' && strings.Trim(code, "0123456789") == "" && (width == 0 || len(code) < width) {
			width = len(code)
		}
	}
	return width
}
