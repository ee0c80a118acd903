// Package invariants finds what holds in every row of a table, and makes it hold in every sample.
//
// Where it can, a rule derives a column from others, so that the nets needn't learn it. Any other is checked,
// and a draw that breaks it is dropped.
package invariants

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Blank stands for a blank cell in the rows that rules work on. Unlike NaN it sorts, equals itself and fits in JSON.
const Blank = -math.MaxFloat64

// Kind is a kind of rule. Checkpoints store these words.
type Kind string

const (
	// Lookup: where column From[0] is Keys[i], Column is Values[i].
	Lookup Kind = "lookup"
	// Sum: Column is the sum of Weights times the columns From, plus a remainder from Least to Most.
	// That one column is at most another is a Sum too. A blank counts as 0, and frees the remainder.
	Sum Kind = "sum"
	// OneHot: exactly one of the columns From is 1, and the others are 0. Column is the first of them.
	OneHot Kind = "one-hot"
)

// Rule is one fact about every row. Columns are named by their index.
type Rule struct {
	Kind   Kind  `json:"kind"`
	Column int   `json:"column"`
	From   []int `json:"from"`
	// Derives is true if Column is computed. The nets then learn a Sum's remainder, or which of a OneHot is 1, in its place.
	Derives bool `json:"derives,omitempty"`
	// Learned has the nets learn a Lookup's Column all the same, since its few groups are hard to see in its key's many values.
	Learned bool      `json:"learned,omitempty"`
	Keys    []float64 `json:"keys,omitempty"`
	// Values, in a Sum, are the only ones that Column may take, if it has few. Otherwise Range bounds it.
	Values  []float64 `json:"values,omitempty"`
	Range   []float64 `json:"range,omitempty"`
	Weights []float64 `json:"weights,omitempty"`
	Least   float64   `json:"least,omitempty"`
	Most    float64   `json:"most,omitempty"`
	// Places is the number of decimals to which a Sum is rounded.
	Places int `json:"places,omitempty"`
}

// Set is a table's rules. Each comes after those that derive its inputs.
type Set []Rule

// parts returns a Sum without its remainder, and whether none of them is blank.
func (r *Rule) parts(row []float64) (sum float64, whole bool) {
	whole = true
	for i, j := range r.From {
		if row[j] == Blank {
			whole = false
		} else {
			sum += r.Weights[i] * row[j]
		}
	}
	return sum, whole
}

// remainder also reports whether the row has all of the Sum's cells.
func (r *Rule) remainder(row []float64) (x float64, whole bool) {
	if row[r.Column] == Blank {
		return Blank, false
	}
	sum, whole := r.parts(row)
	return frame.Round(row[r.Column]-sum, r.Places), whole
}

// Reduce writes the row that the nets learn. A column that is wholly derived becomes a constant.
func (s Set) Reduce(dst, row []float64) {
	copy(dst, row)
	for i := range s {
		switch r := &s[i]; {
		case !r.Derives:
		case r.Kind == Lookup && !r.Learned:
			dst[r.Column] = 0
		case r.Kind == Sum:
			dst[r.Column], _ = r.remainder(row)
		case r.Kind == OneHot:
			for _, j := range r.From {
				dst[j] = 0
			}
			dst[r.Column] = float64(slices.IndexFunc(r.From, func(j int) bool { return row[j] == 1 }))
		}
	}
}

// Restore undoes Reduce in place, and reports whether the row keeps every rule.
func (s Set) Restore(row []float64) bool {
	for i := range s {
		if !s[i].restore(row) {
			return false
		}
	}
	return true
}

func (r *Rule) restore(row []float64) bool {
	value := &row[r.Column]
	switch r.Kind {
	case OneHot:
		hot := *value
		for i, j := range r.From {
			if row[j] = 0; float64(i) == hot {
				row[j] = 1
			}
		}
		return true
	case Lookup:
		i, found := slices.BinarySearch(r.Keys, row[r.From[0]])
		if found && r.Derives {
			*value = r.Values[i]
		}
		return found && *value == r.Values[i]
	}
	if *value == Blank {
		return true
	}
	sum, whole := r.parts(row)
	remainder := frame.Round(*value-sum, r.Places)
	if r.Derives {
		remainder, *value = *value, frame.Round(*value+sum, r.Places)
	}
	_, known := slices.BinarySearch(r.Values, *value)
	return (!whole || remainder >= r.Least && remainder <= r.Most) && (known || r.Values == nil) && *value >= r.Range[0] && *value <= r.Range[1]
}

// Part reports whether two values of a column put their rows in different groups of a Learned lookup.
func (s Set) Part(column int, a, b float64) bool {
	return slices.ContainsFunc(s, func(r Rule) bool {
		if !r.Learned || r.From[0] != column {
			return false
		}
		i, foundA := slices.BinarySearch(r.Keys, a)
		j, foundB := slices.BinarySearch(r.Keys, b)
		return foundA && foundB && r.Values[i] != r.Values[j]
	})
}

// Check checks rules from a file, for rows of so many columns.
func (s Set) Check(width int) error {
	for i, r := range s {
		inside := !slices.ContainsFunc(append([]int{r.Column}, r.From...), func(j int) bool { return j < 0 || j >= width })
		complete := map[Kind]bool{Lookup: len(r.Keys) == len(r.Values), Sum: len(r.Weights) == len(r.From) && len(r.Range) == 2, OneHot: true}
		if !inside || len(r.From) == 0 || !complete[r.Kind] {
			return fmt.Errorf("its rule %d doesn't fit its columns", i+1)
		}
	}
	return nil
}

// Describe returns each rule in words.
func (s Set) Describe(columns []frame.Column) (phrases []string) {
	for _, r := range s {
		name, from := columns[r.Column].Name, make([]string, len(r.From))
		for i, j := range r.From {
			from[i] = columns[j].Name
		}
		switch {
		case r.Kind == Lookup:
			phrases = append(phrases, from[0]+" decides "+name)
		case r.Kind == OneHot:
			phrases = append(phrases, "exactly one of "+tabular.List(from, 8)+" is 1")
		case r.isOrder() && r.Least > 0:
			phrases = append(phrases, from[0]+" < "+name)
		case r.isOrder():
			phrases = append(phrases, from[0]+" ≤ "+name)
		default:
			phrases = append(phrases, name+" = "+r.formula(from))
		}
	}
	return phrases
}

func (r *Rule) isOrder() bool {
	return slices.Equal(r.Weights, []float64{1}) && r.Least >= 0 && r.Most > r.Least
}

func (r *Rule) formula(names []string) string {
	var terms []string
	for i, w := range r.Weights {
		// A weight other than ±1 only turns a number into a date's unit.
		terms = append(terms, map[bool]string{true: "+ ", false: "− "}[w > 0]+names[i])
	}
	if r.Least != r.Most && r.Most-r.Least > 1e-9*math.Abs(r.Range[1]) {
		terms = append(terms, fmt.Sprintf("+ (%.6g to %.6g)", r.Least, r.Most))
	} else if math.Abs(r.Least) > 1e-9*math.Abs(r.Range[1]) {
		terms = slices.Insert(terms, 0, fmt.Sprintf("%.6g", r.Least))
	}
	return strings.TrimPrefix(strings.Join(terms, " "), "+ ")
}
