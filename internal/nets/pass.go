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
	real         feed
	// fakeNoise is added to the generated rows. It is zero if they never get noise.
	fakeNoise feed
	// gate holds mostExcess once the reweighting head is trained, and until then 0.
	gate feed
	// mix is the loss's.
	mix feed
	// labels is nil without classes.
	labels       []int
	augmentation Augmentation
}

func (m Model) compile(batch int) (p *pass, err error) {
	defer catch(&err)
	graph := gorgonia.NewGraph()
	p = &pass{batch: make([]float64, batch*m.dim()), real: newFeed(graph, "real", batch, m.dim())}
	if p.generator, err = m.addGenerator(graph, batch); err != nil {
		return nil, err
	}
	p.latent = newLatentNoise(m.Seed, batch, m.Latent+len(p.generator.outputNoise.rows)/batch, m.EvenNoise)
	loss := lossGraph{real: p.real.node, fake: p.generator.out}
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
		p.noise, p.fakeNoise = make([]float64, batch*m.dim()), newFeed(graph, "instance noise", batch, m.dim())
		loss.fake = add(loss.fake, p.fakeNoise.node)
	}
	penalty := cmp.Or(m.Penalty, DefaultPenalty(m.Loss))
	f, own := loss.objectives(m.Loss, penalty)
	if p.generator.reweights {
		p.gate = newFeed(graph, "gate", batch, 1)
		f, own = loss.reweighted(f, own, times(p.gate.node, p.generator.tilt), m.Loss, penalty)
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

// feed is an input node, and the elements of its value, which every sweep reads. The zero value is no input.
type feed struct {
	node *gorgonia.Node
	rows []float32
}

// setOneHot gives each row a 1 at its label.
func (f feed) setOneHot(labels []int) {
	clear(f.rows)
	for row, label := range labels {
		f.rows[row*len(f.rows)/len(labels)+label] = 1
	}
}

func newFeed(g *gorgonia.ExprGraph, name string, rows, cols int) feed {
	if cols == 0 {
		return feed{}
	}
	values := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(rows, cols))
	return feed{gorgonia.NodeFromAny(g, values, gorgonia.WithName(name)), values.Float32s()}
}
