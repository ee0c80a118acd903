// Package gan has the parts of a GAN that you can give nashgan.Train: a [Source] of real data, a [Builder] for each net, and a [Loss].
package gan

import "gorgonia.org/gorgonia"

// Source supplies real data.
type Source interface {
	// Dim returns the number of columns.
	Dim() int
	// Batch fills dst with rows. The same step and slot must give the same rows.
	Batch(dst []float64, step, slot int) error
}

// Net is a generator or a discriminator on a Gorgonia graph, in Float32. An *nn.MLP is one.
type Net interface {
	// Params returns the nodes to train, which hold the first weights.
	Params() gorgonia.Nodes
	// Apply returns the output on x. Both have a row for each sample, and x may have
	// any number of rows. A discriminator returns logits: it ends without a sigmoid.
	Apply(x *gorgonia.Node) (*gorgonia.Node, error)
}

// Builder adds a Net with in inputs and out outputs to g. Its nodes' names should
// start with name, since Gorgonia merges nodes of one name and shape. If it draws
// the first weights from seed, runs can be repeated.
//
// It is called for each graph that is made, and must make the same net each time.
// Only the values of Params may differ.
type Builder func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (Net, error)
