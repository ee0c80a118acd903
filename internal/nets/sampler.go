package nets

import (
	"fmt"
	"iter"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim"
)

// chunk returns the number of draws in one pass of the generator. A convolution's layers take much memory.
func (m Model) chunk() int {
	if len(m.Shape) > 1 {
		return 32
	}
	return 256
}

// Sampler draws from a model's generator. It serves one goroutine.
type Sampler struct {
	model     Model
	generator *hvp.Func
	// noises has the latent noise, and then any output noise.
	noises []Feed
	oneHot Feed
	// dim counts the values of a draw, and chunk the draws of a pass.
	dim, chunk int
	// out has a row for each draw: its dim values, and then its tilt if the generator reweights.
	out []float64
}

// Sampler compiles the model's generator.
func (m Model) Sampler() (*Sampler, error) {
	chunk := m.chunk()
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
	s := &Sampler{model: m, noises: []Feed{g.latent}, oneHot: g.oneHot, dim: m.dim(), chunk: chunk}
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

// Rows gives independent draws from the generator with the given weights, the x of a game's z, until there is an error.
// They follow from the seed alone. The caller may change a row, but must copy it to keep it.
func (s *Sampler) Rows(weights []float64, seed uint64) iter.Seq2[[]float64, error] {
	return s.RowsOf(weights, seed, func(int) int { return 0 })
}

// RowsOf is Rows with a class for each draw, which count from 0. Rows takes the first class.
func (s *Sampler) RowsOf(weights []float64, seed uint64, class func(draw int) int) iter.Seq2[[]float64, error] {
	return func(yield func([]float64, error) bool) {
		stream, labels := rng.New(seed, rng.Samples), make([]int, s.chunk)
		for pass := 0; ; pass++ {
			// A generator's own dropout and random nodes follow from the seed too.
			s.generator.Redraw(int(seed), pass)
			for _, noise := range s.noises {
				fillNormal(noise.Values, stream)
			}
			if s.oneHot.Node != nil {
				for i := range labels {
					labels[i] = class(pass*s.chunk + i)
				}
				s.oneHot.setOneHot(labels)
			}
			err := s.generator.Eval(s.out, weights)
			if err == nil && slices.ContainsFunc(s.out, func(x float64) bool { return x-x != 0 }) {
				err = fmt.Errorf("the generator's output is %w", optim.ErrNotFinite)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			for at, width := 0, len(s.out)/s.chunk; at < len(s.out); at += width {
				row := s.out[at : at+width]
				// A draw is kept with a chance in proportion to its weight.
				isKept := len(row) == s.dim || (1+mostExcess)*stream.Float64() < 1+mostExcess*row[s.dim]
				if isKept && !yield(row[:s.dim], nil) {
					return
				}
			}
		}
	}
}
