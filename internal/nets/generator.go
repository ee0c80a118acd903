package nets

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/nn"
)

// firstOutputNoise is the deviation that the learned output noise starts with.
const firstOutputNoise = 0.003

// generatorGraph is the generator on a batch of its inputs, for training and for sampling alike.
type generatorGraph struct {
	checkedNet
	generatorInputs
	// tilt is a column of the draws' excess weights over mostExcess, or nil without Reweighting.
	out, tilt *gorgonia.Node
}

type generatorInputs struct {
	// latent and outputNoise take standard normal draws. outputNoise is zero unless the model has EntropyBonus.
	latent, outputNoise Feed
	// oneHot has each draw's class, if the model has any.
	oneHot Feed
}

func (m Model) addGenerator(graph *gorgonia.ExprGraph, rows int) (generatorGraph, error) {
	in := generatorInputs{latent: NewFeed(graph, "noise", rows, m.Latent), oneHot: NewFeed(graph, "classes", rows, m.Classes)}
	if m.generator().learnsNoise {
		in.outputNoise = NewFeed(graph, "output noise", rows, m.dim())
	}
	return m.addGeneratorOn(graph, in)
}

func (m Model) addGeneratorOn(graph *gorgonia.ExprGraph, in generatorInputs) (g generatorGraph, err error) {
	defer catch(&err)
	g.generatorInputs = in
	if g.checkedNet, err = m.generator().add(graph); err != nil {
		return g, err
	}
	g.given = g.oneHot.Node
	if g.reweights {
		var features *gorgonia.Node
		if g.out, features, err = g.net.(*nn.MLP).ApplyWithFeatures(g.latent.Node); err != nil {
			return g, err
		}
		g.tilt = tanh(must(g.head.Apply(features)))
	} else {
		g.out = must(g.apply(g.latent.Node))
	}
	if m.Residual && m.BuildGenerator == nil {
		g.out = add(g.out, firstColumns(g.latent.Node, m.dim()))
	}
	if g.learnsNoise {
		g.out = add(g.out, timesRow(g.outputNoise.Node, must(gorgonia.Exp(g.logDeviations()))))
	}
	return g, nil
}

// firstColumns returns so many columns of x, with zeros for those that it lacks.
func firstColumns(x *gorgonia.Node, columns int) *gorgonia.Node {
	has := x.Shape()[1]
	if has == columns {
		return x
	}
	identity := tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(has, columns))
	for j := range min(has, columns) {
		identity.SetF32(j*columns+j, 1)
	}
	return must(gorgonia.Mul(x, gorgonia.NewConstant(identity, gorgonia.WithName("gan.identity"))))
}

// addLogDeviations makes the logarithms of the output noise's deviations the net's first weights.
// They must not follow a bias, which would make a preconditioner take them for a row of its layer.
func (n *checkedNet) addLogDeviations(g *gorgonia.ExprGraph) {
	outputs := tensor.ProdInts(n.out)
	value := tensor.New(tensor.WithShape(1, outputs), tensor.WithBacking(slices.Repeat([]float32{float32(math.Log(firstOutputNoise))}, outputs)))
	node := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName(n.name+".log_haze"), gorgonia.WithShape(1, outputs), gorgonia.WithValue(value))
	n.params = slices.Insert(n.params, 0, node)
}

func (g generatorGraph) logDeviations() *gorgonia.Node { return g.params[0] }

// withEntropyBonus takes the output noise's entropy, times weight, from an objective that the generator minimises.
// Each term is multiplied by its draw's square. Those have a mean of 1, and turn the bonus off while the draws are held at zero.
func (g generatorGraph) withEntropyBonus(objective *gorgonia.Node, weight float64) *gorgonia.Node {
	if !g.learnsNoise {
		return objective
	}
	return penalised(objective, weight, timesRow(square(g.outputNoise.Node), g.logDeviations()))
}

func timesRow(matrix, row *gorgonia.Node) *gorgonia.Node {
	return must(gorgonia.BroadcastHadamardProd(matrix, row, nil, []byte{0}))
}
