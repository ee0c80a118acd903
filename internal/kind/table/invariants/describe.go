package invariants

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Describe returns each rule in words. Past the first few orders, it only counts them.
func (s Set) Describe(columns []frame.Column) (phrases []string) {
	const mostSaid = 8
	orders, omitted := 0, 0.0
	for _, r := range s {
		if r.isOrder() {
			orders++
		}
		if (!r.isOrder() || orders <= mostSaid) && !r.isPlain(columns) {
			phrases = append(phrases, r.describe(columns))
		}
		omitted = max(omitted, r.Omitted)
	}
	if orders > mostSaid {
		phrases = append(phrases, fmt.Sprintf("%d such orders in all", orders))
	}
	if omitted > 0 {
		phrases = append(phrases, fmt.Sprintf("no combination that few people have (%g %% of the rows do)", omitted))
	}
	return phrases
}

// isPlain is true of a rule that a column's spelling shows: a month has no day, and a sentinel no date.
func (r *Rule) isPlain(columns []frame.Column) bool {
	c := &columns[r.Column]
	if r.View == Day && len(r.From) == 0 {
		return c.Format(0) == c.Format(frame.Day)
	}
	return len(r.From) == 1 && columns[r.From[0]].Part != nil && columns[r.From[0]].Part.Of == r.Column && r.View == Filled
}

func (r *Rule) describe(columns []frame.Column) string {
	name, from := r.View.of(columns[r.Column].Name), make([]string, len(r.From))
	for i, j := range r.From {
		from[i] = r.KeyView.of(columns[j].Name)
	}
	all := strings.Join(from, " and ")
	switch {
	case r.Kind == OneHot:
		return "exactly one of " + tabular.List(from, 8) + " is 1"
	case r.Kind == Unequal:
		return all + " ≠ " + name
	case r.Kind == Region:
		return name + " follows from " + all
	case r.Kind == Product:
		return name + " = " + r.product(from)
	case r.isOrder() && r.Least > 0:
		return all + " < " + name
	case r.isOrder():
		return all + " ≤ " + name
	case r.Kind == Sum:
		return name + " = " + r.sum(from)
	case len(from) == 0:
		return name + " is one of " + r.days()
	case r.Weights != nil:
		return "only some pairs of " + all + " and " + name
	case len(from) == 1:
		return all + " decides " + name
	}
	return all + " decide " + name
}

func (r *Rule) isOrder() bool {
	return r.Kind == Sum && slices.Equal(r.Weights, []float64{1}) && r.Least >= 0 && r.Most > r.Least
}

func (r *Rule) sum(names []string) string {
	var terms []string
	for i, w := range r.Weights {
		// A weight other than ±1 only turns a number into a date's unit.
		terms = append(terms, map[bool]string{true: "+ ", false: "− "}[w > 0]+names[i])
	}
	noise := 1e-9 * min(1, math.Abs(r.Range[1]))
	if r.Most-r.Least > noise {
		terms = append(terms, fmt.Sprintf("+ (%.6g to %.6g)", r.Least, r.Most))
	} else if math.Abs(r.Least) > noise {
		terms = slices.Insert(terms, 0, fmt.Sprintf("%.6g", r.Least))
	}
	return strings.TrimPrefix(strings.Join(terms, " "), "+ ")
}

func (r *Rule) product(names []string) string {
	factor, above, below := r.Factor, "", ""
	for i, name := range names {
		if shift := r.Shifts[i]; shift > 0 {
			name = fmt.Sprintf("(%g + %s)", shift, name)
		} else if shift < 0 {
			name, factor = fmt.Sprintf("(%g − %s)", -shift, name), -factor
		}
		if math.Abs(r.Weights[i]) == 2 {
			name += "²"
		}
		if r.Weights[i] > 0 {
			above += " × " + name
		} else {
			below += " / " + name
		}
	}
	return strings.TrimPrefix(fmt.Sprintf("%.6g%s%s", factor, above, below), "1 × ")
}

func (r *Rule) days() string {
	var days []string
	for _, day := range r.Values {
		switch {
		case day == Blank:
		case r.View == Weekday:
			days = append(days, fmt.Sprintf("%.3s", time.Weekday(day)))
		case day == lastDay:
			days = append(days, "last")
		default:
			days = append(days, fmt.Sprint(day))
		}
	}
	return "(" + tabular.List(days, 7) + ")"
}
