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

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Game is a compiled scalar f of z = (x, y). Grad, HessVec and Bind don't
// allocate, except in ops that fall back. A Game has state, and serves one goroutine.
type Game struct {
	program *program
	nx      int
	f       [1]float64
	// current means that the tape holds a gradient on the inputs as they are.
	current bool
	// hasDraw means that Redraw has been called, and hasStatistics that Grad has since SetParams.
	hasDraw, hasStatistics bool
}

// Compile reads the scalar f and the players' parameter nodes, which must have
// values. It leaves the graph as it was.
func Compile(f *gorgonia.Node, x, y gorgonia.Nodes, opts ...Option) (*Game, error) {
	p, err := compile(f, x, y, false, opts)
	if err != nil {
		return nil, fmt.Errorf("hvp: %w", err)
	}
	if sizeOf(f.Shape()) != 1 {
		return nil, fmt.Errorf("hvp: the loss %q has shape %v; reduce it to a scalar with Sum or Mean", f.Name(), f.Shape())
	}
	if err := checkApart(p.params); err != nil {
		return nil, fmt.Errorf("hvp: %w", err)
	}
	g := &Game{program: p}
	for _, v := range p.params[:len(x)] {
		g.nx += v.size
	}
	return g, nil
}

// Dims returns the number of parameters of each player.
func (g *Game) Dims() (nx, ny int) { return g.nx, g.program.size - g.nx }

// Shapes returns the shape of each parameter, in the order of z. It makes g an optim.Shaped.
func (g *Game) Shapes() [][]int {
	shapes := make([][]int, len(g.program.params))
	for i, v := range g.program.params {
		shapes[i] = slices.Clone(v.shape)
	}
	return shapes
}

// Precision returns the relative error of g's derivatives: the machine epsilon of
// its dtype, or more if [Fallback] takes differences.
func (g *Game) Precision() float64 { return g.program.precision }

// Params returns z from the nodes' values: x's nodes, then y's, each row-major.
// A node whose value no longer fits it gives NaN.
func (g *Game) Params() []float64 {
	z := make([]float64, g.program.size)
	_ = g.ReadParams(z) // A failed read leaves NaNs.
	return z
}

// ReadParams is Params without allocating. It also tells which node no longer fits, if one doesn't.
func (g *Game) ReadParams(z []float64) (err error) {
	if err := checkLength("z", z, g.program.size); err != nil {
		return err
	}
	for _, v := range g.program.params {
		if failure := v.read(z, v.node.Value()); failure != nil {
			err = cmp.Or(err, fmt.Errorf("hvp: %w", failure))
			copy(z, slices.Repeat([]float64{math.NaN()}, v.size))
		}
		z = z[v.size:]
	}
	return err
}

// SetParams writes z into the nodes' values, in place. If it fails, it changes none.
// After a Grad, it also moves each BatchNorm's running statistics toward those of that batch.
func (g *Game) SetParams(z []float64) error {
	if err := checkLength("z", z, g.program.size); err != nil {
		return err
	}
	for _, v := range g.program.params {
		if err := v.check(v.node.Value()); err != nil {
			return fmt.Errorf("hvp: %w", err)
		}
	}
	if err := checkApart(g.program.params); err != nil {
		return fmt.Errorf("hvp: %w", err)
	}
	for _, v := range g.program.params {
		v.write(z)
		z = z[v.size:]
	}
	for _, s := range g.program.statistics {
		if g.hasStatistics {
			s.updateRunning()
		}
	}
	g.hasStatistics = false
	return nil
}

// IsRandom reports whether the loss has Dropout or random nodes.
func (g *Game) IsRandom() bool { return g.program.random != nil }

// Redraw chooses the draws of Dropout and the random nodes, for the Grad calls that follow. They
// depend only on step, slot and the [Seed]. A graph that has such nodes needs it before the first Grad.
func (g *Game) Redraw(step, slot int) {
	g.program.step, g.program.slot, g.hasDraw = step, slot, true
	g.current = g.current && !g.IsRandom()
}

// Bind copies t into an input, for the Grad calls that follow. The node's own value stays as it is.
func (g *Game) Bind(input *gorgonia.Node, t tensor.Tensor) error {
	if err := g.program.bind(input, t); err != nil {
		return err
	}
	g.current = false
	return nil
}

// Grad writes ∇f(z) to dst and returns f(z).
func (g *Game) Grad(dst, z []float64) (f float64, err error) {
	g.current = false
	if err := checkLength("dst", dst, g.program.size); err != nil {
		return 0, err
	}
	if n := g.program.random; n != nil && !g.hasDraw {
		return 0, fmt.Errorf("hvp: node %q is random; call the game's Redraw with each batch, or once to hold one draw", n.Name())
	}
	if err := g.program.forward(g.f[:], z); err != nil {
		return 0, err
	}
	g.program.compiled.Gradient(dst)
	if err := g.program.failure(); err != nil {
		return 0, err
	}
	g.current, g.hasStatistics = true, true
	return g.f[0], nil
}

// HessVec writes ∇²f·v to dst, at the z of the last Grad.
func (g *Game) HessVec(dst, v []float64) error {
	if !g.current {
		return errors.New("hvp: HessVec works at the point and batch of the last Grad; call Grad first, and again after Bind")
	}
	if err := cmp.Or(checkLength("dst", dst, g.program.size), checkLength("v", v, g.program.size)); err != nil {
		return err
	}
	g.program.compiled.HessVec(dst, v)
	return g.program.failure()
}
