package frame

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Storage returns the type that holds every value of a column exactly, in a typed file. had is its type in the file that it came from, if that
// was typed too, and whole says that its numbers have no fractions. What no other type would hold stays text, as the file spelled it.
func (c *Column) Storage(had tabular.Storage, whole bool) tabular.Storage {
	as := func(t tabular.Type) tabular.Storage { return tabular.Storage{Type: t} }
	switch {
	case had.Type == tabular.Text:
		return had
	case slices.ContainsFunc(c.Own, func(o Own) bool { return o.Number == nil }):
		return as(tabular.Text)
	case c.Spans != nil:
		return as(tabular.Duration)
	case c.Width > 0, (Affixes{c.Prefix, c.Suffix}).unit() != "", c.Kind == Identifier && c.Prefix != "":
		return as(tabular.Text)
	case c.Kind == Date:
		return c.dateStorage(had)
	case c.Kind == Category:
		return as(typeOfLevels(c.Levels, had.Type))
	case c.Form != nil && (!c.Form.IsNumber() || strings.Contains(c.Form.Alphabets[0], "0")):
		return as(tabular.Text)
	case c.Kind == Identifier, whole && had.Type != tabular.Float && max(c.Places, c.FewestPlaces) == 0:
		return as(tabular.Integer)
	}
	return as(tabular.Float)
}

func typeOfLevels(levels []string, had tabular.Type) tabular.Type {
	all := func(test func(string) bool) bool {
		return !slices.ContainsFunc(levels, func(level string) bool { return !test(level) })
	}
	switch {
	case all(func(l string) bool { return strings.EqualFold(l, "true") || strings.EqualFold(l, "false") }):
		return tabular.Boolean
	case had == tabular.Float && all(func(l string) bool { _, err := strconv.ParseFloat(l, 64); return err == nil }):
		return tabular.Float
	case all(func(l string) bool { n, _ := strconv.ParseInt(l, 10, 64); return strconv.FormatInt(n, 10) == l }):
		return tabular.Integer
	}
	return tabular.Text
}

// dateStorage asks the layout what it shows.
func (c *Column) dateStorage(had tabular.Storage) tabular.Storage {
	shows := func(d time.Duration) bool {
		noon := time.Date(2001, 2, 3, 12, 0, 0, 0, time.UTC)
		return format(noon, c.Layout, "") != format(noon.Add(d), c.Layout, "")
	}
	switch {
	case had.Zone != "":
		return had
	case len(c.Zones) > 1:
		// A column has one zone.
		return tabular.Storage{Type: tabular.Text}
	case len(c.Zones) == 1 && len(c.Zones[0]) == 1 && c.Zones[0][0].Offset != 0, c.Zone != 0:
		return tabular.Storage{Type: tabular.Timestamp, Zone: c.Time(0).Format("-07:00")}
	case len(c.Zones) == 1:
		return tabular.Storage{Type: tabular.Timestamp, Zone: c.Zones[0].place()}
	case !shows(400 * 24 * time.Hour):
		return tabular.Storage{Type: tabular.Time}
	case shows(time.Hour) || had.Type == tabular.Timestamp:
		return tabular.Storage{Type: tabular.Timestamp}
	}
	return tabular.Storage{Type: tabular.Date}
}

// place returns one whose clocks change as the zone's do, or else UTC.
func (z Zone) place() string {
	for _, name := range daylightPlaces {
		place, err := time.LoadLocation(name)
		if err == nil && len(z) > 1 && !slices.ContainsFunc(z[1:], func(p Period) bool {
			_, before := time.Unix(int64(p.From)-1, 0).In(place).Zone()
			_, after := time.Unix(int64(p.From), 0).In(place).Zone()
			return after != p.Offset || before == after
		}) {
			return name
		}
	}
	return "UTC"
}

// Cell returns a value in the type that Storage gave: nil, or a string, bool, int64, float64, time.Time or time.Duration.
func (c *Column) Cell(value float64, t tabular.Type) any {
	if math.IsNaN(value) && !c.IsWord(value) {
		return nil
	}
	switch {
	case t == tabular.Text:
		return c.Format(value)
	case t == tabular.Boolean:
		return strings.EqualFold(c.Format(value), "true")
	case c.Kind == Date, t == tabular.Duration:
		// The text has only the fields of the layout, so a sample is rounded alike in every format.
		if rounded, err := c.Parse(c.Format(value)); err == nil {
			value = rounded
		}
		if t == tabular.Duration {
			return time.Duration(math.Round(value*1e6)) * time.Microsecond
		}
		return c.Time(value)
	case t == tabular.Integer && c.Kind != Number:
		n, _ := strconv.ParseInt(c.Format(value), 10, 64)
		return n
	case t == tabular.Integer:
		return int64(value)
	case c.Kind == Category:
		value, _ = strconv.ParseFloat(c.Format(value), 64)
	}
	return value
}
