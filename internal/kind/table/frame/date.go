package frame

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Day is the length of a day, in a Date's unit.
const Day = 86400

// compactDate is the layout of dates that a file holds as numbers.
const compactDate = "20060102"

// The layouts of a date, and of the time that may follow. Of two that read a column, the one that writes it back is taken.
var (
	plainDates = []string{
		"2006-01-02", "2006/01/02", "2006.01.02", "2006-1-2", "2006/1/2", "2006-01", "2006/01", "01/2006", "2006年1月2日",
		"2 Jan 2006", "02 Jan 2006", "2 January 2006", "02 January 2006", "2-Jan-2006", "02-Jan-2006", "2-Jan-06", "02-Jan-06", "02Jan2006",
		"Jan 2, 2006", "Jan 02, 2006", "January 2, 2006", "January 02, 2006", "Jan 2 2006", "Jan 2006", "January 2006",
		"Mon, 02 Jan 2006", "Monday, January 2, 2006", "",
	}
	dayFirstDates   = []string{"02/01/2006", "2/1/2006", "02.01.2006", "2.1.2006", "02-01-2006", "2-1-2006", "02/01/06", "2/1/06", "02.01.06", "02-01-06"}
	monthFirstDates = []string{"01/02/2006", "1/2/2006", "01.02.2006", "1.2.2006", "01-02-2006", "1-2-2006", "01/02/06", "1/2/06", "01.02.06", "01-02-06"}
	clocks          = []string{"15:04:05", "15:04", "3:04:05 PM", "3:04 PM", "3:04:05 pm", "3:04 pm", "3:04PM", "3:04pm"}
	zones           = []string{"", "-07:00", "Z07:00", "-0700", "-07", " -0700", " -07:00", " UTC", " GMT"}

	fraction = regexp.MustCompile(`:\d\d\.(\d+)`)
)

// Time returns the time that a value of a Date column stands for.
func (c *Column) Time(value float64) time.Time {
	return time.UnixMicro(int64(math.Round(value * 1e6))).In(time.FixedZone("", c.Zone))
}

func seconds(t time.Time) float64 {
	if t.Year() == 0 {
		t = t.AddDate(1970, 0, 0)
	}
	return float64(t.UnixMicro()) / 1e6
}

func (c *Column) parseDate(text string) (float64, error) {
	t, err := time.ParseInLocation(c.Layout, text, time.FixedZone("", c.Zone))
	if err != nil {
		return 0, fmt.Errorf("column %q holds dates such as %s, and %q is none", c.Name, c.Format(1.7e9), text)
	}
	return seconds(t), nil
}

// dates is a column's cells as one layout of a date reads them.
type dates struct {
	column Column
	values []float64
	// read counts the cells that are dates, and rewritten those that the layout writes back as they are.
	read, rewritten int
	// firstBad is the row of the first cell that is no date, or −1.
	firstBad int
}

func compareDates(a, b dates) int { return cmp.Or(a.read-b.read, a.rewritten-b.rewritten) }

// bestDates returns the reading that fits best. It has read no cell if all fail on over a fifth of them.
func bestDates(cells []string, layouts []string) (best dates) {
	for _, layout := range layouts {
		if d := readDates(cells, layout); compareDates(d, best) > 0 {
			best = d
		}
		if best.read > 0 && best.firstBad < 0 && best.rewritten == best.read {
			break
		}
	}
	return best
}

// withClocks returns the layouts that begin with a date's, which may be empty.
func withClocks(date string) (layouts []string) {
	starts := []string{""}
	if date != "" {
		layouts, starts = []string{date}, []string{date + " ", date + "T", date + ", "}
	}
	for _, start := range starts {
		for _, zone := range zones {
			for _, clock := range clocks {
				layouts = append(layouts, start+clock+zone)
			}
		}
	}
	return layouts
}

// beginsWith spares a cell of other text the trial of every clock.
func beginsWith(cell, date string) bool {
	_, err := time.Parse(date, cell)
	return err == nil || strings.Contains(err.Error(), "extra text")
}

// readDates lets the time's layout vary, since programs leave out a time of midnight. The commonest is kept.
func readDates(cells []string, date string) dates {
	d, layouts := dates{firstBad: -1}, withClocks(date)
	uses, last, bad, places := make([]int, len(layouts)), 0, 0, 0
	for i, cell := range cells {
		d.values = append(d.values, math.NaN())
		if isMissing(cell) {
			continue
		}
		t, err := time.Parse(layouts[last], cell)
		if err != nil && beginsWith(cell, date) {
			for k := 0; err != nil && k < len(layouts); k++ {
				last = k
				t, err = time.Parse(layouts[k], cell)
			}
		}
		if err != nil {
			if bad++; bad == 1 {
				d.firstBad = i
			}
			if bad > 3+d.read/4 {
				return dates{}
			}
			continue
		}
		if t.Nanosecond() > 0 || d.read == 0 {
			if m := fraction.FindStringSubmatch(cell); m != nil {
				places = max(places, len(m[1]))
			}
		}
		if t.Format(layouts[last]) == cell {
			d.rewritten++
		}
		if d.read++; d.read == 1 {
			_, d.column.Zone = t.Zone()
		}
		d.values[i], uses[last] = seconds(t), uses[last]+1
	}
	if 4*bad > d.read {
		return dates{}
	}
	if date != "" && uses[0] < d.read {
		// The bare date would drop the other cells' times.
		uses[0] = 0
	}
	d.column.Kind, d.column.Layout = Date, layouts[slices.Index(uses, slices.Max(uses))]
	if places > 0 {
		d.column.Layout = strings.Replace(d.column.Layout, ":05", ":05."+strings.Repeat("0", min(places, 9)), 1)
	}
	return d
}

// compactDates returns numbers such as 20240131 as dates, or nil if one is none.
func compactDates(numbers []float64) (values []float64) {
	for _, x := range numbers {
		if !math.IsNaN(x) {
			t, err := time.Parse(compactDate, fmt.Sprintf("%.9g", x))
			if err != nil || t.Year() < 1800 || t.Year() > 2200 {
				return nil
			}
			x = seconds(t)
		}
		values = append(values, x)
	}
	return values
}

// FormatNumber is Format for what AsNumber returns.
func (c *Column) FormatNumber(x float64) string {
	if c.Layout == compactDate {
		return new(Column).Format(x)
	}
	return c.Format(x)
}

// AsNumber returns a value as the number that the file holds, if it holds one: 20240131 for such a date.
func (c *Column) AsNumber(value float64) float64 {
	if c.Layout != compactDate || math.IsNaN(value) {
		return value
	}
	year, month, day := c.Time(value).Date()
	return float64(10000*year + 100*int(month) + day)
}
