package frame

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// OfNumbers takes every column of a file as plain numbers, in the file's own memory.
func OfNumbers(file *tabular.Table) *Table {
	t := &Table{Values: mat.NewDense(len(file.Values)/len(file.Names), len(file.Names), file.Values)}
	for _, name := range file.Names {
		t.Columns = append(t.Columns, Column{Name: name, Kind: Number})
	}
	return t
}

// New tells the kind of each of a file's columns, and returns a line that says what it found.
// Each of kinds is NAME=KIND, and overrides that.
func New(file *tabular.Table, kinds []string) (t *Table, note string, err error) {
	asked, err := ParseKinds(file.Names, kinds)
	if err != nil {
		return nil, "", err
	}
	numbers := OfNumbers(file).Values
	t = &Table{Values: mat.NewDense(numbers.RawMatrix().Rows, len(file.Names), nil)}
	var groups grouping
	for j, name := range file.Names {
		column, values, err := cellsOf(file, numbers, j).read(asked[j])
		var why leftOut
		if errors.As(err, &why) {
			groups.add(fmt.Sprintf("left out (%s)", why), tabular.List([]string{name}, 1))
			continue
		} else if err != nil {
			return nil, "", err
		}
		t.Values.SetCol(len(t.Columns), values)
		t.Columns = append(t.Columns, column)
		groups.add(column.describe(values))
	}
	if t.Columns == nil {
		return nil, "", fmt.Errorf("no column can be learned: %s; to insist on one, give -kind NAME=category", groups)
	}
	if len(t.Columns) < len(file.Names) {
		t.Values = mat.DenseCopyOf(t.Values.Slice(0, t.Values.RawMatrix().Rows, 0, len(t.Columns)))
	}
	return t, fmt.Sprintf("%s; -kind NAME=KIND overrides this", groups), nil
}

func cellsOf(file *tabular.Table, numbers *mat.Dense, j int) cells {
	c := cells{name: file.Names[j], numbers: mat.Col(nil, j, numbers), lines: file.Lines, mark: file.Mark}
	if file.Cells != nil {
		c.text, c.fault = file.Cells[j][:min(len(c.numbers), len(file.Cells[j]))], file.Faults[j]
	}
	return c
}

// CheckKind checks the form of one NAME=KIND.
func CheckKind(pair string) error {
	if at := strings.LastIndex(pair, "="); at < 0 || !slices.Contains(choices, pair[at+1:]) {
		return fmt.Errorf("%q is not NAME=KIND, where KIND is one of %s", pair, strings.Join(choices, ", "))
	}
	return nil
}

// ParseKinds returns what each NAME=KIND asks of the column at an index.
func ParseKinds(names, kinds []string) (map[int]string, error) {
	asked := map[int]string{}
	for _, pair := range kinds {
		if err := CheckKind(pair); err != nil {
			return nil, err
		}
		at := strings.LastIndex(pair, "=")
		j, err := tabular.Find(names, pair[:at])
		if err != nil {
			return nil, fmt.Errorf("-kind %q: %w", pair, err)
		}
		if asked[j] != "" && asked[j] != pair[at+1:] {
			return nil, fmt.Errorf("-kind gives column %q two kinds; keep one", names[j])
		}
		asked[j] = pair[at+1:]
	}
	return asked, nil
}

// describe returns the words for the column's kind, and its name with what is particular to it.
func (c *Column) describe(values []float64) (kind, name string) {
	var details []string
	name = tabular.List([]string{c.Name}, 1)
	switch kind = "numbers"; {
	case c.Kind == Identifier:
		return "identifiers", name
	case c.Kind == Category:
		kind, details = "categories", slices.DeleteFunc([]string{fmt.Sprint(len(c.Levels)), twins(c.Levels)}, isEmpty)
	case c.Kind == Date:
		kind, details = "dates", []string{"like " + c.example()}
		if len(c.Zones) > 1 {
			details = append(details, fmt.Sprintf("in %d zones", len(c.Zones)))
		}
		if c.FirstYear != 0 {
			known := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
			details = append(details, fmt.Sprintf("taken as %d to %d unless years have four digits", c.Time(slices.Min(known)).Year(), c.Time(slices.Max(known)).Year()))
		}
	case c.Spans != nil:
		kind, details = "durations", []string{"like " + c.Format(5025)}
	case c.Width > 0:
		kind = "codes"
	case Affixes{c.Prefix, c.Suffix}.unit() != "":
		details = []string{"in " + Affixes{c.Prefix, c.Suffix}.unit()}
	}
	var apart []string
	for k, own := range c.Own {
		if c.IsApart(c.ownValue(k)) {
			apart = append(apart, own.Text)
		}
	}
	if apart != nil {
		details = append(details, "or "+tabular.List(apart, 4))
	}
	if slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) && !c.IsWord(x) }) {
		details = append(details, "with blanks")
	}
	if details == nil {
		return kind, name
	}
	return kind, fmt.Sprintf("%s (%s)", name, tabular.Printable(strings.Join(details, ", ")))
}

// grouping lists names under headings, in the order in which those first came.
type grouping struct {
	headings []string
	names    [][]string
}

func (g *grouping) add(heading, name string) {
	if !slices.Contains(g.headings, heading) {
		g.headings, g.names = append(g.headings, heading), append(g.names, nil)
	}
	i := slices.Index(g.headings, heading)
	g.names[i] = append(g.names[i], name)
}

// list leaves each name whole, since its details follow it.
func list(names []string) string {
	const most = 20
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}

func (g grouping) String() string {
	var parts []string
	for i, heading := range g.headings {
		parts = append(parts, heading+": "+list(g.names[i]))
	}
	return strings.Join(parts, "; ")
}
