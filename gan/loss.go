package gan

import "gorgonia.org/gorgonia"

// Loss names what the two nets play for. The discriminator D always maximises
// f = E log D(real) + E log(1 − D(fake)).
type Loss string

const (
	// Minimax has the generator minimise f, which makes the game zero-sum.
	Minimax Loss = "minimax"
	// NonSaturating has the generator minimise −E log D(fake), so each player has its own objective.
	NonSaturating Loss = "nonsaturating"
)

// Losses returns every Loss.
func Losses() []Loss { return []Loss{Minimax, NonSaturating} }

// graphMath chains Gorgonia's ops, and keeps the first error.
type graphMath struct{ err error }

func (m *graphMath) apply(op func(*gorgonia.Node) (*gorgonia.Node, error), x *gorgonia.Node) (y *gorgonia.Node) {
	if m.err == nil {
		y, m.err = op(x)
	}
	return y
}

func (m *graphMath) add(a, b *gorgonia.Node) *gorgonia.Node {
	return m.apply(func(a *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Add(a, b) }, a)
}

// surprise returns −E log D if the samples are real, and −E log(1 − D) if not.
// It works on logits, since log(1 − sigmoid) is −Inf from 20 on.
func (m *graphMath) surprise(logits *gorgonia.Node, real bool) *gorgonia.Node {
	if real {
		logits = m.apply(gorgonia.Neg, logits)
	}
	mean := func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Mean(x) }
	return m.apply(mean, m.apply(gorgonia.Softplus, logits))
}

// objectives returns f, and what the generator minimises if that is not f.
func (l Loss) objectives(m *graphMath, realLogits, fakeLogits *gorgonia.Node) (f, generator *gorgonia.Node) {
	f = m.apply(gorgonia.Neg, m.add(m.surprise(realLogits, true), m.surprise(fakeLogits, false)))
	if l == NonSaturating {
		generator = m.surprise(fakeLogits, true)
	}
	return f, generator
}
