// Package people finds who a table's rows are about, and keeps what would give them away from all that follows.
//
// It tells identifiers by their form, their name and what they decide, gives each row its person, holds people
// out whole, and pools the levels that few have. Package ranks does the same for numbers.
package people

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/pseudonym"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Least is the fewest people who must share a value for it to come out.
const Least = 5

const skip = "skip"

// Table is a file's rows without their identifiers' values.
type Table struct {
	*frame.Table
	// Kinds says in words how each column was read.
	Kinds string

	protected bool
	// columns has those of the file, by their names.
	columns  map[string]*column
	subjects []*subject
	chief    *subject
}

// Read is frame.New, but finds the identifiers first. Unless people are protected, only those that never recur count.
// whole, unless it is nil, has the same rows with columns that the user has left out. They may still tell whose rows those are.
func Read(ctx context.Context, file, whole *tabular.Table, kinds []string, protected bool) (t *Table, err error) {
	asked, err := frame.ParseKinds(file.Names, kinds)
	if err != nil {
		return nil, err
	}
	t = &Table{protected: protected, columns: map[string]*column{}}
	var columns []*column
	for _, from := range []*tabular.Table{file, whole} {
		for j := 0; from != nil && j < len(from.Names); j++ {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if name := from.Names[j]; from == file {
				t.columns[name] = newColumn(from, j, asked[j])
				columns = append(columns, t.columns[name])
			} else if t.columns[name] == nil {
				columns = append(columns, newColumn(from, j, skip))
			}
		}
	}
	if t.subjects, err = find(ctx, columns); err != nil {
		return nil, err
	} else if !protected {
		t.subjects = nil
	} else if t.subjects != nil {
		t.chief = chief(t.subjects)
	}
	kinds = slices.Clone(kinds)
	for _, c := range columns {
		if !protected && c.asked == "" && c.size() < c.filled && c.size() <= frame.MaxLevels {
			c.why = ""
		} else if c.asked == "" && c.why != "" {
			kinds = append(kinds, c.name+"="+string(frame.Identifier))
		}
	}
	if t.Table, t.Kinds, err = frame.New(file, kinds); err != nil {
		return nil, err
	}
	for j, about := range t.Columns {
		if c := t.columns[about.Name]; about.Kind == frame.Identifier {
			t.Columns[j] = c.identifier()
			// Two names for the same people go together, and a sender is not the receiver.
			t.Columns[j].Shift = slices.IndexFunc(columns, func(d *column) bool {
				return d == c || d.why != "" && d.size() == c.size() && slices.Contains(d.owns, c)
			})
			t.Columns[j].Shift -= slices.IndexFunc(columns, func(d *column) bool { return d.why != "" || d == c })
			for i, code := range c.codes {
				if code < 0 {
					t.Values.Set(i, j, math.NaN())
				}
			}
		}
	}
	return t, nil
}

var numbered = regexp.MustCompile(`^(\D*)(\d{1,6})$`)

// identifier returns how the column's new values are made. Short serial numbers count on, and all else gets a form.
func (c *column) identifier() frame.Column {
	id := frame.Column{Name: c.name, Kind: frame.Identifier}
	if c.rowsEach() >= 10 && !slices.ContainsFunc(c.owns, func(d *column) bool { return d.why == "" }) {
		// Otherwise each sample is a new person, or one id would have many birth dates.
		id.Count = c.size()
	}
	highest := 0.0
	for i, cell := range c.cells {
		m := numbered.FindStringSubmatch(cell)
		if m == nil || i > 0 && m[1] != id.Prefix || m[1] != "" && c.size() < Least {
			return frame.Column{Name: c.name, Kind: frame.Identifier, Count: id.Count, Form: pseudonym.Fit(c.cells)}
		}
		x, _ := strconv.ParseFloat(m[2], 64)
		if id.Prefix, highest = m[1], max(highest, x); isPadded(m[2]) {
			id.Width = len(m[2])
		}
	}
	// The next number would tell the highest.
	unit := math.Pow10(len(fmt.Sprint(int(highest))) - 1)
	id.FirstID = unit*math.Floor(highest/unit+1) + 1
	return id
}

// Notice says what is protected and why, given what Pool returned.
func (t *Table) Notice(pooled []string) string {
	var parts, identifiers []string
	for _, about := range t.Columns {
		if about.Kind == frame.Identifier {
			identifiers = append(identifiers, t.columns[about.Name].String())
		}
	}
	if identifiers != nil {
		parts = append(parts, "samples get new values for "+strings.Join(identifiers[:min(len(identifiers), 20)], ", "))
	}
	if !t.protected {
		return strings.Join(parts, "")
	}
	if t.chief != nil {
		parts = append(parts, fmt.Sprintf("the rows are about %d people, told apart by %.60s", slices.Max(t.chief.persons())+1, t.chief.name))
	}
	if pooled != nil {
		parts = append(parts, fmt.Sprintf("levels that fewer than %d people have become %q in %s", Least, frame.Pooled, tabular.List(pooled, 20)))
	}
	parts = append(parts, fmt.Sprintf("no extreme or other number that fewer than %d have is kept", Least))
	return "protecting people: " + strings.Join(parts, "; ") + "; for public data give -keep-real-values, or -kind NAME=category for one column"
}
