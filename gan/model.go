// Package gan makes a generator, a discriminator and a loss into a game on
// minibatches, and draws samples from the generator. The generator is player x
// and the discriminator player y. Each is an MLP, or a [Net] of your own, in float32.
package gan

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
)

// Model describes a GAN. It holds no weights: those are the z of its [Game].
type Model struct {
	// Dim is the number of columns of the data, and Latent that of the generator's noise.
	Dim, Latent int
	// Hidden lists the hidden layers of each built-in net, and Activation stands between them.
	Hidden     []int
	Activation nn.Activation
	// DiscriminatorHidden, if set, takes the place of Hidden in the discriminator.
	DiscriminatorHidden []int
	// BuildGenerator and BuildDiscriminator, if set, each make a net in the place of the built-in one.
	BuildGenerator, BuildDiscriminator Builder
	// Loss is Minimax unless set.
	Loss Loss
	// Penalty weighs the penalty of a Loss that has one. Zero means its DefaultPenalty.
	Penalty float64
	// Generator and Discriminator describe the first weights of the built-in nets.
	Generator, Discriminator Init
	// Haze, if above 0, adds normal noise to the built-in generator's output. Its deviation in each column is a weight
	// that is learned once the Blur has faded, and Haze times the mean of the logarithms is the generator's reward. So the noise grows
	// as wide as the data's narrowest detail allows, and smooths the spikes and the flat modes that a net alone makes.
	Haze float64
	// EvenNoise spreads each training batch of noise evenly, which makes gradients less noisy.
	EvenNoise bool
	Blur      Blur
	// Seed fixes the first weights and the training noise.
	Seed uint64
	// Threads is the most that a pass through the nets may use. Zero means all. It never changes a result.
	Threads int
	// Options are passed to hvp when it compiles the nets.
	Options []hvp.Option

	// centres serves Init.OnData, once there is a Source to take them from.
	centres []centre
}

// maxActivations keeps a mistyped size from exhausting memory.
const maxActivations = 1 << 28

func (m Model) check(batch int) error {
	if err := cmp.Or(m.Loss.check(m.Penalty), m.Generator.check(), m.Discriminator.check(), m.Blur.check(m.Dim)); err != nil {
		return err
	}
	if !(m.Haze >= 0 && m.Haze <= 1) {
		return fmt.Errorf("gan: Haze is %v; give a weight from 0 to 1, such as 0.01", m.Haze)
	}
	widths := slices.Concat([]int{m.Dim, m.Latent}, m.Hidden, m.DiscriminatorHidden)
	if batch < 1 || slices.Min(widths) < 1 || slices.Max(widths) > maxActivations/batch {
		return fmt.Errorf("gan: Dim %d, Latent %d, Hidden %v and batch %d must be positive, and a layer times the batch at most %d",
			m.Dim, m.Latent, m.Hidden, batch, maxActivations)
	}
	return nil
}

func (m Model) options() []hvp.Option {
	return append([]hvp.Option{hvp.Threads(m.Threads)}, m.Options...)
}

// feed is an input node, with a tensor to bind to it, and that tensor's elements.
type feed struct {
	node   *gorgonia.Node
	tensor *tensor.Dense
	rows   []float32
}

func newFeed(g *gorgonia.ExprGraph, name string, rows, cols int) feed {
	values := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(rows, cols))
	return feed{gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName(name), gorgonia.WithShape(rows, cols)), values, values.Float32s()}
}

// bind gives the rows to each of the games that there are.
func (f feed) bind(games ...*hvp.Game) error {
	for _, g := range games {
		if g == nil {
			continue
		}
		if err := g.Bind(f.node, f.tensor); err != nil {
			return err
		}
	}
	return nil
}
