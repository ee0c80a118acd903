package frame

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Day is the length of a day, in a Date's unit.
const Day = 86400

func seconds(t time.Time) float64 {
	if t.Year() == 0 {
		t = t.AddDate(1970, 0, 0)
	}
	return float64(t.UnixMicro()) / 1e6
}

// inCentury moves a date with a two-digit year to the 100 years from first.
func inCentury(t time.Time, first int) time.Time {
	if first == 0 {
		return t
	}
	return t.AddDate(first+((t.Year()-first)%100+100)%100-t.Year(), 0, 0)
}

// parseDate reads a date in the column's layout, or in any other that is not in doubt. It returns the time on its wall clock.
func (c *Column) parseDate(text string) (wall float64, zone string, err error) {
	order, month := dayFirst, strings.IndexByte(c.Layout, '1')
	if rest := strings.TrimLeft(c.Layout, "Monday, "); strings.HasPrefix(rest, "06") {
		order = yearFirst
	} else if month < strings.IndexByte(c.Layout, '2') {
		order = monthFirst
	}
	s := shapeOf(text, order)
	if c.isCompact() && s.fields == nil {
		s = compactShape(c.Layout)
	}
	t, zone, ok := s.parse(text)
	if !ok {
		return 0, "", fmt.Errorf("column %q holds dates such as %s, and %q is none", c.Name, c.example(), text)
	}
	if s.hasShortYear() {
		t = inCentury(t, c.FirstYear)
	}
	return seconds(t), zone, nil
}

func (s *shape) hasShortYear() bool { return slices.Contains(s.fields, "06") || s.lenient == "060102" }

func (c *Column) example() string { return c.Format(1.7e9) }

// dates is a column's cells in one reading.
type dates struct {
	// times are those on each row's wall clock, and zones has the text that follows. A row without a date has no shape.
	times  []time.Time
	zones  []string
	shapes []*shape
	read   int
	odd    words
}

// readDates infers a layout once for each shape of cell. It has read none if too many are no dates.
func readDates(cells []string, infer func(cell string) shape) dates {
	d, shapes, key := dates{odd: words{}}, map[string]*shape{}, []byte(nil)
	for _, cell := range cells {
		key = append(key[:0], cell...)
		for k, b := range key {
			if b > '0' && b <= '9' {
				key[k] = '0'
			}
		}
		s := shapes[string(key)]
		if s == nil {
			s = new(infer(cell))
			shapes[string(key)] = s
		}
		t, zone, ok := s.parse(cell)
		if ok {
			d.read++
		} else if s = nil; !isMissing(cell) {
			d.odd[cell]++
		}
		if d.odd.tooMany(d.read) {
			return dates{}
		}
		d.times, d.zones, d.shapes = append(d.times, t), append(d.zones, zone), append(d.shapes, s)
	}
	if 4*len(d.odd) > d.read {
		return dates{}
	}
	return d
}

// span returns the years from the first date to the last.
func (d dates) span() (first, last int) {
	first = math.MaxInt
	for i, t := range d.times {
		if d.shapes[i] != nil {
			first, last = min(first, t.Year()), max(last, t.Year())
		}
	}
	return first, last
}

// settleCentury puts two-digit years as close together as they can be, round a year from 1940 to 2039. It returns the first, or 0 if there are none.
func (d dates) settleCentury() (first int) {
	var years []int
	for i, s := range d.shapes {
		if s != nil && s.hasShortYear() && !slices.Contains(years, d.times[i].Year()%100) {
			years = append(years, d.times[i].Year()%100)
		}
	}
	slices.Sort(years)
	gap := 0
	for k, year := range years {
		if before := (year-years[(k+len(years)-1)%len(years)]+99)%100 + 1; before > gap {
			// The window reaches as far before the first year as beyond the last.
			gap, first = before, 1890+(year-before/2+110)%100
		}
	}
	for i, s := range d.shapes {
		if s != nil && s.hasShortYear() {
			d.times[i] = inCentury(d.times[i], first)
		}
	}
	return first
}

var errNoDates = errors.New("no layout of dates fits it; write them as 2024-01-31 or 2024-01-31 17:30:00")

// asDates reads dates in the order of day, month and year that is asked for, or else in the one that the cells tell.
func (c cells) asDates(asked string) (Column, []float64, error) {
	if column, values := c.asCompactDates(asked); values != nil {
		return column, values, nil
	}
	orders := []string{dayFirst, monthFirst, yearFirst}
	if slices.Contains(orders, asked) {
		orders = []string{asked}
	}
	var best dates
	var chosen string
	var doubt error
	for _, order := range orders {
		d := readDates(c.text, func(cell string) shape { return shapeOf(cell, order) })
		if d.read > best.read {
			best, chosen, doubt = d, order, nil
		} else if row := best.rival(d, order); row >= 0 && doubt == nil {
			doubt = fmt.Errorf("%s may be %s or %s, and no other cell tells; give -kind %q or -kind %q", c.place(row), chosen, order, c.name+"="+chosen, c.name+"="+order)
		}
		if d.read > 0 && len(d.odd) == 0 && !slices.ContainsFunc(d.shapes, func(s *shape) bool { return s != nil && s.ordered }) {
			break
		}
	}
	if best.read == 0 || !c.whole() {
		return Column{}, nil, fmt.Errorf("column %q: %w", c.name, errNoDates)
	}
	column, values := c.dateColumn(best)
	if row := best.odd.firstTypo(c.text); row >= 0 && 5*best.read < 4*len(slices.DeleteFunc(slices.Clone(c.text), isMissing)) {
		return Column{}, nil, fmt.Errorf("column %q: %w", c.name, errNoDates)
	} else if row >= 0 {
		return Column{}, nil, fmt.Errorf("%s is not a date like the column's others, such as %s; correct it, empty it, or give -kind %q",
			c.place(row), column.example(), c.name+"=category")
	}
	return column, values, doubt
}

// rival returns the first row that another reading, which is as good, takes for another date, or −1.
// A year comes first so seldom that it must also bring the dates much closer together.
func (d dates) rival(other dates, order string) int {
	first, last := d.span()
	otherFirst, otherLast := other.span()
	if other.read < max(1, d.read) || order == yearFirst && 2*(otherLast-otherFirst) >= last-first {
		return -1
	}
	for i, t := range d.times {
		if !t.Equal(other.times[i]) {
			return i
		}
	}
	return -1
}

// dateColumn takes the layout with the most in it, since programs leave out a time of midnight or a fraction of 0.
func (c cells) dateColumn(d dates) (Column, []float64) {
	column, uses := Column{Name: c.name, Kind: Date, FirstYear: d.settleCentury()}, map[*shape]int{}
	values := slices.Repeat([]float64{math.NaN()}, len(c.text))
	for i, s := range d.shapes {
		if s != nil {
			values[i], uses[s] = seconds(d.times[i]), uses[s]+1
		}
	}
	layouts := map[string]int{}
	fields, detail := map[string][]string{}, 0
	for s, n := range uses {
		layout := strings.Join(s.fields, "")
		layouts[layout], fields[layout], detail = layouts[layout]+n, s.fields, max(detail, detailOf(s.fields))
	}
	for layout := range layouts {
		if detailOf(fields[layout]) < detail {
			delete(layouts, layout)
		}
	}
	column.Layout = bestLayout(fields[commonest(layouts, itself)], func(layout string) (score int) {
		for i := 0; i < len(values); i += 1 + len(values)/sampled {
			if d.shapes[i] != nil {
				score += agreement(format(d.times[i], layout, d.zones[i]), c.text[i])
			}
		}
		return score
	})
	column.adoptSentinels(c.text, values)
	if strings.Contains(column.Layout, zoneField) {
		column.findZones(values, d.zones)
	}
	column.adopt(d.odd, c.text, values)
	return column, values
}

// detailOf is the larger, the finer the times that a layout tells apart.
func detailOf(fields []string) (detail int) {
	for _, field := range fields {
		if slices.Contains([]string{"02", "04", "05", zoneField}, field) {
			detail += 10
		} else if strings.Trim(field, ".,0") == "" && len(field) > 1 {
			detail += len(field) - 1
		}
	}
	return detail
}

// agreement counts the words and numbers with which two texts begin alike.
func agreement(a, b string) (n int) {
	a, b = a+"\n", b+"\n"
	for k := 0; k < min(len(a), len(b)) && a[k] == b[k]; k++ {
		if a[k] < '0' || a[k] > '9' && a[k] < 'a' || a[k] > 'z' {
			n++
		}
	}
	return n
}

// compactLayouts are those of dates that a file holds as numbers.
var compactLayouts = []string{"20060102", "20060102150405", "200601021504", "20060102150405" + milliField, "2006010215", "02012006", "01022006", "200601", "060102"}

func compactShape(layout string) shape {
	lenient, milli := strings.CutSuffix(layout, milliField)
	if milli {
		return shape{fields: []string{lenient, milliField}, lenient: lenient}
	}
	return shape{fields: []string{layout}, lenient: layout}
}

// asCompactDates reads numbers such as 20240131. It returns no values unless all are dates of our times, or sentinels.
func (c cells) asCompactDates(asked string) (Column, []float64) {
	if c.fault != nil || slices.ContainsFunc(c.numbers, func(x float64) bool { return x > math.Trunc(x) || x > 0 && x < 1e4 }) {
		return Column{}, nil
	}
	if !c.whole() {
		c.text = nil
		for _, x := range c.numbers {
			c.text = append(c.text, new(Column).Format(x))
		}
	}
	for k, layout := range compactLayouts {
		if asked == monthFirst && layout == "02012006" {
			continue
		}
		d := readDates(c.text, func(string) shape { return compactShape(layout) })
		if d.read == 0 || d.odd.firstTypo(c.text) >= 0 {
			continue
		}
		column, values := c.dateColumn(d)
		strange := slices.ContainsFunc(values, func(x float64) bool {
			return !math.IsNaN(x) && column.ownIndex(x) < 0 && (column.Time(x).Year() < 1800 || column.Time(x).Year() > 2200)
		})
		// A few numbers may fit the later layouts by chance.
		if distinct := takeCensus(values, math.IsNaN).distinct - len(column.Own); !strange && (k < 4 && distinct > 0 || distinct >= 12 || asked != "") {
			return column, values
		}
	}
	return Column{}, nil
}

func (c *Column) isCompact() bool { return slices.Contains(compactLayouts, c.Layout) }

// isNumeral is true of dates that are numbers in the file, and in a float64.
func (c *Column) isNumeral() bool { return c.isCompact() && !strings.HasSuffix(c.Layout, milliField) }

// FormatNumber is Format for what AsNumber returns.
func (c *Column) FormatNumber(x float64) string {
	if !c.isNumeral() || math.IsNaN(x) {
		return c.Format(x)
	}
	for _, own := range c.Own {
		if y, _ := tabular.Number(own.Text, '.'); y == x {
			return own.Text
		}
	}
	return padded(x, len(c.Layout), 0)
}

// AsNumber returns a value as the number that the file holds, if it holds one: 20240131 for such a date.
func (c *Column) AsNumber(value float64) float64 {
	if c.isNumeral() {
		if x, err := strconv.ParseFloat(c.Format(value), 64); err == nil {
			return x
		}
	}
	return value
}
