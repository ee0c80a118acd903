// Package hvp compiles a Gorgonia graph to a tape of vector kernels that gives
// f, ∇f and exact Hessian-vector products. A [*Game] is an optim.Game.
//
// The graph may use arithmetic, broadcasts, matrix products, activations, reductions,
// convolutions, pooling, embeddings, normalisation, dropout and random nodes, and
// gradients of all these from [Gradient]; docs/hvp.md has the table. Any other op is
// refused by name, unless [Fallback] is given. The tape computes in the graph's dtype,
// Float32 or Float64.
//
// A leaf that is no parameter is an input. It has its node's current value, as
// set by gorgonia.Let, until the first Bind; from then on only Bind changes it.
package hvp

import "gorgonia.org/gorgonia"

// Game is a compiled scalar f of z = (x, y). Grad, HessVec and Bind don't
// allocate, except in ops that fall back. A Game has state, and serves one goroutine.
type Game struct{ players }

// Compile reads the scalar f and the players' parameter nodes, which must have
// values. It leaves the graph as it was.
func Compile(f *gorgonia.Node, x, y gorgonia.Nodes, opts ...Option) (*Game, error) {
	p, err := compilePlayers(gorgonia.Nodes{f}, x, y, opts)
	if err != nil {
		return nil, err
	}
	return &Game{p}, nil
}

// Grad writes ∇f(z) to dst and returns f(z).
func (g *Game) Grad(dst, z []float64) (f float64, err error) { return g.gradient(dst, z) }

// HessVec writes ∇²f·v to dst, at the z of the last Grad.
func (g *Game) HessVec(dst, v []float64) error {
	if err := g.checkProduct("HessVec", "Grad", dst, g.program.size, v, g.program.size); err != nil {
		return err
	}
	g.program.compiled.HessVec(dst, v)
	return g.program.failure()
}
