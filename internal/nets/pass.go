package nets

import (
	"cmp"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/compiled"
)

// pass is the model compiled for batches of one size.
type pass struct {
	compiled.Game
	generator generatorGraph
	latent    *latentNoise
	// batch holds the real rows in float64, on their way to real, and noise the instance noise on its way to fakeNoise.
	batch, noise []float64
	real         Feed
	// fakeNoise is added to the generated rows. It is zero if they never get noise.
	fakeNoise Feed
	// gate holds mostExcess once the reweighting head is trained, and until then 0.
	gate Feed
	// mix is the loss's.
	mix Feed
	// labels is nil without classes.
	labels       []int
	augmentation Augmentation
}

func (m Model) compile(batch int) (p *pass, err error) {
	defer catch(&err)
	graph := gorgonia.NewGraph()
	p = &pass{batch: make([]float64, batch*m.dim()), real: NewFeed(graph, "real", batch, m.dim())}
	if p.generator, err = m.addGenerator(graph, batch); err != nil {
		return nil, err
	}
	p.latent = newLatentNoise(m.Seed, batch, m.Latent+len(p.generator.outputNoise.Values)/batch, m.EvenNoise)
	loss := lossGraph{real: p.real.Node, fake: p.generator.out}
	if loss.discriminator, err = m.discriminator().add(graph); err != nil {
		return nil, err
	}
	if m.Classes > 0 {
		p.labels, loss.discriminator.given = make([]int, batch), p.generator.given
	}
	if m.Augment != nil {
		p.augmentation = m.Augment(graph, batch)
		loss.real, loss.fake = p.augmentation.Apply(loss.real), p.augmentation.Apply(loss.fake)
	}
	if !m.noise.IsGone(0) {
		p.noise, p.fakeNoise = make([]float64, batch*m.dim()), NewFeed(graph, "instance noise", batch, m.dim())
		loss.fake = add(loss.fake, p.fakeNoise.Node)
	}
	penalty := cmp.Or(m.Penalty, DefaultPenalty(m.Loss))
	f, own := loss.objectives(m.Loss, penalty)
	if p.generator.reweights {
		p.gate = NewFeed(graph, "gate", batch, 1)
		f, own = loss.reweighted(f, own, times(p.gate.Node, p.generator.tilt), m.Loss, penalty)
	}
	if own == nil {
		f = p.generator.withEntropyBonus(f, m.EntropyBonus)
	} else {
		own = p.generator.withEntropyBonus(own, m.EntropyBonus)
	}
	p.mix = loss.mix
	p.Game, err = compiled.New(f, own, p.generator.params, loss.discriminator.params, m.options()...)
	return p, err
}

func fill(dst []float32, x float32) {
	for i := range dst {
		dst[i] = x
	}
}

// Feed is an input node, and the elements of its value, which every sweep reads. The zero value is no input.
type Feed struct {
	Node   *gorgonia.Node
	Values []float32
}

// setOneHot gives each row a 1 at its label.
func (f Feed) setOneHot(labels []int) {
	clear(f.Values)
	for row, label := range labels {
		f.Values[row*len(f.Values)/len(labels)+label] = 1
	}
}

// NewFeed adds an input of zeros to g, unless it would have no elements.
func NewFeed(g *gorgonia.ExprGraph, name string, shape ...int) Feed {
	if tensor.ProdInts(shape) == 0 {
		return Feed{}
	}
	values := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(shape...))
	return Feed{gorgonia.NodeFromAny(g, values, gorgonia.WithName(name)), values.Float32s()}
}
