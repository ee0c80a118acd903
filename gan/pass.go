package gan

import (
	"cmp"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
)

// pass is the model compiled for batches of one size.
type pass struct {
	// value is f. ownLoss is what the generator minimises, or nil if that is f.
	value, ownLoss *hvp.Game
	generator      generatorGraph
	latent         *latentNoise
	// batch holds the real rows in float64, on their way to real.
	batch []float64
	real  feed
	// fakeNoise is the instance noise on the generated rows, or zero if they get none. silent means that it is bound, and all zero.
	fakeNoise feed
	silent    bool
	// gate holds mostExcess once the reweighting head is trained, and until then 0.
	gate feed
	// extra has the inputs that the loss asked for.
	extra []lossInput
}

func (m Model) compile(batch int, noisy bool) (p *pass, err error) {
	graph := gorgonia.NewGraph()
	p = &pass{batch: make([]float64, batch*m.Dim), real: newFeed(graph, "real", batch, m.Dim)}
	if p.generator, err = m.addGenerator(graph, batch); err != nil {
		return nil, err
	}
	p.latent = newLatentNoise(m.Seed, batch, m.Latent+len(p.generator.outputNoise.rows)/batch, m.EvenNoise)
	loss := lossGraph{real: p.real.node, fake: p.generator.out}
	if loss.discriminator, err = m.discriminator().add(graph); err != nil {
		return nil, err
	}
	if noisy {
		p.fakeNoise = newFeed(graph, "blur", batch, m.Dim)
		loss.fake = loss.join(gorgonia.Add, loss.fake, p.fakeNoise.node)
	}
	penalty := cmp.Or(m.Penalty, m.Loss.DefaultPenalty())
	f, own := loss.objectives(m.Loss, penalty)
	if p.generator.reweights {
		p.gate = newFeed(graph, "gate", batch, 1)
		f, own = loss.reweighted(f, own, loss.join(gorgonia.HadamardProd, p.gate.node, p.generator.tilt), m.Loss, penalty)
	}
	if own == nil {
		f = p.generator.withEntropyBonus(&loss.chain, f, m.Haze)
	} else {
		own = p.generator.withEntropyBonus(&loss.chain, own, m.Haze)
	}
	if loss.err != nil {
		return nil, loss.err
	}
	x, y := p.generator.params, loss.discriminator.params
	if p.value, err = hvp.Compile(f, x, y, m.options()...); err != nil {
		return nil, err
	}
	for _, input := range loss.inputs {
		// f may not depend on it after all: a linear discriminator is equally steep at every interpolate.
		if input.bind(p.value) == nil {
			p.extra = append(p.extra, input)
		}
	}
	if own != nil {
		p.ownLoss, err = hvp.Compile(own, x, y, m.options()...)
	}
	return p, err
}

// feed is an input node, with a tensor to bind to it, and that tensor's elements. The zero value is no input.
type feed struct {
	node   *gorgonia.Node
	tensor *tensor.Dense
	rows   []float32
}

func newFeed(g *gorgonia.ExprGraph, name string, rows, cols int) feed {
	values := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(rows, cols))
	return feed{gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName(name), gorgonia.WithShape(rows, cols)), values, values.Float32s()}
}

// bind gives the rows to each game that is not nil.
func (f feed) bind(games ...*hvp.Game) error {
	for _, g := range games {
		if g == nil || f.node == nil {
			continue
		}
		if err := g.Bind(f.node, f.tensor); err != nil {
			return err
		}
	}
	return nil
}
