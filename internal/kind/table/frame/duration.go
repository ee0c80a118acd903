package frame

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Span is one field of a duration, such as the minutes of 35:59:36 or of 1h 5m.
type Span struct {
	Seconds float64 `json:"seconds"`
	// Width is that to which it is padded, unless it comes first, and Text follows it.
	Width int    `json:"width,omitempty"`
	Text  string `json:"text,omitempty"`
	// Optional leaves it out where it is 0.
	Optional bool `json:"optional,omitempty"`
}

var (
	durationStart = regexp.MustCompile(`^(-?)(PT?)?\d`)
	durationField = regexp.MustCompile(`^(\d{1,9})(\.\d{1,9})?(:|$| ?(?i:(d)(?:ays?|T)?|(h)(?:rs?|ours?)?|(m)(?:ins?|inutes?)?|(s)(?:ecs?|econds?)?),? ?)`)
)

// duration is one cell, and how it is written.
type duration struct {
	seconds float64
	prefix  string
	spans   []Span
	places  int
}

func parseDuration(cell string) (d duration, ok bool) {
	start := durationStart.FindStringSubmatch(cell)
	if start == nil {
		return d, false
	}
	d.prefix = start[2]
	for rest := cell[len(start[0])-1:]; rest != ""; {
		m := durationField.FindStringSubmatch(rest)
		if m == nil {
			return d, false
		}
		rest = rest[len(m[0]):]
		span := Span{Seconds: math.Pow(60, float64(strings.Count(m[3]+rest, ":"))), Text: m[3]}
		if k := slices.IndexFunc(m[4:], func(letter string) bool { return letter != "" }); k >= 0 {
			span.Seconds = []float64{Day, 3600, 60, 1}[k]
		}
		if len(m[1]) == 1 || m[1][0] == '0' {
			span.Width = len(m[1])
		}
		x, _ := strconv.ParseFloat(m[1]+m[2], 64)
		before := Span{Seconds: math.Inf(1)}
		if d.spans != nil {
			before = d.spans[len(d.spans)-1]
		}
		if span.Seconds >= before.Seconds || before.Text == ":" && (len(m[1]) != 2 || x >= 60) || m[3] == "" && before.Text != ":" || m[2] != "" && rest != "" {
			return d, false
		}
		d.seconds, d.spans, d.places = d.seconds+x*span.Seconds, append(d.spans, span), max(0, len(m[2])-1)
	}
	if d.seconds = Round(d.seconds, d.places); start[1] != "" {
		d.seconds = 0 - d.seconds
	}
	return d, true
}

// asDurations reads cells such as 35:59:36, 2 days 03:00:00, 1h 5m or PT5M30S as seconds. It returns no values unless all are such.
func (c cells) asDurations() (Column, []float64) {
	column, values, odd := Column{Name: c.name, Kind: Number}, slices.Repeat([]float64{math.NaN()}, len(c.text)), words{}
	spans, uses, read := map[float64]Span{}, map[float64]int{}, 0
	for i, cell := range c.text {
		d, ok := parseDuration(cell)
		if !ok || read > 0 && d.prefix != column.Prefix {
			if !isMissing(cell) {
				odd[cell]++
			}
			if odd.tooMany(read) {
				return Column{}, nil
			}
			continue
		}
		values[i], column.Prefix, column.Places, read = d.seconds, d.prefix, max(column.Places, d.places), read+1
		column.Width = max(column.Width, d.spans[0].Width)
		for k, span := range d.spans {
			known := spans[span.Seconds]
			if k > 0 {
				known.Width = max(known.Width, span.Width)
			}
			known.Seconds, known.Text = span.Seconds, slices.MaxFunc([]string{known.Text, span.Text}, func(a, b string) int { return len(a) - len(b) })
			spans[span.Seconds], uses[span.Seconds] = known, uses[span.Seconds]+1
		}
	}
	// A few, such as 30m, 1h and 1d, are levels.
	if len(spans) < 2 || takeCensus(values, math.IsNaN).distinct <= min(20, read/2) || odd.firstTypo(c.text) >= 0 {
		return Column{}, nil
	}
	for _, span := range slices.SortedFunc(maps.Values(spans), func(a, b Span) int { return cmp.Compare(b.Seconds, a.Seconds) }) {
		span.Optional = uses[span.Seconds] < read
		column.Spans = append(column.Spans, span)
	}
	column.Negative = &Affixes{Prefix: "-" + column.Prefix}
	column.adopt(odd, c.text, values)
	return column, values
}

func (c *Column) formatDuration(seconds float64) (text string) {
	for k, span := range c.Spans {
		n, places, last := math.Floor(seconds/span.Seconds), 0, k == len(c.Spans)-1
		if last {
			n, places = Round(seconds/span.Seconds, c.Places), c.Places
		}
		seconds = Round(seconds-n*span.Seconds, c.Places)
		switch {
		case n == 0 && span.Optional && (!last || text != ""):
		case text == "":
			text = padded(n, c.Width, places) + span.Text
		default:
			text += padded(n, span.Width, places) + span.Text
		}
	}
	return strings.TrimRight(text, ", ")
}
