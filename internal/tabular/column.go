package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"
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

// whyUnused returns why a column that nobody chose is left out, or "" if it is used.
func (c *column) whyUnused(rows int) string {
	mostlyText := c.numbers+c.unreadable < c.texts-c.unreadable
	switch {
	case c.numbers+c.texts == 0:
		return "empty"
	case c.mayBeIndex && (mostlyText || !c.fractional):
		return "an unnamed index"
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

// sheet is the columns of a file, and what was left out on the way.
type sheet struct {
	columns, chosen []*column
	rows            int
	// leftOut and remarks are parts of the note.
	leftOut, remarks []string
}

func newSheet(header []string, width int, chosen []string) (s *sheet, err error) {
	s = &sheet{columns: nameColumns(header, width)}
	s.chosen, err = choose(s.columns, chosen)
	return s, err
}

// wanted returns the columns whose cells must be read.
func (s *sheet) wanted() []*column {
	if s.chosen != nil {
		return s.chosen
	}
	return s.columns
}

func checkSize(rows, columns int) error {
	switch {
	case columns > MaxColumns:
		return fmt.Errorf("the table has %d columns, and the limit is %d; choose some with -columns", columns, MaxColumns)
	case rows > maxRows:
		return fmt.Errorf("the table has %d rows, and the limit is %d; take a random sample of them", rows, maxRows)
	case int64(rows)*int64(columns) > maxNumbers:
		return fmt.Errorf("the table has more than the limit of %d cells; choose fewer columns with -columns, or take a random sample of the rows", maxNumbers)
	}
	return nil
}

// used returns the columns of the table, and phrases on the others.
func (s *sheet) used() (used []*column, unused []string, err error) {
	var reasons []string
	names := map[string][]string{}
	for _, c := range s.columns {
		why := "not chosen"
		if s.chosen == nil {
			why = c.whyUnused(s.rows)
		}
		switch {
		case why == "":
			used = append(used, c)
		case why == "empty" && c.unnamed, slices.Contains(s.chosen, c):
		default:
			if names[why] == nil {
				reasons = append(reasons, why)
			}
			if names[why] = append(names[why], c.name); c.unnamed {
				names[why][len(names[why])-1] = fmt.Sprint("column ", c.position+1)
			}
		}
	}
	for _, why := range reasons {
		unused = append(unused, fmt.Sprintf("%s (%s)", list(names[why], 8), why))
	}
	if used = append(used, s.chosen...); used == nil {
		return nil, nil, fmt.Errorf("no column can be used: %s; to insist on one, name it with -columns", strings.Join(append(unused, s.leftOut...), "; "))
	}
	for _, c := range used {
		if err := c.check(); err != nil {
			return nil, nil, err
		}
	}
	return used, unused, nil
}

// endsInTotal reports whether the last row is the sum of the others, in a way that chance would not give.
func (s *sheet) endsInTotal(used []*column) (telling bool) {
	for _, c := range used {
		last := c.at(s.rows - 1)
		if !(math.Abs(c.sum-2*last) <= 1e-9*math.Abs(last)) {
			return false
		}
		telling = telling || s.rows > 10 && (last > 20 || last != math.Trunc(last))
	}
	return telling
}

// table joins the used columns' complete rows.
func (s *sheet) table() (*Table, error) {
	used, unused, err := s.used()
	if err != nil {
		return nil, err
	}
	fewest := slices.MinFunc(used, func(a, b *column) int { return a.numbers - b.numbers })
	lacking := s.rows - fewest.numbers
	if s.endsInTotal(used) {
		s.rows, s.leftOut = s.rows-1, append(s.leftOut, "the last row (the total of the others)")
	}
	t := &Table{Names: namesOf(used), Values: make([]float64, 0, (fewest.numbers+1)*len(used))}
	for row := range s.rows {
		start := len(t.Values)
		for _, c := range used {
			x := c.at(row)
			if math.IsNaN(x) {
				t.Values = t.Values[:start]
				break
			}
			t.Values = append(t.Values, x)
		}
	}
	rows := len(t.Values) / len(used)
	if rows == 0 {
		return nil, fmt.Errorf("every row lacks a value, most often in column %s; leave such columns out with -columns", quote(fewest.name))
	}
	if rows < s.rows {
		unused = append(unused, fmt.Sprintf("%s with a missing value (%d in %s)", count(s.rows-rows, "row"), lacking, shorten(fewest.name)))
	}
	parts := []string{fmt.Sprintf("using %s of %s", count(rows, "row"), list(t.Names, 20))}
	if unused = append(unused, s.leftOut...); unused != nil {
		parts = append(parts, "left out: "+strings.Join(unused, "; "))
	}
	t.Note = strings.Join(slices.Concat(parts, s.remarks, t.strays()), "; ")
	return t, nil
}
