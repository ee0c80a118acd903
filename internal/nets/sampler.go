package nets

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim"
)

// chunk is the number of draws in one pass of the generator.
const chunk = 256

// Sampler draws from a model's generator. It serves one goroutine.
type Sampler struct {
	generator *hvp.Func
	// noises has the latent noise, and then any output noise.
	noises []feed
	dim    int
	// out has a row for each draw: its dim values, and then its tilt if the generator reweights.
	out []float64
}

// Sampler compiles the model's generator.
func (m Model) Sampler() (*Sampler, error) {
	if err := m.check(chunk); err != nil {
		return nil, err
	}
	if _, err := m.generator().weights(); err != nil {
		return nil, err
	}
	g, err := m.addGenerator(gorgonia.NewGraph(), chunk)
	if err != nil {
		return nil, err
	}
	s := &Sampler{noises: []feed{g.latent}, dim: m.dim()}
	if g.learnsNoise {
		s.noises = append(s.noises, g.outputNoise)
	}
	if g.reweights {
		if g.out, err = gorgonia.Concat(1, g.out, g.tilt); err != nil {
			return nil, err
		}
	}
	s.out = make([]float64, g.out.Shape().TotalSize())
	// Fallback is always allowed, so that saved weights can be sampled without the run's options. It is exact here, since no derivative is taken.
	if s.generator, err = hvp.CompileFunc(g.out, g.params, append(m.options(), hvp.Fallback())...); err != nil {
		return nil, err
	}
	return s, nil
}

// Sample returns n independent draws, one in each row, from the generator with
// the given weights: the x of a game's z. A longer sample of the same seed
// starts with the shorter one.
func (s *Sampler) Sample(weights []float64, n int, seed uint64) (*mat.Dense, error) {
	dim := s.dim
	if n < 1 || n > maxActivations/dim {
		return nil, fmt.Errorf("gan: can't draw %d samples at once; ask for 1 to %d", n, maxActivations/dim)
	}
	draws := make([]float64, 0, n*dim)
	err := s.Stream(weights, n, seed, func(rows *mat.Dense) error {
		draws = append(draws, rows.RawMatrix().Data...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return mat.NewDense(n, dim, draws), nil
}

// Stream hands the draws of Sample to use, a few hundred rows at a time, in
// constant memory. use may change the rows, but must copy them to keep them. Its
// first error ends the stream, and is returned.
func (s *Sampler) Stream(weights []float64, n int, seed uint64, use func(rows *mat.Dense) error) error {
	if n < 0 {
		return fmt.Errorf("gan: can't draw %d samples; ask for 0 or more", n)
	}
	dim, stream := s.dim, rng.New(seed, rng.Samples)
	var rows mat.Dense
	for pass := 0; n > 0; pass++ {
		// A generator's own dropout and random nodes follow from the seed too.
		s.generator.Redraw(int(seed), pass)
		for _, noise := range s.noises {
			fillNormal(noise.rows, stream)
		}
		if err := s.generator.Eval(s.out, weights); err != nil {
			return err
		}
		draws, err := s.accepted(n, stream)
		if err != nil {
			return err
		}
		n -= len(draws) / dim
		rows.SetRawMatrix(blas64.General{Rows: len(draws) / dim, Cols: dim, Stride: dim, Data: draws})
		if err := use(&rows); err != nil {
			return err
		}
	}
	return nil
}

// accepted moves up to n of the latest draws to the start of out, each with a chance in proportion to its weight, and returns them.
func (s *Sampler) accepted(n int, stream rng.Stream) ([]float64, error) {
	draws := s.out[:0]
	for row := range slices.Chunk(s.out, len(s.out)/chunk) {
		if len(draws)/s.dim == n {
			break
		}
		if slices.ContainsFunc(row, func(x float64) bool { return x-x != 0 }) {
			return nil, fmt.Errorf("the generator's output is %w", optim.ErrNotFinite)
		}
		if len(row) == s.dim || (1+mostExcess)*stream.Float64() < 1+mostExcess*row[s.dim] {
			draws = append(draws, row[:s.dim]...)
		}
	}
	return draws, nil
}
