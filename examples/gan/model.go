package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// The data is an even mixture of two Gaussians, at −centre and centre.
const centre, deviation = 1.5, 0.3

const latent = 4

// model is a GAN in plain Gorgonia. The generator minimises loss, and the discriminator maximises it.
type model struct {
	graph                    *G.ExprGraph
	real, noise, fake, loss  *G.Node
	generator, discriminator G.Nodes
	rng                      *rand.Rand
}

// size is that of a batch, and of both hidden layers of both nets.
type size struct{ batch, hidden int }

func newModel(s size, seed uint64) *model {
	m := &model{graph: G.NewGraph(), rng: rand.New(rand.NewPCG(seed, 0))}
	m.real = m.matrix("real", s.batch, 1, 0)
	m.noise = m.matrix("noise", s.batch, latent, 0)
	m.generator = m.weights("generator", latent, s.hidden, s.hidden, 1)
	m.discriminator = m.weights("discriminator", 1, s.hidden, s.hidden, 1)
	m.fake = apply(m.generator, m.noise)

	// log D(real) + log(1 − D(fake)), from the logits.
	onReal := G.Must(G.Softplus(G.Must(G.Neg(apply(m.discriminator, m.real)))))
	onFake := G.Must(G.Softplus(apply(m.discriminator, m.fake)))
	m.loss = G.Must(G.Neg(G.Must(G.Mean(G.Must(G.Add(onReal, onFake))))))
	return m
}

// matrix adds a node of normal draws with the given deviation.
func (m *model) matrix(name string, rows, cols int, deviation float64) *G.Node {
	values := make([]float32, rows*cols)
	for i := range values {
		values[i] = float32(deviation * m.rng.NormFloat64())
	}
	return G.NewMatrix(m.graph, G.Float32, G.WithName(name), G.WithValue(tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(values))))
}

// weights returns the matrix and the bias of each layer.
func (m *model) weights(name string, widths ...int) (nodes G.Nodes) {
	for i, out := range widths[1:] {
		nodes = append(nodes,
			m.matrix(fmt.Sprint(name, ".w", i), widths[i], out, 1.5/math.Sqrt(float64(widths[i]))),
			m.matrix(fmt.Sprint(name, ".b", i), 1, out, 0.5))
	}
	return nodes
}

func apply(weights G.Nodes, x *G.Node) *G.Node {
	for i := 0; i < len(weights); i += 2 {
		if i > 0 {
			x = G.Must(G.Tanh(x))
		}
		x = G.Must(G.BroadcastAdd(G.Must(G.Mul(x, weights[i])), weights[i+1], nil, []byte{0}))
	}
	return x
}

func (m *model) drawReal() float64 {
	return centre*float64(2*m.rng.IntN(2)-1) + deviation*m.rng.NormFloat64()
}

// nextBatch fills the input nodes.
func (m *model) nextBatch() {
	real, noise := m.real.Value().Data().([]float32), m.noise.Value().Data().([]float32)
	for i := range real {
		real[i] = float32(m.drawReal())
	}
	for i := range noise {
		noise[i] = float32(m.rng.NormFloat64())
	}
}
