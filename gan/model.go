// Package gan makes a generator, a discriminator and a loss into a game on
// minibatches, and draws samples from the generator. The generator is player x
// and the discriminator player y. Both are tanh MLPs in float32.
package gan

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/nn"
)

// Model describes a GAN. It holds no weights: those are the z of its [Game].
type Model struct {
	// Dim is the number of columns of the data, and Latent that of the generator's noise.
	Dim, Latent int
	// Hidden lists the hidden layers of each net.
	Hidden []int
	// Loss is Minimax unless set.
	Loss Loss
	// Generator and Discriminator describe the first weights.
	Generator, Discriminator Init
	// EvenNoise spreads each training batch of noise evenly, which makes gradients less noisy.
	EvenNoise bool
	// Seed fixes the first weights and the training noise.
	Seed uint64
}

// maxActivations keeps a mistyped size from exhausting memory.
const maxActivations = 1 << 28

func (m Model) check(batch int) error {
	if m.Loss != "" && !slices.Contains(Losses(), m.Loss) {
		return fmt.Errorf("gan: unknown loss %q; choose one of %v", m.Loss, Losses())
	}
	if err := cmp.Or(m.Generator.check(), m.Discriminator.check()); err != nil {
		return err
	}
	widths := append([]int{m.Dim, m.Latent}, m.Hidden...)
	if batch < 1 || slices.Min(widths) < 1 || slices.Max(widths) > maxActivations/batch {
		return fmt.Errorf("gan: Dim %d, Latent %d, Hidden %v and batch %d must be positive, and a layer times the batch at most %d",
			m.Dim, m.Latent, m.Hidden, batch, maxActivations)
	}
	return nil
}

// net adds the generator (player 0) or the discriminator (player 1) to g.
func (m Model) net(g *gorgonia.ExprGraph, player int) (*nn.MLP, error) {
	name, in, out, init := "generator", m.Latent, m.Dim, m.Generator
	if player == 1 {
		name, in, out, init = "discriminator", m.Dim, 1, m.Discriminator
	}
	seeds := rng.New(m.Seed, rng.Nets)
	seeds.Seek(0, player)
	widths := slices.Concat([]int{in}, m.Hidden, []int{out})
	return nn.NewMLP(g, name, tensor.Float32, widths, init.initializer(seeds.Uint64()))
}

// feed is an input node with the buffers that a batch reaches it through.
type feed struct {
	node   *gorgonia.Node
	rows   []float64
	tensor *tensor.Dense
}

func newFeed(g *gorgonia.ExprGraph, name string, rows, cols int) feed {
	return feed{
		node:   gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName(name), gorgonia.WithShape(rows, cols)),
		rows:   make([]float64, rows*cols),
		tensor: tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(rows, cols)),
	}
}

// filled returns the node, and the rows as a tensor to bind to it.
func (f feed) filled() (*gorgonia.Node, tensor.Tensor) {
	data := f.tensor.Float32s()
	for i, x := range f.rows {
		data[i] = float32(x)
	}
	return f.node, f.tensor
}
