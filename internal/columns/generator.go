package columns

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// Generator draws rows of the data. It serves one goroutine.
type Generator struct {
	Sampler   *gan.Sampler
	Weights   []float64
	Transform Transform
	Filter    Filter
}

// Filter keeps the rows that meet some conditions. The zero value keeps all.
type Filter struct {
	conditions []frame.Condition
	// share is about that of the draws that meet them.
	share float64
}

var errEnough = errors.New("there are enough rows")

// draws hands use one row after another, until it returns errEnough.
func (g Generator) draws(seed uint64, use func(row []float64) error) error {
	err := g.Sampler.Stream(g.Weights, math.MaxInt, seed, g.Transform.Decoder(seed, use))
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// Where returns the generator's filter with more conditions, each NAME=VALUE. It refuses those that a trial finds no row for.
func (g Generator) Where(texts []string) (Filter, error) {
	const enough, mostTried, mostValues = 100, 300_000, 5_000_000
	conditions := slices.Clone(g.Filter.conditions)
	for _, text := range texts {
		c, err := frame.ParseCondition(g.Transform.Typed(), text)
		if err != nil {
			return Filter{}, err
		}
		conditions = append(conditions, c)
	}
	tried, found, met := 0, 0, make([]bool, len(conditions))
	err := g.draws(0, func(row []float64) error {
		for i, c := range conditions {
			met[i] = met[i] || c.Holds(row)
		}
		if tried++; frame.AllHold(conditions, row) {
			found++
		}
		if found == enough || tried == min(mostTried, mostValues/len(row)) {
			return errEnough
		}
		return nil
	})
	if i := slices.Index(met, false); err == nil && i >= 0 {
		err = fmt.Errorf("none of %d draws has %s; ask for a value that is common in the table", tried, conditions[i].Text)
	} else if err == nil && found == 0 {
		err = fmt.Errorf("none of %d draws has %s at once, though some have each; leave a condition out", tried, Filter{conditions: conditions})
	}
	return Filter{conditions, float64(found) / float64(tried)}, err
}

func (f Filter) String() string {
	var texts []string
	for _, c := range f.conditions {
		texts = append(texts, c.Text)
	}
	return strings.Join(texts, " and ")
}

// Check refuses a number of rows that would take minutes to find.
func (f Filter) Check(n int) error {
	const rare, mostDraws = 0.005, 5e6
	if most := int(mostDraws * f.share); f.conditions != nil && f.share < rare && n > most {
		return fmt.Errorf("only about 1 draw in %.0f has %s, so %d rows would take long; ask for at most %d with -n", 1/f.share, f, n, most)
	}
	return nil
}

// Stream hands use each of n rows in turn, in the same memory.
func (g Generator) Stream(n int, seed uint64, use func(row []float64) error) error {
	if err := g.Filter.Check(n); err != nil || n == 0 {
		return err
	}
	typed, done := g.Transform.Typed(), 0
	return g.draws(seed, func(row []float64) error {
		if !frame.AllHold(g.Filter.conditions, row) {
			return nil
		}
		for j := range typed {
			if typed[j].Kind == frame.Identifier {
				row[j] = typed[j].FirstID + float64(done)
			}
		}
		err := use(row)
		if done++; err == nil && done == n {
			return errEnough
		}
		return err
	})
}

// Sample returns the rows of Stream.
func (g Generator) Sample(n int, seed uint64) (*mat.Dense, error) {
	// This keeps a mistyped count from exhausting memory.
	const mostValues = 1 << 28
	width := len(g.Transform.Columns)
	if most := mostValues / width; n < 1 || n > most {
		return nil, fmt.Errorf("can't draw %d samples at once; ask for 1 to %d, or stream more with WriteSamples", n, most)
	}
	values := make([]float64, 0, n*width)
	if err := g.Stream(n, seed, func(row []float64) error {
		values = append(values, row...)
		return nil
	}); err != nil {
		return nil, err
	}
	return mat.NewDense(n, width, values), nil
}
