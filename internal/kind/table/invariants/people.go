package invariants

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// People says who a table's rows are about.
type People struct {
	// Of numbers each row's person. If it is nil, each row is one.
	Of []int32
	// Least is the fewest people who must share a value for a rule to hold it.
	Least int
	// Public, unless it is nil, is true of each column that Least doesn't bind.
	Public []bool
}

// gather copies the rows, with blanks as Blank and each person's together, and returns whose they are.
func (p People) gather(rows *mat.Dense) (*mat.Dense, People) {
	n, width := rows.Dims()
	order := make([]int32, n)
	for i := range order {
		order[i] = int32(i)
	}
	if p.Of == nil {
		p.Of = order
	} else {
		slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(p.Of[a], p.Of[b]) })
		p.Of = slices.Sorted(slices.Values(p.Of))
	}
	gathered := mat.NewDense(n, width, nil)
	for at, i := range order {
		MarkBlanks(gathered.RawRowView(at), rows.RawRowView(int(i)))
	}
	return gathered, p
}

// MarkBlanks copies values, with Blank for NaN, and returns dst.
func MarkBlanks(dst, values []float64) []float64 {
	for i, x := range values {
		if dst[i] = x; math.IsNaN(x) {
			dst[i] = Blank
		}
	}
	return dst
}

// least returns the fewest people who must share the values of some columns.
func (p People) least(columns ...*column) int {
	if p.Public != nil && !slices.ContainsFunc(columns, func(c *column) bool { return !p.Public[c.index] }) {
		return 1
	}
	return max(1, p.Least)
}

// count returns the people who have each of so many codes.
func (p People) count(codes []int32, size int) []int {
	people, last := make([]int, size), make([]int32, size)
	for i, code := range codes {
		if people[code] == 0 || last[code] != p.Of[i] {
			people[code], last[code] = people[code]+1, p.Of[i]
		}
	}
	return people
}

// news returns the share of the rows that don't repeat, in some columns, their person's row before. Only those are evidence.
func (p People) news(columns ...*column) float64 {
	n := 0
	for i, person := range p.Of {
		if i == 0 || person != p.Of[i-1] || slices.ContainsFunc(columns, func(c *column) bool { return c.codes[i] != c.codes[i-1] }) {
			n++
		}
	}
	return float64(n) / float64(len(p.Of))
}

// Bounds returns a range for one column of a table that gives no one away.
func (p People) Bounds(table *frame.Table, j int) (low, high float64) {
	values, p := p.gather(mat.DenseCopyOf(table.Values.ColView(j)))
	c := newColumn(&table.Columns[j], j, values.RawMatrix().Data)
	bounds := p.bounds(c, p.least(c))
	return bounds[0], bounds[1]
}

// bounds returns a range in which each end is a value that least people share, or a round
// number that as many lie beyond. If that would cut off too many, only the sign is bounded.
func (p People) bounds(c *column, least int) []float64 {
	var lows, highs []float64
	last := int32(-1)
	for i, x := range c.values {
		if x == Blank {
			continue
		}
		if p.Of[i] != last {
			lows, highs, last = append(lows, x), append(highs, x), p.Of[i]
		}
		lows[len(lows)-1], highs[len(highs)-1] = min(lows[len(lows)-1], x), max(highs[len(highs)-1], x)
	}
	slices.Sort(lows)
	slices.Sort(highs)
	slices.Reverse(highs)
	people := p.count(c.codes, c.levels())[min(1, c.blanks):]
	bound := func(ends []float64, inward int, otherwise float64) float64 {
		k, _ := slices.BinarySearch(c.distinct, ends[min(least, len(ends))-1])
		switch {
		case people[k] >= least:
			return c.distinct[k]
		case len(ends) >= 10*least && k+inward >= 0 && k+inward < len(c.distinct):
			return roundest(min(c.distinct[k], c.distinct[k+inward]), max(c.distinct[k], c.distinct[k+inward]))
		case ends[0]*otherwise <= 0:
			return 0
		}
		return otherwise
	}
	return []float64{bound(lows, 1, -unbounded), bound(highs, -1, unbounded)}
}

// roundest returns the number with the fewest digits that lies between two others.
func roundest(low, high float64) float64 {
	middle := low/2 + high/2
	for places := -frame.AnyPlaces; places < frame.AnyPlaces; places++ {
		if x := frame.Round(middle, places); low < x && x < high {
			return x
		}
	}
	return middle
}
