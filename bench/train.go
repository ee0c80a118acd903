package main

import (
	"context"
	"errors"
	"iter"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/nn"
)

// inTrain takes the steps of nashgan.Train on a model of vectors. Unlike the stepper's, they
// include making the batch: drawing the latent and the instance noise, and scaling the rows.
func inTrain(m userModel, threads int) (s *shipped, stop func()) {
	builder := func(layers []nn.Layer) gan.Builder {
		return func(g *gorgonia.ExprGraph, name string, in, _ int, seed uint64) (gan.Net, error) {
			return nn.NewSequential(g, name, tensor.Float32, []int{in}, nn.GlorotUniform(seed, 1), layers...)
		}
	}
	source := &pausingSource{dim: m.sample[0], values: make([]float64, 1<<20)}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range source.values {
		source.values[i] = random.NormFloat64()
	}
	var err error
	next, stop := iter.Pull(func(yield func(int) bool) {
		source.pause = yield
		// So long a run is not scored between the steps that are timed.
		_, err = nashgan.Train(context.Background(), nashgan.Config{
			Source: source, Steps: 1e6, Batch: m.batch, Latent: m.latent, Loss: gan.NonSaturating, Threads: threads,
			BuildGenerator: builder(m.generator), BuildDiscriminator: builder(m.discriminator),
		})
	})
	return &shipped{threads: threads, step: func() error {
		next()
		return err
	}}, stop
}

// pausingSource copies rows from a pool, and hands control back at the start of each step.
type pausingSource struct {
	dim    int
	values []float64
	pause  func(step int) bool
}

func (s *pausingSource) Dim() int { return s.dim }

func (s *pausingSource) Batch(dst []float64, step, slot int) error {
	if step > 0 && slot == 0 && !s.pause(step) {
		return errors.New("the benchmark is over")
	}
	for at := (7919*step + 104729*slot) % len(s.values); len(dst) > 0; at = 0 {
		dst = dst[copy(dst, s.values[at:]):]
	}
	return nil
}
