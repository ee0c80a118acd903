package ranks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
)

// Clock is a column of dates whose time of day is a variable of its own. No value lies outside First to Last.
type Clock struct {
	Column int     `json:"column"`
	First  float64 `json:"first"`
	Last   float64 `json:"last"`
}

// findClocks splits the times that span several days, so that the hours of the day keep their pattern.
func (c *Codec) findClocks(rows *mat.Dense) {
	for j, column := range c.Columns {
		if derivedBy, isKey := c.role(j); column.Kind != frame.Date || derivedBy != "" || isKey {
			continue
		}
		times := slices.DeleteFunc(mat.Col(nil, j, rows), math.IsNaN)
		if !slices.ContainsFunc(times, func(x float64) bool { return math.Mod(x-times[0], frame.Day) != 0 }) {
			continue
		}
		if clock := (Clock{j, slices.Min(times), slices.Max(times)}); clock.Last-clock.First > 20*frame.Day {
			c.Clocks = append(c.Clocks, clock)
		}
	}
}

// splitTime returns the midnight before x, and the time since.
func (c *Codec) splitTime(clock Clock, x float64) (day, time float64) {
	if x == invariants.Blank {
		return x, x
	}
	zone := float64(c.Columns[clock.Column].Zone)
	day = math.Floor((x+zone)/frame.Day)*frame.Day - zone
	return day, frame.Round(x-day, 6)
}
