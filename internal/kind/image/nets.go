package image

import (
	"cmp"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/nn"
)

// pyramid returns the shapes that the convolutions pass through, from s to the coarsest. Each has half the sides of the one before, rounded up.
func (s shape) pyramid(channels []int) []shape {
	levels := []shape{s}
	for _, count := range channels {
		s = shape{count, (s.height + 1) / 2, (s.width + 1) / 2}
		levels = append(levels, s)
	}
	return levels
}

func (c *codec) Model(s settings.Settings) nets.Model {
	m := s.Model(nil)
	m.Shape, m.Classes = c.dims(), len(c.classes)
	if m.BuildGenerator == nil {
		m.BuildGenerator = builder(c.generator(s), s.InitGain)
	}
	if m.BuildDiscriminator == nil {
		m.BuildDiscriminator = builder(c.discriminator(s), s.InitGain)
	}
	if s.Augmentation > 0 {
		m.Augment = func(g *gorgonia.ExprGraph, rows int) nets.Augmentation {
			a := newAugmentation(g, c.shape, rows, s.Augmentation, s.Seed)
			return nets.Augmentation{Apply: a.apply, Draw: a.draw}
		}
	}
	return m
}

func builder(layers []nn.Layer, gain float64) nets.Builder {
	return func(g *gorgonia.ExprGraph, name string, in, _ []int, seed uint64) (gan.Net, error) {
		return nn.NewSequential(g, name, tensor.Float32, in, nn.GlorotUniform(seed, cmp.Or(gain, 1)), layers...)
	}
}

// generator has dense layers up to the coarsest level, and then doubles the sides again and again.
// Neither net normalises over the batch, so a draw depends on its own noise alone, and threads can share a batch.
func (c *codec) generator(s settings.Settings) (layers []nn.Layer) {
	for _, units := range s.Hidden {
		layers = append(layers, nn.Dense{Units: units})
		if c.classes != nil {
			layers = append(layers, nn.Conditioned{Width: len(c.classes)})
		}
		layers = append(layers, nn.ReLU)
	}
	levels := c.pyramid(s.Channels)
	coarsest := levels[len(levels)-1]
	layers = append(layers, nn.Dense{Units: coarsest.size()}, nn.Reshape(coarsest.dims()))
	for i, level := range slices.Backward(levels[:len(levels)-1]) {
		if i > 0 {
			layers = append(layers, nn.ReLU, nn.Upsample{Scale: 2}, nn.Conv{Channels: level.channels, Kernel: 3, Pad: 1})
		} else {
			// In the last layer, each of four neighbouring pixels has weights of its own.
			layers = append(layers, nn.ReLU, nn.ConvTranspose{Channels: level.channels, Kernel: 4, Stride: 2, Pad: 1})
		}
		if level.height%2 == 1 || level.width%2 == 1 {
			layers = append(layers, cropTo(level))
		}
	}
	return append(layers, nn.Tanh)
}

// filterWeights counts one tap of the generator's inner filters.
func filterWeights(s settings.Settings) (count int) {
	for i := 1; i < len(s.Channels); i++ {
		count += s.Channels[i-1] * s.Channels[i]
	}
	return count
}

func cropTo(s shape) nn.Custom {
	return func([]int, func([]float64, ...int) *gorgonia.Node) ([]int, func(*gorgonia.Node) (*gorgonia.Node, error), error) {
		return s.dims(), func(x *gorgonia.Node) (*gorgonia.Node, error) {
			part := gorgonia.Must(gorgonia.Slice(x, nil, nil, gorgonia.S(0, s.height), gorgonia.S(0, s.width)))
			return gorgonia.Reshape(part, append([]int{x.Shape()[0]}, s.dims()...))
		}, nil
	}
}

// discriminator mirrors the generator.
func (c *codec) discriminator(s settings.Settings) (layers []nn.Layer) {
	height, width := c.height, c.width
	for _, channels := range s.Channels {
		// Padding keeps a side of one pixel from vanishing.
		pad := 1
		if min(height, width) == 1 {
			pad = 2
		}
		height, width = height/2+pad-1, width/2+pad-1
		layers = append(layers, nn.Conv{Channels: channels, Kernel: 4, Stride: 2, Pad: pad}, nn.LeakyReLU)
	}
	hidden := s.DiscriminatorHidden
	if len(hidden) == 0 {
		hidden = s.Hidden
	}
	for _, units := range hidden {
		layers = append(layers, nn.Dense{Units: units}, nn.LeakyReLU)
	}
	if c.classes != nil {
		return append(layers, nn.Projection{Width: len(c.classes)})
	}
	return append(layers, nn.Dense{Units: 1})
}
