// Conv trains a small convolutional GAN on grey images, and keeps a PNG up to date with real images above and generated ones below.
//
//	go run ./examples/conv                                       # on digits that it draws itself
//	go run ./examples/conv -images train-images-idx3-ubyte.gz    # on MNIST, or any file in its format
//	go run ./examples/conv -images digits.csv -label digit       # on a table with a square image in each row
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

const batch, latent, reports = 32, 32, 10

type settings struct {
	steps     int
	rule, out string
	seed      uint64
}

func main() {
	log.SetFlags(0)
	var s settings
	path := flag.String("images", "", "an IDX `file` of images, which may end in .gz, or a .csv with one in each row (default: digits that it draws)")
	label := flag.String("label", "", "the `column` of a .csv that is no pixel")
	flag.IntVar(&s.steps, "steps", 3000, "the number of training steps")
	flag.StringVar(&s.rule, "rule", "", "the training `rule`, such as ogda (default: the stepper's)")
	flag.StringVar(&s.out, "out", "samples.png", "the `file` to draw the samples in")
	flag.Uint64Var(&s.seed, "seed", 1, "the seed of the weights and the batches")
	flag.Parse()
	if s.steps < 1 || flag.NArg() > 0 || !strings.HasSuffix(s.out, ".png") {
		log.Fatal("give at least one step, an -out that ends in .png, and nothing but flags; -h lists them")
	}
	real, err := load(*path, *label)
	if err == nil {
		_, err = train(os.Stdout, real, s)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// model is the GAN's graph. The discriminator maximises loss, and the generator minimises xLoss.
type model struct {
	real, fake, loss, xLoss  *G.Node
	generator, discriminator *nn.Sequential
}

// newModel takes sides that are multiples of 4, since the generator doubles its images twice.
func newModel(height, width int, seed uint64) (m model, err error) {
	g := G.NewGraph()
	m.generator, err = nn.NewSequential(g, "generator", tensor.Float32, []int{latent}, nn.GlorotUniform(2*seed, 1),
		nn.Dense{Units: 32 * height * width / 16}, nn.ReLU, nn.Reshape{32, height / 4, width / 4},
		nn.ConvTranspose{Channels: 16, Kernel: 4, Stride: 2, Pad: 1}, nn.ReLU,
		nn.Upsample{Scale: 2}, nn.Conv{Channels: 1, Kernel: 3, Pad: 1}, nn.Tanh)
	if err != nil {
		return m, err
	}
	m.discriminator, err = nn.NewSequential(g, "discriminator", tensor.Float32, []int{1, height, width}, nn.GlorotUniform(2*seed+1, 1),
		nn.Conv{Channels: 16, Kernel: 4, Stride: 2, Pad: 1}, nn.LeakyReLU,
		nn.Conv{Channels: 32, Kernel: 4, Stride: 2, Pad: 1}, nn.LeakyReLU, nn.Dense{Units: 1})
	if err != nil {
		return m, err
	}
	m.real = G.NodeFromAny(g, tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(batch, height*width)), G.WithName("real"))
	m.fake = G.Must(m.generator.Apply(G.GaussianRandomNode(g, tensor.Float32, 0, 1, batch, latent)))

	// The mean of −log sigmoid(−logits) is the cross-entropy of images that should count as fake.
	asFake := func(logits *G.Node) *G.Node { return G.Must(G.Mean(G.Must(G.Softplus(logits)))) }
	asReal := func(logits *G.Node) *G.Node { return asFake(G.Must(G.Neg(logits))) }
	onReal, onFake := G.Must(m.discriminator.Apply(m.real)), G.Must(m.discriminator.Apply(m.fake))
	m.loss, m.xLoss = G.Must(G.Neg(G.Must(G.Add(asReal(onReal), asFake(onFake))))), asReal(onFake)
	return m, nil
}

// train reports on w as it goes, and returns the last samples.
func train(w io.Writer, real images, s settings) (samples *mat.Dense, err error) {
	m, err := newModel(real.height, real.width, s.seed)
	if err != nil {
		return nil, err
	}
	rng, rows := rand.New(rand.NewPCG(s.seed, 0)), m.real.Value().Data().([]float32)
	batches := func(int, int) error {
		for row := range slices.Chunk(rows, real.height*real.width) {
			copy(row, real.pixels[rng.IntN(len(real.pixels))])
		}
		return nil
	}
	stepper, err := adversarial.New(m.loss, m.generator.Params(), m.discriminator.Params(), batches, &adversarial.Settings{
		XLoss: m.xLoss, Compile: []hvp.Option{hvp.Seed(s.seed)},
		Optimizer: optim.Settings{Rule: s.rule, Schedule: optim.Schedule{Steps: s.steps}},
	})
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(w, "%d images of %d×%d; the samples go to %s\n", len(real.pixels), real.height, real.width, s.out)
	start := time.Now()
	for step := 1; step <= s.steps; step++ {
		report, err := stepper.Step()
		if err != nil {
			return nil, err
		}
		if step%max(1, s.steps/reports) != 0 && step < s.steps {
			continue
		}
		if samples, err = adversarial.Sample(m.fake, gridColumns*generatedRows, nil, hvp.Seed(s.seed)); err != nil {
			return nil, err
		}
		if err := writeGrid(s.out, real, samples); err != nil {
			return nil, err
		}
		fmt.Fprintf(w, "step %5d, %3.0f s: the discriminator's loss is %.2f; a sample is %.3f from the nearest real image\n",
			step, time.Since(start).Seconds(), -report.F, real.distance(samples))
	}
	return samples, nil
}
