package tabular

import (
	"fmt"
	"math"
)

// ends holds a column's two lowest and two highest distinct values.
type ends struct{ lowest, low, high, highest float64 }

func (e *ends) add(x float64) {
	if x < e.low && x != e.lowest {
		e.lowest, e.low = min(x, e.lowest), max(x, e.lowest)
	}
	if x > e.high && x != e.highest {
		e.highest, e.high = max(x, e.highest), min(x, e.highest)
	}
}

// stray returns a value that is further from all others than several times their range.
func (e ends) stray() (x float64, found bool) {
	const far = 5
	switch {
	case e.low > e.high:
		// With two values, neither is the odd one.
		return 0, false
	case e.highest-e.high > far*(e.high-e.lowest):
		return e.highest, true
	}
	return e.lowest, e.low-e.lowest > far*(e.highest-e.low)
}

// strays returns remarks on values such as a code of −999, or 391 for 39.1. They are numbers, so they stay.
func (t *Table) strays() []string {
	const fewestRows, mostNamed = 30, 3
	width, inf := len(t.Names), math.Inf(1)
	if len(t.Values) < fewestRows*width {
		return nil
	}
	columns := make([]ends, width)
	for j := range columns {
		columns[j] = ends{inf, inf, -inf, -inf}
	}
	for rows := t.Values; len(rows) > 0; rows = rows[width:] {
		for j := range columns {
			columns[j].add(rows[j])
		}
	}
	var found []string
	for j, e := range columns {
		if x, isStray := e.stray(); isStray {
			found = append(found, fmt.Sprintf("%v in %s", x, t.Names[j]))
		}
	}
	if found == nil {
		return nil
	}
	return []string{"far from all other values: " + List(found, mostNamed) + " (correct a typo, and empty a code for a missing value)"}
}
