// Command conditional trains a conditional GAN. Given a label c between −1 and 1, the data is normal,
// with a mean and a deviation that depend on c. Both nets see the label beside their usual input.
package main

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

const batch, hidden, steps = 128, 32, 2500

// truth describes the data with the label c.
func truth(c float64) (mean, deviation float64) { return 2*c*c - 1, 0.35 + 0.2*c }

type model struct {
	label, real, noise, fake *G.Node
	loss, generatorLoss      *G.Node
	generator, discriminator *nn.MLP
	rng                      *rand.Rand
}

func newModel(seed uint64) (m *model, err error) {
	g := G.NewGraph()
	input := func(name string) *G.Node {
		return G.NewMatrix(g, G.Float32, G.WithName(name), G.WithShape(batch, 1))
	}
	m = &model{label: input("label"), real: input("real"), noise: input("noise"), rng: rand.New(rand.NewPCG(seed, 0))}
	widths := []int{2, hidden, hidden, 1}
	if m.generator, err = nn.NewMLP(g, "generator", G.Float32, widths, nn.GlorotNormal(2*seed, 1.5)); err != nil {
		return nil, err
	}
	// A tanh discriminator that starts smooth is slow to see the deviation of a narrow mode.
	if m.discriminator, err = nn.NewMLP(g, "discriminator", G.Float32, widths, nn.GlorotNormal(2*seed+1, 2.5)); err != nil {
		return nil, err
	}
	labelled := func(net *nn.MLP, x *G.Node) *G.Node { return G.Must(net.Apply(G.Must(G.Concat(1, x, m.label)))) }
	meanSoftplus := func(x *G.Node) *G.Node { return G.Must(G.Mean(G.Must(G.Softplus(x)))) }
	m.fake = labelled(m.generator, m.noise)
	onReal, onFake := labelled(m.discriminator, m.real), labelled(m.discriminator, m.fake)
	m.loss = G.Must(G.Neg(G.Must(G.Add(meanSoftplus(G.Must(G.Neg(onReal))), meanSoftplus(onFake)))))
	// The non-saturating loss, −log D(fake).
	m.generatorLoss = meanSoftplus(G.Must(G.Neg(onFake)))
	return m, nil
}

// column returns a batch whose row i holds value(i).
func column(value func(i int) float64) *tensor.Dense {
	values := make([]float32, batch)
	for i := range values {
		values[i] = float32(value(i))
	}
	return tensor.New(tensor.WithShape(batch, 1), tensor.WithBacking(values))
}

func (m *model) normal(int) float64 { return m.rng.NormFloat64() }

// nextBatch returns labels, real rows with those labels, and noise.
func (m *model) nextBatch(step, slot int) ([]tensor.Tensor, error) {
	labels := column(func(int) float64 { return 2*m.rng.Float64() - 1 })
	real := column(func(i int) float64 {
		mean, deviation := truth(float64(labels.GetF32(i)))
		return mean + deviation*m.rng.NormFloat64()
	})
	return []tensor.Tensor{labels, real, column(m.normal)}, nil
}

func (m *model) train() error {
	batches := adversarial.Feed(G.Nodes{m.label, m.real, m.noise}, m.nextBatch)
	stepper, err := adversarial.New(m.loss, m.generator.Params(), m.discriminator.Params(), batches, &adversarial.Settings{
		XLoss: m.generatorLoss,
		// There is one mode to find, so the discriminator needs no slow start.
		Optimizer: optim.Settings{LeadY: 1, Schedule: optim.Schedule{Steps: steps}},
	})
	for err == nil && stepper.Steps() < steps {
		_, err = stepper.Step()
	}
	return err
}

// learned describes the generator's draws with the label c.
func (m *model) learned(c float64) (mean, deviation float64, err error) {
	draws, err := adversarial.Sample(m.fake, 40*batch, func(int, int) error {
		return errors.Join(G.Let(m.label, column(func(int) float64 { return c })), G.Let(m.noise, column(m.normal)))
	})
	if err != nil {
		return 0, 0, err
	}
	mean, deviation = stat.MeanStdDev(draws.RawMatrix().Data, nil)
	return mean, deviation, nil
}

func main() {
	m, err := newModel(1)
	if err == nil {
		err = m.train()
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("label   mean (truth)  deviation (truth)")
	for _, c := range []float64{-0.8, -0.4, 0, 0.4, 0.8} {
		mean, deviation, err := m.learned(c)
		if err != nil {
			log.Fatal(err)
		}
		trueMean, trueDeviation := truth(c)
		fmt.Printf("%5.1f  %5.2f (%5.2f)  %9.2f (%.2f)\n", c, mean, trueMean, deviation, trueDeviation)
	}
}
