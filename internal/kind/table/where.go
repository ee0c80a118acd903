package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/settings"
)

// filter keeps the rows that meet some conditions. The zero value keeps all.
type filter struct {
	conditions []frame.Condition
	// share is about that of the draws that meet them.
	share float64
}

// Where refuses conditions that a trial finds no row for.
func (c *codec) Where(draws kind.Draws, texts []string) (kind.Codec, error) {
	const enough, mostTried, mostValues = 100, 300_000, 5_000_000
	f := filter{conditions: slices.Clone(c.filter.conditions)}
	for _, text := range texts {
		condition, err := frame.ParseCondition(c.Columns, text)
		if err != nil {
			return nil, err
		}
		f.conditions = append(f.conditions, condition)
	}
	tried, found, met := 0, 0, make([]bool, len(f.conditions))
	for row, err := range c.decoded(draws) {
		if err != nil {
			return nil, err
		}
		for i, condition := range f.conditions {
			met[i] = met[i] || condition.Holds(row)
		}
		if tried++; frame.AllHold(f.conditions, row) {
			found++
		}
		if found == enough || tried == min(mostTried, mostValues/len(row)) {
			break
		}
	}
	if i := slices.Index(met, false); i >= 0 {
		return nil, fmt.Errorf("none of %d draws has %s; ask for a value that is common in the table", tried, f.conditions[i].Text)
	} else if found == 0 {
		return nil, fmt.Errorf("none of %d draws has %s at once, though some have each; leave a condition out", tried, f)
	}
	f.share = float64(found) / float64(tried)
	narrowed := *c
	narrowed.filter = f
	return &narrowed, nil
}

func (f filter) String() string {
	var texts []string
	for _, c := range f.conditions {
		texts = append(texts, c.Text)
	}
	return strings.Join(texts, " and ")
}

// check refuses a number of rows that would take minutes to find.
func (f filter) check(n int) error {
	const rare, mostDraws = 0.005, 5e6
	if most := int(mostDraws * f.share); f.conditions != nil && f.share < rare && n > most {
		return settings.Errorf("n", "only about 1 draw in %.0f has %s, so %d rows would take long; ask for at most %d with -n", 1/f.share, f, n, most)
	}
	return nil
}
