package density

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/nashgan/nashgan/internal/kind/table/crowd"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

// column is one of a table's columns, ready to be plotted.
type column struct {
	// index is its place in the table.
	index int
	name  string
	about frame.Column
	// apart has the real shares of the blanks, and of values such as <0.5 that lie on no scale.
	apart map[string]float64
	// scale is nil for plain numbers. All below is in its units.
	scale scale
	// values holds its part of the real rows.
	values []float64
	owners
	masses []mass
	// low and high bound what is shown. step is the spacing of the values if they were rounded, or else 0.
	low, high, step float64
}

// owners has the person of each real row. A plot shows nothing of fewer than least.
type owners struct {
	people []int32
	least  int
}

// tally leaves out the blanks.
func (o owners) tally(values []float64) []crowd.Group {
	return slices.DeleteFunc(crowd.Tally(values, o.people, o.least), func(g crowd.Group) bool { return math.IsNaN(g.Value) })
}

// mass is a value that many rows have exactly.
type mass struct {
	name  string
	value float64
}

func newColumn(index int, about frame.Column, values []float64, who owners) column {
	c := column{index: index, name: label(index, about.Name), about: about, values: values, owners: who}
	c.apart = c.setApart(values)
	sorted := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN)))
	if about.Kind == frame.Category {
		levels := newLevels(about, values)
		c.scale, c.high, c.step = levels, float64(len(levels.names)-1), 1
		c.place(c.values)
		return c
	}
	groups, step := who.tally(values), roundedTo(sorted)
	first, last := crowd.Reach(groups, who.least)
	masses := pointMasses(groups, len(sorted), who.least)
	for i, x := range sorted {
		// No axis may tell an extreme.
		sorted[i] = max(groups[first].Value, min(x, groups[last].Value))
	}
	if crowd.Count(groups, who.least) < who.least {
		clear(sorted)
	}
	rest := slices.DeleteFunc(slices.Clone(sorted), func(x float64) bool { return slices.Contains(masses, x) })
	if about.Kind == frame.Date {
		c.scale = dates{about}
	} else if tail, found := longTail(rest, step); found {
		c.scale, c.name = tail, c.name+" (log scale)"
	} else {
		c.step = step
	}
	for _, x := range masses {
		c.masses = append(c.masses, mass{about.Format(x), c.place([]float64{x})[0]})
	}
	c.place(c.values)
	c.low, c.high = shownRange(c.place(sorted), float64(who.least-1)/float64(len(sorted)))
	return c
}

// place converts values in their own memory.
func (c column) place(values []float64) []float64 {
	for i := 0; c.scale != nil && i < len(values); i++ {
		values[i] = c.scale.place(values[i])
	}
	return values
}

// setApart makes the values that lie on no scale NaN, and returns their shares by their names. A category has none.
func (c column) setApart(values []float64) map[string]float64 {
	shares := map[string]float64{}
	for i, x := range values {
		if c.about.Kind != frame.Category && (math.IsNaN(x) || c.about.IsApart(x)) {
			shares[cmp.Or(c.about.Format(x), "blank")] += 1 / float64(len(values))
			values[i] = math.NaN()
		}
	}
	return shares
}

// of returns the column's part of some draws, and the shares of those that are set apart.
func (c column) of(draws *mat.Dense) ([]float64, map[string]float64) {
	values := mat.Col(nil, c.index, draws)
	apart := c.setApart(values)
	return c.place(values), apart
}

func (c column) whole() bool { return c.step == 1 }

// pointMasses returns the values that a twentieth of the rows have, and five times as many as either neighbour.
// A column of a few values has none, since each gets its own bin.
func pointMasses(groups []crowd.Group, rows, least int) (masses []float64) {
	const fewValues, mostMasses = 20, 3
	for i := 0; i < len(groups) && len(groups) > fewValues && len(masses) < mostMasses; i++ {
		g, neighbours := groups[i], 0
		for _, k := range []int{i - 1, i + 1} {
			if k >= 0 && k < len(groups) {
				neighbours = max(neighbours, groups[k].Rows)
			}
		}
		if 20*g.Rows >= rows && g.Rows >= 5*neighbours && len(g.People) >= least {
			masses = append(masses, g.Value)
		}
	}
	return masses
}

// shownRange leaves out a few far rows, which would squeeze all others into one bin. The margins make room for a hidden share of the values.
func shownRange(sorted []float64, hidden float64) (float64, float64) {
	least, most := sorted[0], sorted[len(sorted)-1]
	cut := (len(sorted) + 50) / 100
	low, high := sorted[cut], sorted[len(sorted)-1-cut]
	if reach := high - low; reach > 0 {
		first, _ := slices.BinarySearch(sorted, low-reach)
		end, _ := slices.BinarySearch(sorted, math.Nextafter(high+reach, math.Inf(1)))
		least, most = sorted[first], sorted[end-1]
	}
	margin := (most - least) * max(1.0/12, min(0.5, 3*hidden))
	if margin == 0 {
		margin = max(math.Abs(least)/10, 1e-300)
	}
	margin = max(margin, 1e-14*math.Abs(least))
	return least - margin, most + margin
}

// label returns a short name for the column at an index. One that can't be drawn in full is told by its place in the samples.
func label(index int, name string) string {
	name = figure.Legible(strings.Join(strings.Fields(name), " "))
	if place := fmt.Sprint("column ", index+1); strings.Trim(name, " "+string(figure.Missing)) == "" {
		name = place
	} else if strings.ContainsRune(name, figure.Missing) {
		name = place + ": " + name
	}
	return shorten(name, 26)
}

func shorten(text string, most int) string {
	if letters := []rune(text); len(letters) > most {
		// Long texts often differ only at their end.
		return string(letters[:most-1-most/3]) + "…" + string(letters[len(letters)-most/3:])
	}
	return text
}

// roundedTo returns the largest of 1, 0.1, … 0.0001 of which all values are multiples, or 0.
func roundedTo(values []float64) float64 {
	for scale := 1.0; scale <= 1e4; scale *= 10 {
		if !slices.ContainsFunc(values, func(x float64) bool { return math.Abs(x) > 1e15 || math.Round(x*scale)/scale != x }) {
			return 1 / scale
		}
	}
	return 0
}

// axis has about so many bins. For rounded values each bin holds equally
// many of the possible ones: otherwise a smooth density would look like a comb.
func (c column) axis(bins int, rounded bool) axis {
	if c.scale != nil && c.step == 0 {
		// Its ticks say the units.
		return axis{label: c.name, unit: 1, low: c.low, high: c.high, bins: bins}
	}
	if !rounded || c.step == 0 {
		return newAxis(c.name, c.low, c.high, bins)
	}
	first, last := math.Round(c.low/c.step), math.Round(c.high/c.step)
	each := max(1, math.Round((last-first+1)/float64(bins)))
	count := math.Ceil((last - first + 1) / each)
	return newAxis(c.name, (first-0.5)*c.step, (first-0.5+count*each)*c.step, int(count))
}

// coarse returns an axis with fewer bins, unless each is a level or one of a few whole numbers.
func (c column) coarse(a axis, bins int) axis {
	if !c.whole() || a.bins > max(bins, mostLevels) {
		a.bins = bins
	}
	return a
}

func (c column) ticks(a axis) plot.ConstantTicks {
	if c.scale == nil {
		return a.ticks(c.whole())
	}
	return c.scale.ticks(a.low, a.high)
}
