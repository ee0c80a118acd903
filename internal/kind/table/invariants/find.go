package invariants

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

const (
	// fewValues is the most distinct values of a column that takes no others in samples.
	fewValues = 20
	// mostChecks is the most rules that drop draws. Many more would leave none.
	mostChecks = 16
)

// column is what the search knows of one, or of a view of one.
type column struct {
	*frame.Column
	index  int
	view   View
	values []float64
	// distinct is sorted, and counts has the rows of each. Neither has Blank.
	distinct []float64
	counts   []int
	blanks   int
	// codes numbers each row's level, in their order and with Blank first.
	codes []int32
	// mean is that of the filled cells, and places the decimals that they need.
	mean   float64
	places int
}

// search is the state of Find.
type search struct {
	ctx context.Context
	// rows has each person's rows together.
	rows   *mat.Dense
	people People
	// columns has those that vary.
	columns []*column
	found   Set
	checks  int
	// inputs has, for each column that rules set, those that it is set from.
	inputs map[int][]int
	// functions lists, as a column and then its inputs, those that others are known to decide.
	functions [][]int
	// proof is the evidence, in nats, that a rule needs. Chance then gives a false one in fewer than 1 of 1,000 tables.
	proof float64
}

// Find returns the rules of a table. They hold nothing that too few people have.
func Find(ctx context.Context, table *frame.Table, people People) (Set, error) {
	s := &search{ctx: ctx, inputs: map[int][]int{}}
	s.rows, s.people = people.gather(table.Values)
	for j := range table.Columns {
		if c := newColumn(&table.Columns[j], j, mat.Col(nil, j, s.rows)); c.levels() > 1 && c.Kind != frame.Identifier && ctx.Err() == nil {
			s.columns = append(s.columns, c)
		}
	}
	s.proof = math.Log(1000 * float64(len(s.columns)*len(s.columns)))
	// Formulas come before lists of values, since they say more and hold no one's values.
	for _, find := range []func(){s.findSums, s.findProducts, s.findRegions, s.findLookups, s.findOrders, s.findDays, s.findUnequals, s.findCombinations} {
		if ctx.Err() == nil {
			find()
		}
	}
	return s.sorted(), ctx.Err()
}

func newColumn(of *frame.Column, index int, values []float64) *column {
	c := &column{Column: of, index: index, values: values, codes: make([]int32, len(values))}
	c.distinct, c.counts = frame.Tally(values)
	for i, x := range values {
		code, _ := slices.BinarySearch(c.distinct, x)
		c.codes[i] = int32(code)
	}
	if c.distinct[0] == Blank {
		c.blanks, c.distinct, c.counts = c.counts[0], c.distinct[1:], c.counts[1:]
	}
	for i, x := range c.distinct {
		c.mean += x * (float64(c.counts[i]) / float64(len(values)-c.blanks))
	}
	c.places = frame.Places(c.distinct)
	return c
}

func (c *column) levels() int { return len(c.distinct) + min(1, c.blanks) }

// rowsLike returns the number of rows that have the value of one.
func (c *column) rowsLike(row int) int {
	if c.values[row] == Blank {
		return c.blanks
	}
	return c.counts[int(c.codes[row])-min(1, c.blanks)]
}

// isAmount is true of a column that can be added up and compared.
func (c *column) isAmount() bool {
	return (c.Kind == frame.Number && c.Width == 0 || c.Kind == frame.Date) && c.view == Itself && len(c.distinct) > 1
}

// isMeasure is true of an amount that has too many values to be a category in disguise.
func (c *column) isMeasure() bool { return c.isAmount() && len(c.distinct) > 2*fewValues }

// isPooled is true of the level that stands for all the rare ones. It decides nothing.
func (c *column) isPooled(x float64) bool {
	return c.Kind == frame.Category && c.view == Itself && x != Blank && c.Format(x) == frame.Pooled
}

// isDiscrete is true of a column whose values recur.
func (c *column) isDiscrete() bool {
	return 3*c.levels() <= len(c.values) && c.levels() <= frame.MaxLevels
}

// where returns the columns that pass a test.
func (s *search) where(test func(c *column) bool) []*column {
	return slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return !test(c) })
}

// affordable returns the first of some columns: as many as can be searched in pairs, whatever the size of the table.
func (s *search) affordable(columns []*column) []*column {
	const mostColumns, mostCells = 100, 1e8
	return columns[:min(len(columns), mostColumns, int(math.Sqrt(mostCells/float64(len(s.people.Of)))))]
}

// canSet reports whether no rule sets a column yet, and some others don't depend on it.
func (s *search) canSet(column int, from ...int) bool {
	_, taken := s.inputs[column]
	return !taken && !reaches(s.inputs, from, column)
}

// add takes a rule, which sets its column if it asks to and can. It reports false if there are too many that don't.
func (s *search) add(r Rule) bool {
	if r.Derives && s.canSet(r.Column, r.From...) {
		s.inputs[r.Column] = slices.Clone(r.From)
	} else if s.checks < mostChecks {
		r.Derives, r.Learned, s.checks = false, false, s.checks+1
	} else {
		return false
	}
	s.found = append(s.found, r)
	return true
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

// sorted returns the rules in an order in which they can be applied: those that only check come last.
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
	return slices.SortedStableFunc(slices.Values(s.found), func(a, b Rule) int { return cmp.Compare(turn(a), turn(b)) })
}
