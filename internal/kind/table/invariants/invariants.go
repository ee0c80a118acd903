// Package invariants finds what holds in every row of a table, and makes it hold in every sample.
//
// A rule is kept in one of three ways. Where it can, it derives a column from others, so that the nets needn't learn it.
// Otherwise the nets learn the column, and the rule mends the draws that break it. Failing that, such draws are dropped.
package invariants

import (
	"fmt"
	"math"
	"slices"
)

// Blank stands for a blank cell in the rows that rules work on. Unlike NaN it sorts, equals itself and fits in JSON.
const Blank = -math.MaxFloat64

// unbounded is the bound of what has none. Among a Lookup's Values it stands for any value.
const unbounded = math.MaxFloat64

// Kind is a kind of rule. Checkpoints store these words.
type Kind string

const (
	// Lookup: the columns From, of which there are up to two, and Column take only some combinations. Keys has those
	// of From one after another, in order, and Values those of Column. If a key recurs, Weights has each one's rows.
	Lookup Kind = "lookup"
	// Sum: Column is the sum of Weights times the columns From, plus a remainder from Least to Most.
	// That one column is at most another is a Sum too. A blank counts as 0, and frees the remainder.
	Sum Kind = "sum"
	// Product: Column is Factor times the columns From, each plus its Shifts and to the power of its Weights.
	// A blank or a division by 0 frees it.
	Product Kind = "product"
	// OneHot: exactly one of the columns From is 1, and the others are 0. Column is the first of them.
	OneHot Kind = "one-hot"
	// Unequal: Column differs from From[0]. Of categories, level Keys[i] of that one is level Values[i] of Column.
	Unequal Kind = "unequal"
	// Region: Column has the value of the cell, of Cuts or of Borders, in which the columns From lie.
	// A blank frees it, and so does its being one of Values.
	Region Kind = "region"
)

// Rule is one fact about every row. Columns are named by their index.
type Rule struct {
	Kind   Kind  `json:"kind"`
	Column int   `json:"column"`
	From   []int `json:"from"`
	// View is what a Lookup sees of Column, and KeyView what it sees of From.
	View    View `json:"view,omitempty"`
	KeyView View `json:"key_view,omitempty"`
	// Derives is true if the rule sets Column. The nets then learn a Sum's remainder, or which of a OneHot is 1, in its place.
	Derives bool `json:"derives,omitempty"`
	// Learned has the nets learn Column all the same, and the rule only mend it.
	Learned bool      `json:"learned,omitempty"`
	Keys    []float64 `json:"keys,omitempty"`
	// Values, in a Sum, are the only ones that Column may take, if it has few. Range bounds a Column that is computed.
	Values  []float64 `json:"values,omitempty"`
	Range   []float64 `json:"range,omitempty"`
	Weights []float64 `json:"weights,omitempty"`
	Least   float64   `json:"least,omitempty"`
	Most    float64   `json:"most,omitempty"`
	Factor  float64   `json:"factor,omitempty"`
	Shifts  []float64 `json:"shifts,omitempty"`
	// Omitted is the percentage of the real rows whose combination a Lookup lacks, since too few people have it.
	Omitted float64 `json:"omitted,omitempty"`
	// Places is the number of decimals to which a Sum or a Product is rounded.
	Places  int      `json:"places,omitempty"`
	Cuts    Cuts     `json:"cuts,omitempty"`
	Borders *Borders `json:"borders,omitempty"`
}

// Set is a table's rules. Each comes after those that set its inputs.
type Set []Rule

// Reduce writes the row that the nets learn. A column that is wholly derived becomes a constant.
func (s Set) Reduce(dst, row []float64) {
	copy(dst, row)
	for i := range s {
		switch r := &s[i]; {
		case !r.Derives || r.Learned:
		case r.Kind == Sum:
			dst[r.Column], _ = r.remainder(row)
		case r.Kind == OneHot:
			for _, j := range r.From {
				dst[j] = 0
			}
			dst[r.Column] = float64(slices.IndexFunc(r.From, func(j int) bool { return row[j] == 1 }))
		default:
			dst[r.Column] = 0
		}
	}
}

// Restore undoes Reduce in place, mends what it can, and reports whether the row keeps every rule. random is uniform from 0 to 1.
func (s Set) Restore(row []float64, random func() float64) bool {
	return s.firstBroken(row, random) == nil
}

func (s Set) firstBroken(row []float64, random func() float64) *Rule {
	for i := range s {
		if !s[i].restore(row, random) {
			return &s[i]
		}
	}
	return nil
}

func (r *Rule) restore(row []float64, random func() float64) bool {
	switch r.Kind {
	case Lookup:
		return r.restoreLookup(row, random)
	case OneHot:
		return r.restoreOneHot(row)
	case Product:
		return r.restoreProduct(row)
	case Unequal:
		return !r.areEqual(row)
	case Region:
		return r.restoreRegion(row)
	}
	return r.restoreSum(row)
}

func (r *Rule) inRange(x float64) bool { return x >= r.Range[0] && x <= r.Range[1] }

// IsKey reports whether a rule looks up the values of a column, so that it can't take new ones.
func (s Set) IsKey(column int) bool {
	return slices.ContainsFunc(s, func(r Rule) bool { return r.Kind == Lookup && r.KeyView == Itself && slices.Contains(r.From, column) })
}

// Part reports whether two values of a column decide different values of a column that is Learned.
func (s Set) Part(column int, a, b float64) bool {
	return slices.ContainsFunc(s, func(r Rule) bool {
		if r.Kind != Lookup || !r.Learned || r.Weights != nil || r.KeyView != Itself || len(r.From) != 1 || r.From[0] != column {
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
		outside := slices.ContainsFunc(r.columns(), func(j int) bool { return j < 0 || j >= width })
		if outside || !r.isComplete() {
			return fmt.Errorf("its rule %d doesn't fit its columns", i+1)
		}
	}
	return nil
}

func (r *Rule) columns() []int { return append([]int{r.Column}, r.From...) }

func (r *Rule) isComplete() bool {
	n, ranged := len(r.From), len(r.Range) == 2
	switch r.Kind {
	case Lookup:
		weighed := r.Weights == nil || len(r.Weights) == len(r.Values)
		return n <= 2 && len(r.Keys) == n*len(r.Values) && weighed && (r.View == Itself || !r.Derives || ranged)
	case Sum:
		return n > 0 && len(r.Weights) == n && ranged
	case Product:
		return len(r.Weights) == n && len(r.Shifts) == n && ranged
	case Unequal:
		return n == 1 && len(r.Keys) == len(r.Values)
	case Region:
		return r.Borders == nil && r.Cuts.fit(r.From) || r.Borders != nil && r.Borders.fit(r.From)
	}
	return r.Kind == OneHot && n > 0
}
