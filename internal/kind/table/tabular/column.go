package tabular

import (
	"fmt"
	"math"
)

// place is a cell that a message may have to name. Its line is 0 if there is none.
type place struct {
	line int
	cell string
}

func (p *place) keepFirst(line int, cell string) {
	if p.line == 0 {
		*p = place{line, cell}
	}
}

// column gathers one of the file's columns. Whether it is used is decided at the end, on all its cells.
type column struct {
	name                string
	position            int
	unnamed, mayBeIndex bool

	// values has NaN for each cell without a number, and ends at the last number.
	values         []float64
	cells          []string
	numbers, texts int
	sum            float64
	fractional     bool
	// fault is about the first cell that must stop the reading if the column is used.
	fault error
	// firstText is the first cell that is no number. unreadable counts those that would be with the other decimal mark.
	firstText  place
	unreadable int
	grouping   grouping
}

// grouping tells thousands separators from a decimal mark that was mistyped as one.
type grouping struct {
	count int
	first place
	// least is the smallest size of a number with separators, and most the largest of one without.
	least, most float64
}

func (c *column) set(row int, x float64) {
	for len(c.values) < row {
		c.values = append(c.values, math.NaN())
	}
	// Adding 0 turns −0 into 0.
	c.values = append(c.values, x+0)
	c.numbers, c.sum = c.numbers+1, c.sum+x
	c.fractional = c.fractional || x != math.Trunc(x)
}

func (c *column) at(row int) float64 {
	if row >= len(c.values) {
		return math.NaN()
	}
	return c.values[row]
}

func (c *column) errorAt(p place, format string, args ...any) error {
	return fmt.Errorf("line %d, column %s: %s %s", p.line, quote(c.name), quote(p.cell), fmt.Sprintf(format, args...))
}

const tooLarge = "is infinite or beyond the limit of ±1e305; correct it, or make it NaN to leave its row out"

const unnamedIndex = "an unnamed index"

// whyUnused returns why a column that nobody chose is left out, or "" if it is used.
func (c *column) whyUnused(rows int) string {
	mostlyText := c.numbers+c.unreadable < c.texts-c.unreadable
	switch {
	case c.numbers+c.texts == 0:
		return "empty"
	case c.mayBeIndex && (mostlyText || !c.fractional):
		return unnamedIndex
	case mostlyText && withUnit.MatchString(c.firstText.cell):
		return fmt.Sprintf("text such as %s on line %d; delete the units to use it", quote(c.firstText.cell), c.firstText.line)
	case mostlyText && c.numbers > 0:
		return fmt.Sprintf("mostly text, such as %s on line %d", quote(c.firstText.cell), c.firstText.line)
	case mostlyText:
		return "text"
	case c.texts == 0 && 2*c.numbers < rows:
		return "missing in most rows"
	}
	return ""
}

// check returns why a column that is to be used can't be.
func (c *column) check() error {
	switch g := c.grouping; {
	case c.fault != nil:
		return c.fault
	case c.texts > 0 && isNumber(c.firstText.cell):
		return c.errorAt(c.firstText, "has another decimal mark than the file's other numbers; use one mark throughout, or leave the column out with -columns")
	case c.numbers == 0 && withUnit.MatchString(c.firstText.cell):
		return c.errorAt(c.firstText, "is not a number; delete the column's units, or in a spreadsheet give it a plain number format")
	case c.texts > 0:
		return c.errorAt(c.firstText, "is not a number (the column has %s and %s); correct it, empty it to leave its row out, or leave the column out with -columns",
			count(c.numbers, "number"), count(c.texts, "such cell"))
	case c.numbers == 0:
		return fmt.Errorf("column %s has no numbers; leave it out", quote(c.name))
	case g.count > 0 && 2*g.count < c.numbers && g.least > 10*g.most:
		return c.errorAt(g.first, "would be far larger than the column's other numbers; correct its decimal mark, or delete its thousands separator")
	}
	return nil
}
