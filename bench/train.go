package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"text/tabwriter"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/nn"
)

// compareTrain prints the CPU time of the default's step on one thread, in Train and in the stepper. Train
// is timed while its instance noise lasts, which is the first 40 % of a run, so the stepper is given that noise too.
func (o options) compareTrain(out io.Writer, m userModel) error {
	train, stop := inTrain(m)
	defer stop()
	plain, errPlain := inStepper(m, "", 1)
	m.instanceNoise = &adversarial.InstanceNoise{Deviation: 1, Steps: longRun}
	noisy, errNoisy := inStepper(m, "", 1)
	if err := errors.Join(errPlain, errNoisy, train.step()); err != nil {
		return err
	}
	// Turns of single steps meet the same state of the machine. The first round warms up.
	field, seconds := []*shipped{train, noisy, plain}, make([][]float64, 3)
	for i := range field {
		seconds[i] = make([]float64, 1+o.rounds)
	}
	for step := range (1 + o.rounds) * cycle {
		for i, s := range field {
			start := s.clock()
			if err := s.step(); err != nil {
				return err
			}
			seconds[i][step/cycle] += (s.clock() - start) / cycle
		}
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\tms a step\tTrain's over this (range)")
	for i, name := range []string{"Train", "the stepper, with instance noise", "the stepper, without"} {
		fmt.Fprintf(table, "%s\t%.2f\t%s\n", name, 1e3*median(seconds[i][1:]), ratio(seconds[0][1:], seconds[i][1:]))
	}
	return table.Flush()
}

// longRun is so many steps that Train scores nothing between those that are timed.
const longRun = 1_000_000

// inTrain takes the steps of nashgan.Train on a model of vectors. Unlike the stepper's, they
// include making the batch: drawing the latent noise, and checking and scaling the rows.
func inTrain(m userModel) (s *shipped, stop func()) {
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
		_, err = nashgan.Train(context.Background(), nashgan.Config{
			Source: source, Steps: longRun, Batch: m.batch, Latent: m.latent, Loss: gan.NonSaturating, Threads: 1,
			BuildGenerator: builder(m.generator), BuildDiscriminator: builder(m.discriminator),
		})
	})
	return &shipped{cycle: cycle, threads: 1, step: func() error {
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
