package gan

import (
	"fmt"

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
	latent    feed
	out       []float64
}

// Sampler compiles the model's generator.
func (m Model) Sampler() (*Sampler, error) {
	if err := m.check(chunk); err != nil {
		return nil, err
	}
	graph := gorgonia.NewGraph()
	s := &Sampler{latent: newFeed(graph, "noise", chunk, m.Latent), out: make([]float64, chunk*m.Dim)}
	net, err := m.net(graph, 0)
	if err != nil {
		return nil, err
	}
	out, err := net.Apply(s.latent.node)
	if err != nil {
		return nil, err
	}
	if s.generator, err = hvp.CompileFunc(out, net.Params()); err != nil {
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
	draws, stream := make([]float64, n*dim), rng.New(seed, rng.Samples)
	for rest := draws; len(rest) > 0; rest = rest[copy(rest, s.out):] {
		stream.Normal(s.latent.rows)
		if err := s.generator.Bind(s.latent.filled()); err != nil {
			return nil, err
		}
		if err := s.generator.Eval(s.out, weights); err != nil {
			return nil, err
		}
	}
	for _, x := range draws {
		if x-x != 0 {
			return nil, fmt.Errorf("the generator's output is %w", optim.ErrNotFinite)
		}
	}
	return mat.NewDense(n, dim, draws), nil
}
