package hvp

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/rng"
)

// feed is an input of the tape that hvp fills by itself, before each forward sweep.
type feed struct {
	value  tape.Value
	buffer []float64
	fill   func(dst []float64, step, slot int) error
	// distribution is nil unless it is random.
	distribution *distribution
}

func (l *lowering) addFeed(size int, fill func(dst []float64, step, slot int) error) tape.Value {
	l.feeds = append(l.feeds, feed{l.tape.Input(size), make([]float64, size), fill, nil})
	return l.feeds[len(l.feeds)-1].value
}

// draws returns an operand in n's shape that follows from the seed, the step and the slot, and from n's
// place in its graph. So all that is compiled from one graph with one seed sees the same draws.
func (l *lowering) draws(n *gorgonia.Node, d distribution) operand {
	seeds := rng.New(l.seed, rng.Noise)
	seeds.Seek(-1, int(n.ID()))
	stream := rng.New(seeds.Uint64(), rng.Noise)
	l.random = n
	value := l.addFeed(sizeOf(n.Shape()), func(dst []float64, step, slot int) error {
		stream.Seek(step, slot)
		d.draw(dst, stream)
		return nil
	})
	l.feeds[len(l.feeds)-1].distribution = &d
	return operand{value: value, shape: n.Shape(), flipped: hasTwoLayouts(n.Shape())}
}

// The distributions of Gorgonia's random nodes, in its order, and that of a Dropout with the probability a.
const (
	uniform = iota
	gaussian
	binomial
	dropoutMask
)

type distribution struct {
	which int
	a, b  float64
}

func (d distribution) draw(dst []float64, s rng.Stream) {
	keep := 1 / (1 - d.a)
	for i := range dst {
		switch d.which {
		case uniform:
			dst[i] = d.a + (d.b-d.a)*s.Float64()
		case gaussian:
			dst[i] = d.a + d.b*s.NormFloat64()
		case binomial:
			dst[i] = binomialDraw(int(d.a), d.b, s)
		case dropoutMask:
			// A branch on a random number would be mispredicted half the time.
			dst[i] = keep * float64(int(s.Float64()+1-d.a))
		}
	}
}

func (l *lowering) randomNode(n *gorgonia.Node, _ []operand) (operand, error) {
	which, a, b := int(opField(n, "which").Uint()), opFloat(n, "a"), opFloat(n, "b")
	if which == binomial && !(a >= 0 && b >= 0 && b <= 1) {
		return operand{}, fmt.Errorf("has %v trials with the probability %v; give a count, and a probability from 0 to 1", a, b)
	}
	return l.draws(n, distribution{which, a, b}), nil
}

func binomialDraw(trials int, p float64, s rng.Stream) (successes float64) {
	for range trials {
		if s.Float64() < p {
			successes++
		}
	}
	return successes
}

func (l *lowering) dropout(n *gorgonia.Node, args []operand) (operand, error) {
	p := opFloat(n, "probability")
	if !(p >= 0 && p < 1) {
		return operand{}, fmt.Errorf("drops with the probability %v; give one from 0 to below 1", p)
	}
	if p == 0 || !l.isTraining(n, "isTraining") {
		return args[0], nil
	}
	mask := l.draws(n, distribution{which: dropoutMask, a: p})
	return l.binary(l.tape.Mul)(n, []operand{mask, args[0]})
}
