package gan

import (
	"fmt"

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
	out    []float64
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
	s := &Sampler{noises: []feed{g.latent}, out: make([]float64, chunk*m.Dim)}
	if g.learnsNoise {
		s.noises = append(s.noises, g.outputNoise)
	}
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
	dim := len(s.out) / chunk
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
	dim, stream := len(s.out)/chunk, rng.New(seed, rng.Samples)
	var rows mat.Dense
	for ; n > 0; n -= chunk {
		for _, noise := range s.noises {
			fillNormal(noise.rows, stream)
			if err := s.generator.Bind(noise.node, noise.tensor); err != nil {
				return err
			}
		}
		if err := s.generator.Eval(s.out, weights); err != nil {
			return err
		}
		draws := s.out[:min(n, chunk)*dim]
		for _, x := range draws {
			if x-x != 0 {
				return fmt.Errorf("the generator's output is %w", optim.ErrNotFinite)
			}
		}
		rows.SetRawMatrix(blas64.General{Rows: len(draws) / dim, Cols: dim, Stride: dim, Data: draws})
		if err := use(&rows); err != nil {
			return err
		}
	}
	return nil
}
