package frame

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Condition is that a column has a value, which may be a blank.
type Condition struct {
	// Text is the condition as it was given.
	Text   string
	column int
	value  float64
}

// ParseCondition reads NAME=VALUE. Either may have a = of its own, as in income=<=50K.
func ParseCondition(columns []Column, text string) (Condition, error) {
	problem := fmt.Errorf("%q is not NAME=VALUE", text)
	for at, letter := range text {
		if letter != '=' {
			continue
		}
		j, err := tabular.Find(Names(columns), text[:at])
		if err != nil {
			problem = err
			continue
		}
		if columns[j].Kind == Identifier {
			return Condition{}, fmt.Errorf("column %q holds identifiers, which are made anew for each sample; choose rows by another column", columns[j].Name)
		}
		value, err := columns[j].Parse(text[at+1:])
		return Condition{text, j, value}, err
	}
	return Condition{}, problem
}

// Holds reports whether a row meets the condition.
func (c Condition) Holds(row []float64) bool { return cmp.Compare(row[c.column], c.value) == 0 }

// AllHold reports whether a row meets every condition.
func AllHold(conditions []Condition, row []float64) bool {
	return !slices.ContainsFunc(conditions, func(c Condition) bool { return !c.Holds(row) })
}
