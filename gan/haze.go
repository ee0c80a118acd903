package gan

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// firstHaze is the deviation that the haze starts with.
const firstHaze = 0.003

// addHaze makes the logarithms of the haze's deviations the net's first weights.
// After a bias they would pass for a row of its layer.
func (n *checkedNet) addHaze(g *gorgonia.ExprGraph) {
	value := tensor.New(tensor.WithShape(1, n.out), tensor.WithBacking(slices.Repeat([]float32{float32(math.Log(firstHaze))}, n.out)))
	n.logHaze = gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName(n.name+".log_haze"), gorgonia.WithShape(1, n.out), gorgonia.WithValue(value))
	n.params = slices.Insert(n.params, 0, n.logHaze)
}

// draws returns the generator's output on the noise, with the haze if it has one.
func (n checkedNet) draws(latent, haze feed) (*gorgonia.Node, error) {
	out, err := n.apply(latent.node)
	if err != nil || n.logHaze == nil {
		return out, err
	}
	var g lossGraph
	out = g.join(gorgonia.Add, out, g.join(timesRow, haze.node, g.apply(gorgonia.Exp, n.logHaze)))
	return out, g.err
}

// rewardingHaze takes the haze's entropy, times weight, from an objective that the generator minimises.
// The noise's squares have a mean of 1, and switch the reward off when the noise is zero.
func (g *lossGraph) rewardingHaze(objective *gorgonia.Node, weight float64, noise, logHaze *gorgonia.Node) *gorgonia.Node {
	return g.penalised(objective, weight, g.join(timesRow, g.apply(gorgonia.Square, noise), logHaze))
}

func timesRow(matrix, row *gorgonia.Node) (*gorgonia.Node, error) {
	return gorgonia.BroadcastHadamardProd(matrix, row, nil, []byte{0})
}
