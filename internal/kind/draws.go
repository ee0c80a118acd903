package kind

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/optim"
)

// Rows is a stream that ends only with an error. Each row is in the memory of the one before.
type Rows = iter.Seq2[[]float64, error]

// Draws is a generator with its weights, and the seed of its noise. It serves one goroutine.
type Draws struct {
	Generator *nets.Sampler
	Weights   []float64
	Seed      uint64
}

// Rows gives the generator's outputs, the same ones each time.
func (d Draws) Rows(yield func([]float64, error) bool) { d.Generator.Rows(d.Weights, d.Seed)(yield) }

// Each hands use the first n rows, and stops at the first error.
func Each(rows Rows, n int, use func(row []float64) error) error {
	if n == 0 {
		return nil
	}
	for row, err := range rows {
		if slices.ContainsFunc(row, func(x float64) bool { return math.IsInf(x, 0) }) {
			err = fmt.Errorf("a draw in the data's units is %w", optim.ErrNotFinite)
		} else if err == nil {
			err = use(row)
		}
		if n--; err != nil || n == 0 {
			return err
		}
	}
	return nil
}

// Take returns the first n rows, which have so many values each.
func Take(rows Rows, n, width int) (*mat.Dense, error) {
	// This keeps a mistyped count from exhausting memory.
	const mostValues = 1 << 28
	if most := mostValues / width; n < 1 || n > most {
		return nil, fmt.Errorf("can't draw %d samples at once; ask for 1 to %d, or stream more with WriteSamples", n, most)
	}
	values := make([]float64, 0, n*width)
	err := Each(rows, n, func(row []float64) error {
		values = append(values, row...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return mat.NewDense(n, width, values), nil
}
