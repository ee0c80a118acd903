// Conv trains a GAN of its own design in the stepper: a generator with a residual block, and a discriminator with
// spectral normalisation, both conditioned on a class. It learns digits that it draws itself, and prints one of each.
// To learn images of yours with the built-in nets, use gantrain -data.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

const batch, latent, side, classes = 32, 8, 12, 10

func main() {
	log.SetFlags(0)
	steps := flag.Int("steps", 600, "the number of training steps")
	flag.Parse()
	samples, err := train(*steps)
	if err != nil {
		log.Fatal(err)
	}
	for y := range side {
		for at := range classes * side {
			fmt.Printf("%c", " .+##"[int(2*(1+samples.At(at/side, y*side+at%side)))])
		}
		fmt.Println()
	}
}

// model is the GAN's graph. The discriminator maximises loss, and the generator minimises xLoss.
type model struct {
	real, class, fake, loss, xLoss *G.Node
	generator, discriminator       *nn.Sequential
}

func newModel() (m model, err error) {
	g := G.NewGraph()
	m.generator, err = nn.NewSequential(g, "generator", tensor.Float32, []int{latent}, nn.GlorotUniform(1, 1),
		nn.Dense{Units: 32}, nn.Conditioned{Width: classes}, nn.ReLU, nn.Dense{Units: 8 * side * side / 4}, nn.Reshape{8, side / 2, side / 2},
		nn.Residual{Layers: []nn.Layer{nn.ReLU, nn.Conv{Channels: 8, Kernel: 3, Pad: 1}}},
		nn.ReLU, nn.ConvTranspose{Channels: 1, Kernel: 4, Stride: 2, Pad: 1}, nn.Tanh)
	if err != nil {
		return m, err
	}
	m.discriminator, err = nn.NewSequential(g, "discriminator", tensor.Float32, []int{1, side, side}, nn.GlorotUniform(2, 1),
		nn.SpectralNorm{Layer: nn.Conv{Channels: 8, Kernel: 4, Stride: 2, Pad: 1}}, nn.LeakyReLU,
		nn.SpectralNorm{Layer: nn.Dense{Units: 32}}, nn.LeakyReLU, nn.Projection{Width: classes})
	if err != nil {
		return m, err
	}
	input := func(name string, width int) *G.Node {
		return G.NodeFromAny(g, tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(batch, width)), G.WithName(name))
	}
	m.real, m.class = input("real", side*side), input("class", classes)
	m.fake = G.Must(m.generator.ApplyGiven(G.GaussianRandomNode(g, tensor.Float32, 0, 1, batch, latent), m.class))

	// The mean of −log sigmoid(−logits) is the cross-entropy of images that should count as fake.
	asFake := func(logits *G.Node) *G.Node { return G.Must(G.Mean(G.Must(G.Softplus(logits)))) }
	asReal := func(logits *G.Node) *G.Node { return asFake(G.Must(G.Neg(logits))) }
	onReal, onFake := G.Must(m.discriminator.ApplyGiven(m.real, m.class)), G.Must(m.discriminator.ApplyGiven(m.fake, m.class))
	m.loss, m.xLoss = G.Must(G.Neg(G.Must(G.Add(asReal(onReal), asFake(onFake))))), asReal(onFake)
	return m, nil
}

// train returns a sample of each class.
func train(steps int) (*mat.Dense, error) {
	m, err := newModel()
	if err != nil {
		return nil, err
	}
	rng, images, oneHot := rand.New(rand.NewPCG(1, 0)), m.real.Value().Data().([]float32), m.class.Value().Data().([]float32)
	for row := range batch {
		oneHot[row*classes+row%classes] = 1
	}
	batches := func(int, int) error {
		for row := range batch {
			drawDigit(images[row*side*side:][:side*side], row%classes, rng)
		}
		return nil
	}
	stepper, err := adversarial.New(m.loss, m.generator.Params(), m.discriminator.Params(), batches, &adversarial.Settings{
		XLoss: m.xLoss, Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}},
	})
	for step := 0; step < steps && err == nil; step++ {
		_, err = stepper.Step()
	}
	if err != nil {
		return nil, err
	}
	return adversarial.Sample(m.fake, classes, nil)
}
