package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

var modelNames = []string{"digits", "mlp", "conv", "dcgan"}

// userModel is a GAN with the non-saturating loss, as a user would give it to the stepper.
type userModel struct {
	batch, latent            int
	sample                   []int
	generator, discriminator []nn.Layer
	// cycle, if set, takes the place of the usual one, which would last too long.
	cycle int
	// instanceNoise, if set, is put on the discriminator's inputs.
	instanceNoise *adversarial.InstanceNoise
	// curvatureRows, if set, makes it a zero-sum game whose second batch has so many rows.
	curvatureRows int
}

func modelNamed(name string) userModel {
	switch name {
	case "digits":
		return mlpModel(16, 128, 64)
	case "mlp":
		return mlpModel(100, 256, 784)
	case "dcgan":
		return dcganModel(64)
	}
	return convModel(28)
}

func mlpModel(latent, hidden, pixels int) userModel {
	wide := nn.Dense{Units: hidden}
	return userModel{
		batch: 64, latent: latent, sample: []int{pixels},
		generator:     []nn.Layer{wide, nn.ReLU, wide, nn.ReLU, nn.Dense{Units: pixels}, nn.Tanh},
		discriminator: []nn.Layer{wide, nn.LeakyReLU, wide, nn.LeakyReLU, nn.Dense{Units: 1}},
	}
}

// convModel is for square images whose side is a multiple of 4.
func convModel(side int) userModel {
	double := nn.Upsample{Scale: 2}
	return userModel{
		batch: 32, latent: 100, sample: []int{1, side, side},
		generator: []nn.Layer{
			nn.Dense{Units: 32 * side * side / 16}, nn.ReLU, nn.Reshape{32, side / 4, side / 4},
			double, nn.Conv{Channels: 16, Kernel: 3, Stride: 1, Pad: 1}, nn.ReLU, double, nn.Conv{Channels: 1, Kernel: 3, Stride: 1, Pad: 1}, nn.Tanh,
		},
		discriminator: []nn.Layer{
			nn.Conv{Channels: 16, Kernel: 4, Stride: 2, Pad: 1}, nn.LeakyReLU, nn.Conv{Channels: 32, Kernel: 4, Stride: 2, Pad: 1}, nn.LeakyReLU, nn.Dense{Units: 1},
		},
	}
}

// dcganModel is that of Radford et al. (2016) for colour images of 32×32. Its finest layers have so many channels.
func dcganModel(width int) userModel {
	up := func(channels int) nn.Layer { return nn.ConvTranspose{Channels: channels, Kernel: 4, Stride: 2, Pad: 1} }
	down := func(channels int) nn.Layer { return nn.Conv{Channels: channels, Kernel: 4, Stride: 2, Pad: 1} }
	norm := nn.BatchNorm{}
	return userModel{
		batch: 64, latent: 100, sample: []int{3, 32, 32}, cycle: 4,
		generator: []nn.Layer{
			nn.Dense{Units: 4 * width * 16}, nn.Reshape{4 * width, 4, 4}, norm, nn.ReLU, up(2 * width), norm, nn.ReLU, up(width), norm, nn.ReLU, up(3), nn.Tanh,
		},
		discriminator: []nn.Layer{down(width), nn.LeakyReLU, down(2 * width), norm, nn.LeakyReLU, down(4 * width), norm, nn.LeakyReLU, nn.Dense{Units: 1}},
	}
}

// smooth returns the model with tanh for every activation.
func (m userModel) smooth() userModel {
	for _, net := range []*[]nn.Layer{&m.generator, &m.discriminator} {
		*net = slices.Clone(*net)
		for i, layer := range *net {
			if _, ok := layer.(nn.Activation); ok {
				(*net)[i] = nn.Tanh
			}
		}
	}
	return m
}

// modelGraph is a model with its first weights, on one batch.
type modelGraph struct {
	real, noise, loss, xLoss *gorgonia.Node
	x, y                     gorgonia.Nodes
}

func (m userModel) build() (b modelGraph, err error) {
	g, rng := gorgonia.NewGraph(), rand.New(rand.NewPCG(1, 1))
	input := func(name string, deviation float64, sample ...int) *gorgonia.Node {
		t := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(append([]int{m.batch}, sample...)...))
		for i := range t.Size() {
			t.SetF32(i, float32(deviation*rng.NormFloat64()))
		}
		return gorgonia.NodeFromAny(g, t, gorgonia.WithName(name))
	}
	b.real, b.noise = input("real", 0.5, m.sample...), input("noise", 1, m.latent)
	generator, err := nn.NewSequential(g, "generator", tensor.Float32, []int{m.latent}, nn.GlorotUniform(1, 1), m.generator...)
	if err != nil {
		return b, err
	}
	discriminator, err := nn.NewSequential(g, "discriminator", tensor.Float32, m.sample, nn.GlorotUniform(2, 1), m.discriminator...)
	if err != nil {
		return b, err
	}
	must := gorgonia.Must
	meanSoftplus := func(x *gorgonia.Node) *gorgonia.Node { return must(gorgonia.Mean(must(gorgonia.Softplus(x)))) }
	real, fake := b.real, must(generator.Apply(b.noise))
	if m.instanceNoise != nil {
		real, fake = must(m.instanceNoise.Add(real)), must(m.instanceNoise.Add(fake))
	}
	onReal, onFake := must(discriminator.Apply(real)), must(discriminator.Apply(fake))
	b.loss = must(gorgonia.Neg(must(gorgonia.Add(meanSoftplus(must(gorgonia.Neg(onReal))), meanSoftplus(onFake)))))
	b.xLoss, b.x, b.y = meanSoftplus(must(gorgonia.Neg(onFake))), generator.Params(), discriminator.Params()
	if m.curvatureRows > 0 {
		b.xLoss = b.loss
	}
	return b, nil
}

// shipped takes steps of one of the rules that nashgan ships.
type shipped struct {
	step func() error
	// products counts those of the steps so far.
	products int
	// cycle is the number of steps that it is timed in.
	threads, cycle int
}

// inStepper takes the stepper's default for the rule "".
func inStepper(m userModel, rule string, threads int) (*shipped, error) {
	b, err := m.build()
	if err != nil {
		return nil, err
	}
	// Neither side's time includes making a batch. Turning the rows keeps the nets from learning one by heart.
	batches := func(int, int) error {
		for _, input := range []*gorgonia.Node{b.real, b.noise} {
			slices.Reverse(input.Value().(*tensor.Dense).Float32s()[1:])
			slices.Reverse(input.Value().(*tensor.Dense).Float32s())
		}
		return nil
	}
	if m.instanceNoise != nil {
		batches = m.instanceNoise.Batches(batches)
	}
	stepper, err := adversarial.New(b.loss, b.x, b.y, batches, &adversarial.Settings{
		XLoss: b.xLoss, Optimizer: optim.Settings{Rule: rule}, Compile: []hvp.Option{hvp.Threads(threads)},
	})
	s := &shipped{threads: threads, cycle: cmp.Or(m.cycle, cycle)}
	s.step = func() error {
		report, err := stepper.Step()
		s.products += report.Products
		return err
	}
	return s, err
}

// modelProblem is a model as a peer reads it. The weights are x's and then y's, and v is a direction.
type modelProblem struct {
	Nets          [2][]layerSpec `json:"nets"`
	Shapes        [][]int        `json:"shapes"`
	Sample        []int          `json:"sample"`
	Batch         int            `json:"batch"`
	CurvatureRows int            `json:"curvature_rows"`
	OfX           int            `json:"of_x"`
	Z             []float64      `json:"z"`
	V             []float64      `json:"v"`
	Real          []float32      `json:"real"`
	Noise         []float32      `json:"noise"`
}

type layerSpec struct {
	Kind     string   `json:"kind"`
	Settings nn.Layer `json:"settings"`
}

// problem also returns what a peer must make of it: ω, and Jᵀv.
func (m userModel) problem() (p *modelProblem, want answer, err error) {
	b, err := m.build()
	if err != nil {
		return nil, want, err
	}
	pair, err := hvp.CompilePair(b.loss, b.xLoss, b.x, b.y)
	if err != nil {
		return nil, want, err
	}
	singles := func(n *gorgonia.Node) []float32 { return n.Value().(*tensor.Dense).Float32s() }
	p = &modelProblem{Shapes: pair.Shapes(), Sample: m.sample, Batch: m.batch, CurvatureRows: m.curvatureRows, OfX: len(b.x), Z: pair.Params(), Real: singles(b.real), Noise: singles(b.noise)}
	for i, net := range [][]nn.Layer{m.generator, m.discriminator} {
		for _, layer := range net {
			p.Nets[i] = append(p.Nets[i], layerSpec{fmt.Sprintf("%T", layer), layer})
		}
	}
	p.V = slices.Clone(p.Z)
	slices.Reverse(p.V)
	want = answer{Name: "nashgan", Omega: slices.Clone(p.Z), Product: slices.Clone(p.Z)}
	if _, err := pair.Omega(want.Omega, p.Z); err != nil {
		return nil, want, err
	}
	return p, want, pair.JacobianT(want.Product, p.V)
}
