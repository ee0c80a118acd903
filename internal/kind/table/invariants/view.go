package invariants

import (
	"math"
	"slices"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// View is what a rule sees of a column. Checkpoints store these words.
type View string

// Every view of a blank is Blank.
const (
	Itself View = ""
	// Filled is 1 for any other value.
	Filled View = "filled"
	// The others are parts of a date, which rows have on the wall clock. A week starts with Sunday, as 0, and the last day of every month is its 31st.
	Weekday View = "weekday"
	Day     View = "day"
	Month   View = "month"
	Year    View = "year"
	Hour    View = "hour"
)

const lastDay = 31

// period returns the days after which a view recurs.
func (v View) period() int { return map[View]int{Weekday: 7, Day: lastDay}[v] }

func (v View) see(x float64) float64 {
	if v == Itself || x == Blank {
		return x
	}
	if v == Filled {
		return 1
	}
	switch t := time.Unix(int64(math.Floor(x)), 0).UTC(); {
	case v == Weekday:
		return float64(t.Weekday())
	case v == Month:
		return float64(t.Month())
	case v == Year:
		return float64(t.Year())
	case v == Hour:
		return float64(t.Hour())
	case t.AddDate(0, 0, 1).Day() > 1:
		return float64(t.Day())
	}
	return lastDay
}

// of names the view of a column.
func (v View) of(name string) string {
	switch v {
	case Itself:
		return name
	case Filled:
		return "whether " + name + " is blank"
	}
	return "the " + string(v) + " of " + name
}

func (c *column) seen(v View) *column {
	values := make([]float64, len(c.values))
	for i, x := range c.values {
		values[i] = v.see(x)
	}
	seen := newColumn(c.Column, c.index, values)
	seen.view = v
	return seen
}

// calendar returns those of some views of the dates that vary, and less than the dates do.
func (s *search) calendar(views ...View) (parts []*column) {
	for _, c := range s.affordable(s.where(func(c *column) bool { return c.Kind == frame.Date })) {
		for _, v := range views {
			if part := c.seen(v); len(part.distinct) > 1 && part.levels() < c.levels() && part.isDiscrete() {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// findDays finds the dates that keep to some days of the week or of the month.
func (s *search) findDays() {
	for _, c := range s.where(func(c *column) bool { return c.Kind == frame.Date && c.isAmount() && s.ctx.Err() == nil }) {
		days := len(slices.CompactFunc(slices.Clone(c.distinct), func(a, b float64) bool { return math.Floor(a/frame.Day) == math.Floor(b/frame.Day) }))
		for _, v := range []View{Weekday, Day} {
			part, period := c.seen(v), float64(v.period())
			// Each date might have fallen on any day, and any set of days might have been the rule.
			if float64(days)*math.Log(period/float64(len(part.distinct)))-period*math.Ln2 < s.proof {
				continue
			}
			r, whole := s.tabulate(part, s.people.least(c))
			if whole && (s.canSet(c.index) || s.shuffle().share(r.isBroken) > 0) {
				r.Derives, r.Learned, r.Range = true, true, s.people.bounds(c, s.people.least(c))
				s.add(r)
			}
		}
	}
}

// move takes a date to a random day nearby that allowed accepts.
func (r *Rule) move(date *float64, allowed func(x float64) bool, random func() float64) bool {
	const tries = 200
	period := r.View.period()
	for range tries {
		if x := *date + float64(int(random()*float64(period))-period/2)*frame.Day; allowed(x) {
			*date = x
			return r.inRange(x)
		}
	}
	return false
}
