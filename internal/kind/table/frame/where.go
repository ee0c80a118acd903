package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Condition compares a column with a value, which may be a blank.
type Condition struct {
	// Text is the condition as it was given.
	Text     string
	index    int
	column   *Column
	operator string
	value    float64
	// onWall is true of a time without a zone, which is compared with each row's own clock.
	onWall bool
}

// ParseCondition reads NAME=VALUE, or the same with !=, <, <=, > or >=. The name and the value
// may have such signs of their own, so income=>50K asks for the level >50K.
func ParseCondition(columns []Column, text string) (Condition, error) {
	problem := fmt.Errorf("%q is not NAME=VALUE, or the same with !=, <, <=, > or >=", text)
	operators := []string{"=", "!=", "<=", ">=", "<", ">"}
	// The longest name wins, so that a column named age>50 is found beside age.
	var found *Condition
	for at := range text {
		k := slices.IndexFunc(operators, func(operator string) bool { return strings.HasPrefix(text[at:], operator) })
		if k < 0 {
			continue
		}
		j, err := tabular.Find(Names(columns), text[:at])
		if err != nil {
			if found == nil && !strings.ContainsAny(text[:at], "=!<>") {
				problem = err
			}
			continue
		}
		found = &Condition{Text: tabular.Printable(text), index: j, column: &columns[j], operator: operators[k]}
		problem = found.parseValue(text[at+len(operators[k]):])
	}
	if problem != nil {
		return Condition{}, problem
	}
	return *found, nil
}

func (c *Condition) parseValue(text string) (err error) {
	column := c.column
	if column.Kind == Identifier {
		return fmt.Errorf("column %q holds identifiers, which are made anew for each sample; choose rows by another column", column.Name)
	}
	if ranged := strings.ContainsAny(c.operator, "<>"); ranged && column.Kind == Category {
		return fmt.Errorf("column %q holds categories, which have no order; use = or !=, as in %q", column.Name, column.Name+"="+cmp.Or(column.Levels...))
	} else if c.value, err = column.Parse(text); err != nil {
		return err
	} else if ranged && math.IsNaN(c.value) {
		return fmt.Errorf("%s needs a %s after %s", c.Text, column.Kind, c.operator)
	}
	if column.Zones != nil && column.ownIndex(c.value) < 0 {
		wall, zone, err := column.parseDate(strings.TrimSpace(text))
		if c.onWall = err == nil && zone == ""; c.onWall {
			c.value = wall
		} else {
			c.value, _ = column.instant(c.value)
		}
	}
	return nil
}

// Holds reports whether a row meets the condition. A blank is in no range, and a value such as <0.5 is in one only if all that it may stand for is.
func (c Condition) Holds(row []float64) bool {
	x := row[c.index]
	if c.column.Zones != nil && !math.IsNaN(x) && c.column.ownIndex(x) < 0 {
		instant, p := c.column.period(x)
		if x = instant; c.onWall {
			x = plus(instant, p.Offset)
		}
	}
	if c.operator == "=" || c.operator == "!=" {
		same := cmp.Compare(x, c.value) == 0 && c.column.ownIndex(x) == c.column.ownIndex(c.value)
		return same == (c.operator == "=")
	}
	least, most := c.column.bounds(x)
	switch c.operator {
	case "<":
		return most < c.value
	case "<=":
		return most <= c.value
	case ">":
		return least > c.value
	}
	return least >= c.value
}

// AllHold reports whether a row meets every condition.
func AllHold(conditions []Condition, row []float64) bool {
	return !slices.ContainsFunc(conditions, func(c Condition) bool { return !c.Holds(row) })
}
