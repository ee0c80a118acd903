package suite

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
)

// builder makes a model's nodes. The models are fixed, so a mistake in one panics.
type builder struct {
	graph *G.ExprGraph
	dtype tensor.Dtype
	rng   *rand.Rand
}

func newBuilder(seed uint64, dtype tensor.Dtype) builder {
	return builder{G.NewGraph(), dtype, rand.New(rand.NewPCG(seed, 0))}
}

// matrix adds a leaf of zeros.
func (b builder) matrix(name string, rows, cols int) *G.Node {
	return G.NewMatrix(b.graph, b.dtype, G.WithName(name), G.WithValue(tensor.New(tensor.Of(b.dtype), tensor.WithShape(rows, cols))))
}

// setRow writes row i of a leaf.
func setRow(n *G.Node, i int, values ...float64) {
	t := n.Value().(*tensor.Dense)
	if n.Dtype() == G.Float64 {
		copy(t.Float64s()[i*len(values):], values)
		return
	}
	row := t.Float32s()[i*len(values):]
	for j, v := range values {
		row[j] = float32(v)
	}
}

// fillNormal gives a Float32 leaf standard normal draws.
func (b builder) fillNormal(n *G.Node) {
	values := n.Value().(*tensor.Dense).Float32s()
	for i := range values {
		values[i] = float32(b.rng.NormFloat64())
	}
}

type activation func(*G.Node) (*G.Node, error)

func leaky(x *G.Node) (*G.Node, error) { return G.LeakyRelu(x, 0.2) }

// mlp has each layer's matrix and then its bias. Its last layer is linear.
type mlp struct {
	weights G.Nodes
	act     activation
}

// mlp adds a net with Glorot's normal weights, and biases of zero.
func (b builder) mlp(name string, act activation, widths ...int) mlp {
	m := mlp{act: act}
	for l, out := range widths[1:] {
		w, row := b.matrix(fmt.Sprint(name, ".w", l), widths[l], out), make([]float64, out)
		for i := range widths[l] {
			for j := range row {
				row[j] = math.Sqrt(2/float64(widths[l]+out)) * b.rng.NormFloat64()
			}
			setRow(w, i, row...)
		}
		m.weights = append(m.weights, w, b.matrix(fmt.Sprint(name, ".b", l), 1, out))
	}
	return m
}

func (m mlp) apply(x *G.Node) *G.Node {
	for i := 0; i < len(m.weights); i += 2 {
		if i > 0 {
			x = G.Must(m.act(x))
		}
		x = addRow(G.Must(G.Mul(x, m.weights[i])), m.weights[i+1])
	}
	return x
}

func addRow(x, row *G.Node) *G.Node { return G.Must(G.BroadcastAdd(x, row, nil, []byte{0})) }
func add(a, b *G.Node) *G.Node      { return G.Must(G.Add(a, b)) }
func sub(a, b *G.Node) *G.Node      { return G.Must(G.Sub(a, b)) }
func prod(a, b *G.Node) *G.Node     { return G.Must(G.HadamardProd(a, b)) }
func neg(x *G.Node) *G.Node         { return G.Must(G.Neg(x)) }
func square(x *G.Node) *G.Node      { return G.Must(G.Square(x)) }
func mean(x *G.Node) *G.Node        { return G.Must(G.Mean(x)) }
func softplus(x *G.Node) *G.Node    { return G.Must(G.Softplus(x)) }

func constant(c float64, like *G.Node) *G.Node {
	if like.Dtype() == G.Float32 {
		return G.NewConstant(float32(c))
	}
	return G.NewConstant(c)
}

func times(c float64, x *G.Node) *G.Node { return G.Must(G.Mul(constant(c, x), x)) }

// logLikelihood is log D(real) + log(1 − D(fake)), from the discriminator's logits.
func logLikelihood(onReal, onFake *G.Node) *G.Node {
	return neg(add(mean(softplus(neg(onReal))), mean(softplus(onFake))))
}

// nonSaturating is −log D(fake).
func nonSaturating(onFake *G.Node) *G.Node { return mean(softplus(neg(onFake))) }

// crossEntropy takes labels of 0 or 1.
func crossEntropy(logits, labels *G.Node) *G.Node {
	return mean(sub(softplus(logits), prod(labels, logits)))
}

// each returns batches that call draw for each of so many rows.
func each(rows int, draw func(i int)) adversarial.Batches {
	return func(int, int) error {
		for i := range rows {
			draw(i)
		}
		return nil
	}
}

func sample(node *G.Node, rows int, batches adversarial.Batches) *mat.Dense {
	samples, err := adversarial.Sample(node, rows, batches)
	if err != nil {
		panic(err)
	}
	return samples
}
