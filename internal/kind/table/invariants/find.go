package invariants

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// fewValues is the most distinct values of a column that takes no others in samples.
const fewValues = 20

// column is what the search knows of one.
type column struct {
	*frame.Column
	index  int
	values []float64
	// distinct is sorted, and counts has the rows of each. Neither has Blank.
	distinct []float64
	counts   []int
	blanks   int
	// mean is that of the filled cells, and places the decimals that they need.
	mean   float64
	places int
}

// search is the state of Find.
type search struct {
	rows *mat.Dense
	// columns has those that vary.
	columns []*column
	found   Set
	// inputs has, for each derived column, those that it is derived from.
	inputs map[int][]int
	// proof is the evidence, in nats, that a rule needs. Chance then gives a false one in fewer than 1 of 1,000 tables.
	proof float64
}

// Find returns the rules of some rows, in which blanks are Blank.
func Find(columns []frame.Column, rows *mat.Dense) Set {
	s := &search{rows: rows, inputs: map[int][]int{}}
	for j := range columns {
		if c := newColumn(&columns[j], j, mat.Col(nil, j, rows)); len(c.distinct)+min(1, c.blanks) > 1 {
			s.columns = append(s.columns, c)
		}
	}
	s.proof = math.Log(1000 * float64(len(s.columns)*len(s.columns)))
	s.findSums()
	s.findLookups()
	s.findOrders()
	return s.sorted()
}

func newColumn(of *frame.Column, index int, values []float64) *column {
	c := &column{Column: of, index: index, values: values}
	c.distinct, c.counts = frame.Tally(values)
	if c.distinct[0] == Blank {
		c.blanks, c.distinct, c.counts = c.counts[0], c.distinct[1:], c.counts[1:]
	}
	for i, x := range c.distinct {
		c.mean += x * (float64(c.counts[i]) / float64(len(values)-c.blanks))
	}
	c.places = frame.Places(c.distinct)
	return c
}

// isAmount is true of a column that can be added up and compared.
func (c *column) isAmount() bool {
	return (c.Kind == frame.Number && c.Width == 0 || c.Kind == frame.Date) && len(c.distinct) > 1
}

// add takes a rule. It derives its column only if it asks to, no other does, and its inputs don't depend on that column.
func (s *search) add(r Rule) {
	_, taken := s.inputs[r.Column]
	if r.Derives = r.Derives && !taken && !reaches(s.inputs, r.From, r.Column); r.Derives {
		s.inputs[r.Column] = r.From
	}
	s.found = append(s.found, r)
}

// reaches reports whether the edges lead from any of some nodes to another.
func reaches(edges map[int][]int, from []int, to int) bool {
	seen := map[int]bool{}
	for open := slices.Clone(from); len(open) > 0; open = open[1:] {
		if !seen[open[0]] {
			seen[open[0]], open = true, append(open, edges[open[0]]...)
		}
	}
	return seen[to]
}

// sorted puts the rules in an order in which they can be applied: those that only check come last.
func (s *search) sorted() Set {
	depths := map[int]int{}
	var depth func(j int) int
	depth = func(j int) int {
		if depths[j] == 0 {
			depths[j] = 1
			for _, input := range s.inputs[j] {
				depths[j] = max(depths[j], depth(input)+1)
			}
		}
		return depths[j]
	}
	turn := func(r Rule) int {
		if !r.Derives {
			return math.MaxInt
		}
		return depth(r.Column)
	}
	slices.SortStableFunc(s.found, func(a, b Rule) int { return cmp.Compare(turn(a), turn(b)) })
	return s.found
}
