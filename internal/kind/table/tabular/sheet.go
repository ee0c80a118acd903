package tabular

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// sheet is the columns of a file, and what was left out on the way.
type sheet struct {
	columns, chosen []*column
	rows            int
	// all asks for every cell as text too, and for the line of each row.
	all, gaps bool
	lines     []int
	// leftOut and remarks are parts of the note.
	leftOut, remarks []string
}

func newSheet(header []string, width int, q Request) (s *sheet, err error) {
	s = &sheet{columns: nameColumns(header, width), all: q.All, gaps: q.Gaps}
	s.chosen, err = choose(s.columns, q.Chosen)
	return s, err
}

// wanted returns the columns whose cells must be read.
func (s *sheet) wanted() []*column {
	if s.chosen != nil {
		return s.chosen
	}
	return s.columns
}

func (s *sheet) checkSize(rows int) error {
	return Request{All: s.all}.CheckSize(rows, len(s.wanted()))
}

// CheckSize refuses a file of so many rows and columns, if what is wanted of it is past a limit.
func (q Request) CheckSize(rows, columns int) error {
	mostCells := int64(maxNumbers)
	if len(q.Chosen) > 0 && columns <= maxWidth {
		columns = len(q.Chosen)
	}
	if q.All {
		mostCells = maxTexts
	}
	switch {
	case columns > MaxColumns:
		return fmt.Errorf("the table has %d columns, and the limit is %d; choose some with -columns", columns, MaxColumns)
	case rows > maxRows:
		return fmt.Errorf("the table has %d rows, and the limit is %d; take a random sample of them", rows, maxRows)
	case int64(rows)*int64(columns) > mostCells:
		return fmt.Errorf("the table has more than the limit of %d cells; choose fewer columns with -columns, or take a random sample of the rows", mostCells)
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
		case why == "", s.all && s.chosen == nil && why != unnamedIndex && (why != "empty" || !c.unnamed):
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
		unused = append(unused, fmt.Sprintf("%s (%s)", List(names[why], 8), why))
	}
	if used = append(used, s.chosen...); used == nil {
		return nil, nil, fmt.Errorf("no column can be used: %s; to insist on one, name it with -columns", strings.Join(append(unused, s.leftOut...), "; "))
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

// table joins the used columns.
func (s *sheet) table() (*Table, error) {
	used, unused, err := s.used()
	if err != nil {
		return nil, err
	}
	t := &Table{Names: namesOf(used), Mark: '.', Lines: s.lines}
	var numeric []*column
	for _, c := range used {
		fault := c.check()
		if fault == nil {
			numeric = append(numeric, c)
		} else if !s.all {
			return nil, fault
		}
		t.Cells, t.Faults = append(t.Cells, c.cells), append(t.Faults, fault)
	}
	fewest := slices.MinFunc(used, func(a, b *column) int { return a.numbers - b.numbers })
	lacking := s.rows - fewest.numbers
	if s.endsInTotal(numeric) {
		s.rows, s.leftOut = s.rows-1, append(s.leftOut, "the last row (the total of the others)")
	}
	t.Values = s.join(used)
	rows := len(t.Values) / len(used)
	if rows == 0 {
		return nil, fmt.Errorf("every row lacks a value, most often in column %s; leave such columns out with -columns", quote(fewest.name))
	}
	if rows < s.rows {
		unused = append(unused, fmt.Sprintf("%s with a missing value (%d in %s)", count(s.rows-rows, "row"), lacking, List([]string{fewest.name}, 1)))
	}
	parts := []string{fmt.Sprintf("using %s of %s", count(rows, "row"), List(t.Names, 20))}
	if unused = append(unused, s.leftOut...); unused != nil {
		parts = append(parts, "left out: "+strings.Join(unused, "; "))
	}
	t.Note = strings.Join(slices.Concat(parts, s.remarks, t.strays()), "; ")
	return t, nil
}

// join returns the columns' values, one row after another.
func (s *sheet) join(used []*column) []float64 {
	values := make([]float64, 0, s.rows*len(used))
	for row := range s.rows {
		start := len(values)
		for _, c := range used {
			values = append(values, c.at(row))
		}
		if !s.gaps && slices.ContainsFunc(values[start:], math.IsNaN) {
			values = values[:start]
		}
	}
	return values
}
