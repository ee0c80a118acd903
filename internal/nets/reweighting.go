package nets

import (
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/nn"
)

// A net can move mass between two modes only by moving their border in the latent space. The gradient for that comes
// from the few draws that fall between the modes, and is mostly noise, so the modes' shares wander until the rate runs out.
//
// Reweighting gives each draw the importance weight 1 + excess, where excess = mostExcess·tanh(a linear head on
// the generator's last hidden layer). Every draw in a mode adds to the head's gradient, which so has little noise.
// The weights need no normalising: the discriminator sees a total other than 1 as it sees any other error.
// Sampling keeps each draw with a chance in proportion to its weight.
//
// Stored generators depend on mostExcess.
const mostExcess = 0.5

// addHead puts the reweighting head after the net's weights. It starts at zero, where all draws weigh the same.
func (n *checkedNet) addHead(g *gorgonia.ExprGraph) (err error) {
	features := n.params[len(n.params)-2].Shape()[0]
	if n.head, err = nn.NewMLP(g, n.name+".accept", tensor.Float32, []int{features, 1}, func(_, _ []float64, _ int) {}); err != nil {
		return err
	}
	n.params = append(n.params, n.head.Params()...)
	return nil
}

// reweighted adds to a loss's objectives what the generated rows' excess weights change in them.
// A row counts from what it would at d = 0, so that its weight has no gradient where the two densities agree.
func (g *lossGraph) reweighted(f, own, excess *gorgonia.Node, l gan.Loss, penalty float64) (*gorgonia.Node, *gorgonia.Node) {
	d := g.logits(g.fake)
	fromZero := func(x *gorgonia.Node) *gorgonia.Node { return sub(softplus(x), constant(math.Ln2)) }
	// gain is what a generated row takes from f, and ownGain what it takes from the generator's own loss.
	gain, ownGain := fromZero(d), d
	switch l {
	case gan.Bounded:
		gain = add(tanh(d), times(constant(penalty/2), square(d)))
	case gan.WGANGP:
		gain = d
	case gan.NonSaturating:
		ownGain = neg(fromZero(neg(d)))
	case gan.Relativistic:
		gain, ownGain = fromZero(g.lead), neg(fromZero(neg(g.lead)))
	}
	if own != nil {
		own = penalised(own, 1, times(excess, ownGain))
	}
	return penalised(f, 1, times(excess, gain)), own
}
