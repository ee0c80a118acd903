package frame

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Own is a value that a column of numbers or dates writes in a way of its own: <0.5, ND, 9999-12-31, or 0 beside 12.50.
// One without a Number is a NaN whose low bits count to it, so that all that needs a number takes it for a blank.
type Own struct {
	Text   string   `json:"text"`
	Number *float64 `json:"number,omitempty"`
}

// ownBits is a quiet NaN that neither math.NaN nor arithmetic gives.
const ownBits = 0x7ffc << 48

func (c *Column) ownValue(k int) float64 {
	if x := c.Own[k].Number; x != nil {
		return *x
	}
	return math.Float64frombits(ownBits + uint64(k))
}

// ownIndex returns which of Own a value is, or −1.
func (c *Column) ownIndex(value float64) int {
	if k := math.Float64bits(value) - ownBits; k < uint64(len(c.Own)) {
		return int(k)
	}
	return slices.IndexFunc(c.Own, func(o Own) bool { return o.Number != nil && *o.Number == value })
}

// IsWord reports whether a value is NaN and yet no blank, as <0.5 is.
func (c *Column) IsWord(value float64) bool { return math.IsNaN(value) && c.ownIndex(value) >= 0 }

var (
	censored = regexp.MustCompile(`^([<>≤≥]=?) ?([^<>]{1,20})$|^(\d[\d.,]*)\+$`)
	// noDate matches 0000-00-00 and 99/99/9999.
	noDate = regexp.MustCompile(`^(0[0 T:./-]*|99[09 T:./-]*)$`)
)

// words counts the cells that are not read as a column's others are.
type words map[string]int

// tooMany is true once there are more kinds of them than a column of so many other cells would have.
func (w words) tooMany(others int) bool { return len(w) > min(10+others/4, 1000) }

// firstTypo returns the row of the first word that is no value of its own, or −1. A word is one by its form or because it recurs.
func (w words) firstTypo(cells []string) int {
	recurs := slices.ContainsFunc(slices.Collect(maps.Values(w)), func(n int) bool { return n >= tabular.Recurrent })
	return slices.IndexFunc(cells, func(cell string) bool {
		if w[cell] == 0 || noDate.MatchString(cell) || censored.MatchString(cell) {
			return false
		}
		// Where there are words, a rare one is no typo, unless it has digits.
		return !isWord(cell) || w[cell] < tabular.Recurrent && (!recurs || strings.ContainsAny(cell, digits))
	})
}

// adopt makes the words values of the column's own, and puts them in their rows.
func (c *Column) adopt(w words, cells []string, values []float64) {
	own := map[string]float64{}
	for _, text := range slices.Sorted(maps.Keys(w)) {
		c.Own = append(c.Own, Own{Text: level(text)})
		own[text] = c.ownValue(len(c.Own) - 1)
	}
	for i, cell := range cells {
		if x, found := own[cell]; found {
			values[i] = x
		}
	}
}

// adoptSentinels finds the dates that stand for "never" or "unknown": those that recur, far beyond all others.
func (c *Column) adoptSentinels(cells []string, values []float64) {
	const most, year = 3, 365 * Day
	distinct, counts := Tally(slices.DeleteFunc(slices.Clone(values), math.IsNaN))
	n := len(distinct)
	edge := min(most, (n-1)/3)
	far := max(5*year, (distinct[n-1-edge]-distinct[edge])/4)
	for k, x := range distinct {
		apart := k < edge && distinct[edge]-x > far || k >= n-edge && x-distinct[n-1-edge] > far
		year := c.Time(x).Year()
		if never := year <= 1 || year >= 2900; never && (k < most || k >= n-most) || apart && counts[k] >= tabular.Recurrent {
			c.Own = append(c.Own, Own{cells[slices.Index(values, x)], &x})
		}
	}
}

// bounds returns the least and the most that a value may stand for. Both are NaN for a blank or a mere word.
func (c *Column) bounds(value float64) (least, most float64) {
	if !c.IsWord(value) {
		return value, value
	}
	m := censored.FindStringSubmatch(c.Own[c.ownIndex(value)].Text)
	if m == nil {
		return value, value
	}
	x, err := c.Parse(m[2] + m[3])
	if err != nil {
		return value, value
	}
	beyond := math.Inf(1)
	if strings.ContainsAny(m[1], "<≤") {
		beyond = -beyond
	}
	if m[1] == "<" || m[1] == ">" {
		x = math.Nextafter(x, beyond)
	}
	return min(x, beyond), max(x, beyond)
}
