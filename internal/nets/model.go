// Package nets makes a generator, a discriminator and a loss into a game on
// minibatches, and draws samples from the generator. The generator is player x
// and the discriminator player y. Each is an MLP, or comes from a [Builder], in float32.
package nets

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
)

// Model describes a GAN. It holds no weights: those are the z of its [Game].
type Model struct {
	// Shape is that of one sample: the number of a table's columns, or an image's channels, height and width.
	// A Source and a Sampler hold a sample as one row, row-major.
	Shape []int
	// Classes, if above 0, conditions both nets on each sample's class. They must then be [Conditional], and the source [Labelled].
	Classes int
	// Augment, if set, adds an Augmentation of batches of so many rows to a graph.
	Augment func(g *gorgonia.ExprGraph, rows int) Augmentation
	// Latent is the width of the generator's noise.
	Latent int
	// Hidden lists the hidden layers of each built-in net, which are of tanh units.
	Hidden []int
	// DiscriminatorHidden, if set, takes the place of Hidden in the discriminator.
	DiscriminatorHidden []int
	// Residual adds the first columns of the noise to the built-in generator's output. That suits data that is nearly standard normal.
	Residual bool
	// BuildGenerator and BuildDiscriminator, if set, each make a net in the place of the built-in one.
	BuildGenerator, BuildDiscriminator Builder
	// Loss is Minimax unless set.
	Loss gan.Loss
	// Penalty weighs the penalty of a Loss that has one. Zero means its DefaultPenalty.
	Penalty float64
	// Generator and Discriminator describe the first weights of the built-in nets.
	Generator, Discriminator Init
	// EntropyBonus, if above 0, gives the built-in generator learned output noise, and is the weight of its entropy bonus.
	// The noise is normal, and its deviation in each column is a weight that is trained once the InstanceNoise is annealed away.
	// The bonus makes it as wide as the data's narrowest detail allows, which smooths the spikes and flat tops that a net alone makes.
	EntropyBonus float64
	// Reweighting gives the built-in generator a second head, which learns an importance weight from ½ to 1½ for each
	// draw. The loss weighs the draws by it, and sampling keeps them in proportion. That sets the modes' shares far more
	// exactly than the net alone can. The head is trained from step ReweightingFrom on, which should be after the modes
	// are found: it takes away the net's own reason to get their shares right.
	Reweighting     bool
	ReweightingFrom int
	// EvenNoise spreads each training batch of latent noise evenly (randomised quasi-Monte Carlo), which makes gradients less noisy.
	EvenNoise bool
	// InstanceNoise is added to what the discriminator sees.
	InstanceNoise InstanceNoise
	// Seed fixes the first weights and the training noise.
	Seed uint64
	// Threads is the most that a pass through the nets may use. Zero means all. It never changes a result.
	Threads int
	// Options are passed to hvp when it compiles the nets.
	Options []hvp.Option

	// These are fitted once there is a Source. centres serves Init.OnData.
	noise   fittedNoise
	centres []centre
}

// Augmentation changes real and generated rows alike, at random, before the discriminator sees them.
type Augmentation struct {
	// Apply is differentiable. It may panic with an error.
	Apply func(rows *gorgonia.Node) *gorgonia.Node
	// Draw chooses the changes of a step's slot.
	Draw func(step, slot int)
}

// Labelled is a source whose rows have classes.
type Labelled interface {
	gan.Source
	// Labels writes the classes of the rows that Batch gives.
	Labels(dst []int, step, slot int)
}

// Conditional is a net that also takes a condition for each sample, here its class in one-hot form. An *nn.Sequential is one.
type Conditional interface {
	ApplyGiven(x, condition *gorgonia.Node) (*gorgonia.Node, error)
}

// maxActivations keeps a mistyped size from exhausting memory.
const maxActivations = 1 << 28

// dim returns the numbers in one sample.
func (m Model) dim() int { return tensor.ProdInts(m.Shape) }

func (m Model) check(batch int) error {
	widths := slices.Concat([]int{m.dim(), m.Latent}, m.Shape, m.Hidden, m.DiscriminatorHidden)
	if batch < 1 || slices.Min(widths) < 1 || slices.Max(widths) > maxActivations/batch {
		return fmt.Errorf("gan: Shape %v, Latent %d, Hidden %v and batch %d must be positive, and a layer times the batch at most %d",
			m.Shape, m.Latent, m.Hidden, batch, maxActivations)
	}
	if err := cmp.Or(checkLoss(m.Loss, m.Penalty), m.Generator.check(), m.Discriminator.check(), m.InstanceNoise.check(m.dim())); err != nil {
		return err
	}
	if !(m.EntropyBonus >= 0 && m.EntropyBonus <= 1) {
		return fmt.Errorf("gan: EntropyBonus is %v; give a weight from 0 to 1, such as 0.01", m.EntropyBonus)
	}
	if m.Residual && m.Reweighting {
		return errors.New("gan: a Residual generator can't have Reweighting; leave one out")
	}
	return nil
}

func (m Model) options() []hvp.Option {
	return append([]hvp.Option{hvp.Threads(m.Threads), hvp.Seed(m.Seed)}, m.Options...)
}
