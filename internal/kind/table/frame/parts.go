package frame

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Part makes a column the form of another's cells: the zone that each is in, or which of its own values it is.
//
// A table is learned with such columns after its own. They leave those with plain numbers and with times on the wall clock,
// and are categories like any other, so rules and strata tie them to the rest of a row.
type Part struct {
	Of int `json:"of"`
	// Clock is the column on whose wall clock its times are measured. That is its own, unless they closely follow another's, as a landing follows a take-off.
	Clock int `json:"clock"`
}

// Whole returns the columns of the file, without the parts that follow them.
func Whole(columns []Column) []Column {
	n := len(columns)
	for n > 0 && columns[n-1].Part != nil {
		n--
	}
	return columns[:n:n]
}

// forms returns how many of a column's forms have a number with them. Those of Own follow.
func (c *Column) forms() int { return max(1, len(c.Zones)) }

// IsApart is true of a value that lies on no scale with the column's others.
func (c *Column) IsApart(value float64) bool {
	return c.ownIndex(value) >= 0 && (math.IsNaN(value) || c.Kind == Date)
}

// WithParts returns the table's columns, and then the parts that they need.
func WithParts(t *Table) []Column {
	var parts []Column
	for j, c := range t.Columns {
		part, needed := Column{Name: "the kind of " + c.Name, Kind: Category, Part: &Part{j, j}, Levels: []string{"a " + string(c.Kind)}}, c.Zones != nil
		if needed {
			part.Name, part.Levels = "the zone of "+c.Name, nil
		}
		for _, zone := range c.Zones {
			part.Levels = append(part.Levels, strings.TrimSpace(zone[0].Text))
		}
		for k, own := range c.Own {
			part.Levels, needed = append(part.Levels, own.Text), needed || c.IsApart(c.ownValue(k))
		}
		if needed {
			parts = append(parts, part)
		}
	}
	// Local times come first, since their hours would be lost on the clock of UTC.
	slices.SortStableFunc(parts, func(a, b Column) int {
		return len(slices.Concat(t.Columns[b.Part.Of].Zones...)) - len(slices.Concat(t.Columns[a.Part.Of].Zones...))
	})
	for k, part := range parts {
		if i := slices.IndexFunc(parts[:k], func(other Column) bool { return t.follows(part.Part.Of, other.Part.Of) }); i >= 0 {
			part.Part.Clock = parts[i].Part.Clock
		}
	}
	return slices.Concat(t.Columns, parts)
}

// follows reports whether one column of times in zones is always after another, or always before, and mostly within a day. One of midnights is not.
func (t *Table) follows(j, other int) bool {
	a, b := &t.Columns[j], &t.Columns[other]
	var gaps []float64
	midnights := true
	for i := 0; a.Zones != nil && b.Zones != nil && i < t.Values.RawMatrix().Rows; i++ {
		if x, y := t.Values.At(i, j), t.Values.At(i, other); !math.IsNaN(x+y) && !a.IsApart(x) && !b.IsApart(y) {
			gaps, midnights = append(gaps, math.Round(x-y)), midnights && a.Time(x).Hour() == 0
		}
	}
	slices.Sort(gaps)
	return !midnights && gaps[0]*gaps[len(gaps)-1] >= 0 && math.Abs(gaps[len(gaps)/2]) < Day
}

// Split returns rows of the whole columns as rows of them all. Without parts, it returns them as they are.
func Split(columns []Column, rows *mat.Dense) *mat.Dense {
	n, width := rows.Dims()
	if width == len(columns) {
		return rows
	}
	split, shifts := mat.NewDense(n, len(columns), nil), make([]int, width)
	for i := range n {
		row := split.RawRowView(i)
		copy(row, rows.RawRowView(i))
		clear(shifts)
		for k := width; k < len(columns); k++ {
			p := columns[k].Part
			switch c, x := &columns[p.Of], row[p.Of]; {
			case c.IsApart(x):
				row[p.Of], row[k] = math.NaN(), float64(c.forms()+c.ownIndex(x))
			case math.IsNaN(x):
				row[k] = x
			case c.Zones != nil:
				x, zone := c.instant(x)
				if shifts[p.Of] = shifts[p.Clock]; p.Clock == p.Of || math.IsNaN(row[p.Clock]) {
					shifts[p.Of] = c.Zones[zone].at(x, false).Offset
				}
				row[p.Of], row[k] = plus(x, shifts[p.Of]), float64(zone)
			}
		}
	}
	return split
}

// Join undoes Split for one row, in place. It reports false if a part asks for a number where the row has none.
func Join(columns []Column, row []float64) bool {
	width := len(Whole(columns))
	shifts := map[int]int{}
	for k := width; k < len(columns); k++ {
		p := columns[k].Part
		c, x, form := &columns[p.Of], row[p.Of], int(row[k])
		switch {
		case !(row[k] >= 0 && form < c.forms()+len(c.Own)):
			row[p.Of] = math.NaN()
		case form >= c.forms():
			row[p.Of] = c.ownValue(form - c.forms())
		case math.IsNaN(x):
			return false
		case c.Zones != nil:
			shift, found := shifts[p.Clock]
			if !found {
				shift = c.Zones[form].at(x, true).Offset
			}
			row[p.Of], shifts[p.Of] = c.inZone(plus(x, -shift), form), shift
		}
	}
	return true
}

// Sound reports whether columns from a file can be used without a panic.
func Sound(columns []Column) bool {
	const longest = 1 << 20
	width := len(Whole(columns))
	return width > 0 && !slices.ContainsFunc(columns, func(c Column) bool {
		return max(c.Places, c.FewestPlaces, c.Width) > longest || c.Part != nil && (c.Part.Of < 0 || c.Part.Of >= width || c.Part.Clock < 0 || c.Part.Clock >= width) ||
			c.Form != nil && !c.Form.Sound() || c.Zones != nil && len(c.Zones) == 0 || slices.ContainsFunc(c.Zones, func(z Zone) bool { return len(z) == 0 }) ||
			slices.ContainsFunc(c.Spans, func(s Span) bool { return s.Width > longest })
	})
}
