package ranks

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/nashgan/nashgan/internal/kind/table/crowd"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
)

// cutter cuts a column of numbers into pieces, each of at least so many people.
type cutter struct {
	least int
	// rows counts the blanks too, and groups has none of them.
	rows   int
	groups []crowd.Group
}

// A piece is a point mass, or a stretch of values. It may stand for a few rows that lie outside it.
type piece struct {
	groups []crowd.Group
	rows   int
	isMass bool
}

func (p piece) low() float64  { return p.groups[0].Value }
func (p piece) high() float64 { return p.groups[len(p.groups)-1].Value }

// fitNumbers returns a marginal that holds no value of fewer than least people. It keeps the point masses, and fills
// the gaps between other values. If it is to be exact it takes no new values, unless many rows have rare ones.
func fitNumbers(values []float64, people []int32, least int, exact bool) (m Marginal) {
	c := cutter{least, len(values), crowd.Tally(values, people, least)}
	blanks, rare := 0, 0
	if c.groups[0].Value == invariants.Blank {
		blanks, c.groups = c.groups[0].Rows, c.groups[1:]
	}
	if crowd.Count(c.groups, least) < least {
		return levels([]float64{invariants.Blank}, []int{len(values)})
	}
	var distinct []float64
	for _, g := range c.groups {
		if distinct = append(distinct, g.Value); len(g.People) < least {
			rare += g.Rows
		}
	}
	if blanks > 0 {
		m.add(invariants.Blank, invariants.Blank, blanks)
		m.Decimals = []int{0}
	}
	exact = exact && 10*rare <= len(values)-blanks
	pieces := c.cut(exact, blanks)
	for i, p := range pieces {
		low, high := c.ends(pieces, i)
		m.add(low, high, p.rows)
		first, _ := slices.BinarySearch(distinct, p.low())
		m.Decimals = append(m.Decimals, usualPlaces(distinct[first:][:len(p.groups)]))
	}
	if !exact {
		m.measurePrecision(distinct)
	}
	if exact || m.Places == frame.AnyPlaces || usualPlaces(distinct) == m.Places || m.Step > 1.5*math.Pow10(-m.Places) {
		m.Decimals = nil
	}
	return m
}

// cut returns the pieces in order.
func (c *cutter) cut(exact bool, below int) (pieces []piece) {
	isMass := func(g crowd.Group) bool { return len(g.People) >= c.least && (exact || g.Rows >= max(3, c.rows/1000)) }
	// Between two masses, the rows of too few people join the nearer.
	for first, end := 0, 0; first < len(c.groups); first = end {
		for end = first + 1; !isMass(c.groups[first]) && end < len(c.groups) && !isMass(c.groups[end]); {
			end++
		}
		switch run := c.groups[first:end]; {
		case isMass(run[0]):
			pieces = append(pieces, piece{run, run[0].Rows, true})
		case !exact && crowd.Count(run, c.least) >= c.least:
			pieces = append(pieces, c.cutRun(first, end, below)...)
		default:
			for _, g := range run {
				if end == len(c.groups) || first > 0 && g.Value-c.groups[first-1].Value < c.groups[end].Value-g.Value {
					pieces[len(pieces)-1].rows += g.Rows
				} else {
					c.groups[end].Rows += g.Rows
				}
			}
			continue
		}
		below += rowsOf(c.groups[first:end])
	}
	if c.least > 1 {
		first, last := crowd.Reach(c.groups, c.least)
		for i := range pieces {
			inside := func(g crowd.Group) bool { return g.Value >= c.groups[first].Value && g.Value <= c.groups[last].Value }
			if p := &pieces[i]; slices.ContainsFunc(p.groups, inside) {
				p.groups = slices.DeleteFunc(slices.Clone(p.groups), func(g crowd.Group) bool { return !inside(g) })
			}
		}
	}
	return pieces
}

func rowsOf(groups []crowd.Group) (rows int) {
	for _, g := range groups {
		rows += g.Rows
	}
	return rows
}

// cutRun cuts the groups from first to end, which have so many rows below them.
func (c *cutter) cutRun(first, end, below int) (pieces []piece) {
	const bodyPieces = 256
	value := func(i int) float64 { return c.groups[max(0, min(i, len(c.groups)-1))].Value }
	// A value that stands far apart must not be joined to the others.
	isBreak := func(i int) bool { return value(i)-value(i-1) > 2*max(value(i-1)-value(i-9), value(i+8)-value(i)) }
	for i := first; i < end; first = i {
		// Pieces shrink towards the ends, so that tails keep their shape.
		rows, size := c.groups[i].Rows, min(max(3, min(c.rows/40, 20), c.rows/bodyPieces), min(below, c.rows-below)/3)
		for i++; i < end && (rows < size && !isBreak(i) || crowd.Count(c.groups[first:i], c.least) < c.least || crowd.Count(c.groups[i:end], c.least) < c.least); i++ {
			rows += c.groups[i].Rows
		}
		pieces, below = append(pieces, piece{c.groups[first:i], rows, false}), below+rows
	}
	return pieces
}

// ends stretches a piece halfway to its neighbours, unless that is far for its own size. Where people are protected, no end is a real value.
func (c *cutter) ends(pieces []piece, i int) (low, high float64) {
	p := pieces[i]
	if low, high = p.low(), p.high(); p.isMass {
		return low, high
	}
	before, after := pieces[max(i-1, 0)].high(), pieces[min(i+1, len(pieces)-1)].low()
	before, after = min(before, low), max(after, high)
	stretch := func(end, neighbour, inner, size float64) float64 {
		switch gap := math.Abs(neighbour - end); {
		case gap > 100*size, gap == 0:
			return c.between(end, inner, end)
		case gap > 4*size:
			return c.between(end, end+math.Copysign(4*size, neighbour-end), end+math.Copysign(2*size, neighbour-end))
		}
		return c.between(end, neighbour, end/2+neighbour/2)
	}
	if len(p.groups) > 1 {
		return stretch(low, before, p.groups[1].Value, after-low), stretch(high, after, p.groups[len(p.groups)-2].Value, high-before)
	} else if c.least == 1 || before < low && high < after && max(low-before, after-high) <= 100*min(low-before, after-high) {
		return stretch(low, before, low, after-low), stretch(high, after, high, high-before)
	}
	// A value that is left alone gets a short stretch on the side of its nearer neighbour.
	side := cmp.Or(before-low, after-high, -math.Abs(low), 1)
	if high < after && after-high < math.Abs(side) {
		side = after - high
	}
	near, far := c.between(low, low+side/8, 0), c.between(low+side/8, low+side/4, 0)
	return min(near, far), max(near, far)
}

// between returns a round number strictly between two, which tells neither. If no one is protected it returns plain.
func (c *cutter) between(a, b, plain float64) (x float64) {
	if c.least == 1 {
		return plain
	}
	for digits := range 17 {
		if x, _ = strconv.ParseFloat(strconv.FormatFloat(a/2+b/2, 'e', digits, 64), 64); math.Abs(x-(a/2+b/2)) < math.Abs(a/4-b/4) {
			break
		}
	}
	return x
}
