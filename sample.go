package nashgan

import (
	"context"
	"errors"
	"fmt"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/columns"
)

// maxSampleValues keeps a mistyped count from exhausting memory.
const maxSampleValues = 1 << 28

// Sample returns n independent draws from the trained generator, in the data's units and
// with the columns of r.Data. A longer sample of a seed starts with the shorter one, and
// the run's own seed gives the rows of samples.csv. Goroutines may call it at once.
func (r *Result) Sample(n int, seed uint64) (*mat.Dense, error) {
	g, err := r.generator()
	if err != nil {
		return nil, err
	}
	return g.sample(n, seed)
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
	if err := data.WriteHeader(w, g.transform.Columns); err != nil {
		return err
	}
	var text []byte
	err = g.stream(n, seed, func(row []float64) error {
		if text = g.transform.AppendRow(text, row); len(text) < 1<<16 {
			return nil
		}
		if _, err := w.Write(text); err != nil {
			return err
		}
		text = text[:0]
		return ctx.Err()
	})
	if err == nil {
		_, err = w.Write(text)
	}
	return err
}

// generator draws rows of the data.
type generator struct {
	sampler   *gan.Sampler
	weights   []float64
	transform columns.Transform
}

func (r *Result) generator() (g generator, err error) {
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
	if g.weights, err = r.weights.Average(weights); err != nil {
		return g, fmt.Errorf("the generator is not the one that was trained: %w", err)
	}
	g.transform = r.transform
	g.sampler, err = model.Sampler()
	return g, err
}

// stream hands use each row in turn, in the same memory.
func (g generator) stream(n int, seed uint64, use func(row []float64) error) error {
	row := make([]float64, len(g.transform.Columns))
	return g.sampler.Stream(g.weights, n, seed, func(draws *mat.Dense) error {
		for i := range draws.RawMatrix().Rows {
			if err := g.transform.Decode(row, draws.RawRowView(i)); err != nil {
				return err
			}
			if err := use(row); err != nil {
				return err
			}
		}
		return nil
	})
}

func (g generator) sample(n int, seed uint64) (*mat.Dense, error) {
	width := len(g.transform.Columns)
	if most := maxSampleValues / width; n < 1 || n > most {
		return nil, fmt.Errorf("can't draw %d samples at once; ask for 1 to %d, or stream more with WriteSamples", n, most)
	}
	values := make([]float64, 0, n*width)
	if err := g.stream(n, seed, func(row []float64) error {
		values = append(values, row...)
		return nil
	}); err != nil {
		return nil, err
	}
	return mat.NewDense(n, width, values), nil
}
