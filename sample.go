package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/columns"
)

// Sample returns n draws from the trained generator, in the data's units and
// with the columns of r.Data. A longer sample of a seed starts with the shorter one, and
// the run's own seed gives the rows of samples.csv. Goroutines may call it at once.
// Draws are independent, but that those of a table share its columns' distributions out among blocks of about 10,000.
//
// With Config.AllColumns a blank is NaN, a category is an index, and a date is seconds since 1970. [Result.Format] spells them.
func (r *Result) Sample(n int, seed uint64) (*mat.Dense, error) {
	g, err := r.generator()
	if err != nil {
		return nil, err
	}
	rows, err := g.Sample(n, seed)
	if err != nil {
		return nil, err
	}
	return r.asNumbers(rows), nil
}

// asNumbers gives dates such as 20240131 their own digits again, in place.
func (r *Result) asNumbers(rows *mat.Dense) *mat.Dense {
	typed := r.transform.Typed()
	rows.Apply(func(_, j int, x float64) float64 { return typed[j].AsNumber(x) }, rows)
	return rows
}

// Format returns a value that Sample gave in a column, counted from 0, as the table's file would have it.
func (r *Result) Format(column int, value float64) string {
	return r.transform.Typed()[column].FormatNumber(value)
}

// Kinds returns "number", "category", "date" or "id" for each column.
func (r *Result) Kinds() (kinds []string) {
	for _, c := range r.transform.Typed() {
		kinds = append(kinds, string(c.Kind))
	}
	return kinds
}

// Rules returns, in words, what held in every row of a table and so holds in every sample.
func (r *Result) Rules() []string {
	if r.transform.Ranks == nil {
		return nil
	}
	return r.transform.Ranks.Rules.Describe(r.transform.Typed())
}

// Where returns a copy of r whose Sample and WriteSamples give only rows that meet all the conditions.
// Each is NAME=VALUE, with the value as samples.csv has it. It refuses conditions that the generator seldom or never meets.
func (r *Result) Where(conditions ...string) (*Result, error) {
	g, err := r.generator()
	if err != nil {
		return nil, err
	}
	narrowed := *r
	if narrowed.filter, err = g.Where(conditions); err != nil {
		return nil, err
	}
	return &narrowed, nil
}

// WriteSamples writes the draws of Sample as CSV with a header, in constant memory.
// If ctx ends first, it stops after a whole row and returns ctx's error.
func (r *Result) WriteSamples(ctx context.Context, w io.Writer, n int, seed uint64) error {
	g, err := r.generator()
	if err != nil {
		return err
	} else if n < 0 {
		return fmt.Errorf("can't draw %d samples; ask for 0 or more", n)
	}
	if err := g.Filter.Check(n); err != nil {
		return &ConfigError{"n", err.Error()}
	}
	out, err := g.Transform.NewWriter(w)
	if err != nil {
		return err
	}
	err = g.Stream(n, seed, func(row []float64) error { return cmp.Or(out.Write(row), ctx.Err()) })
	return cmp.Or(out.Flush(), err)
}

func (r *Result) generator() (g columns.Generator, err error) {
	if r.weights == nil {
		return g, errors.New("the Result has no weights; get one from Train or Open")
	}
	s := r.settings()
	if err := s.CheckGenerator(s.Call); err != nil {
		return g, err
	}
	model := s.Model(r.transform.NetColumns())
	weights, _, err := model.Weights()
	if err != nil {
		return g, err
	}
	if g.Weights, err = r.weights.Average(weights); err != nil {
		return g, fmt.Errorf("the generator is not the one that was trained: %w", err)
	}
	g.Transform, g.Filter = r.transform, r.filter
	g.Sampler, err = model.Sampler()
	return g, err
}
