package hvp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// players is what Game and Pair share: a program with derivatives by two groups of parameters.
type players struct {
	program *program
	nx      int
	f       [1]float64
	// block is room for HasParams.
	block [1024]float32
	// hasRun means that the tape holds a point.
	hasRun bool
	// current means that the tape holds a gradient on the inputs as they are.
	current bool
	// hasDraw means that Redraw has been called, and hasStatistics that Grad has since SetParams.
	hasDraw, hasStatistics bool
}

func compilePlayers(losses, x, y gorgonia.Nodes, opts []Option) (players, error) {
	p, err := compile(losses, x, y, false, opts)
	if err != nil {
		return players{}, fmt.Errorf("hvp: %w", err)
	}
	for _, f := range losses {
		if sizeOf(f.Shape()) != 1 {
			return players{}, fmt.Errorf("hvp: the loss %q has shape %v; reduce it to a scalar with Sum or Mean", f.Name(), f.Shape())
		}
	}
	g := players{program: p}
	if err := g.checkApart(); err != nil {
		return players{}, fmt.Errorf("hvp: %w", err)
	}
	for _, v := range p.params[:len(x)] {
		g.nx += v.size
	}
	return g, nil
}

// Dims returns the number of parameters of each player.
func (g *players) Dims() (nx, ny int) { return g.nx, g.program.size - g.nx }

// Shapes returns the shape of each parameter, in the order of z. It makes g an optim.Shaped.
func (g *players) Shapes() [][]int {
	shapes := make([][]int, len(g.program.params))
	for i, v := range g.program.params {
		shapes[i] = slices.Clone(v.shape)
	}
	return shapes
}

// Precision returns the relative error of g's derivatives: the machine epsilon of
// its dtype, or more if [Fallback] takes differences.
func (g *players) Precision() float64 { return g.program.precision }

// Params returns z from the nodes' values: x's nodes, then y's, each row-major.
// A node whose value no longer fits it gives NaN.
func (g *players) Params() []float64 {
	z := slices.Repeat([]float64{math.NaN()}, g.program.size)
	rest := z
	for _, v := range g.program.params {
		_ = v.read(rest, v.node.Value()) // A failed read leaves the NaNs.
		rest = rest[v.size:]
	}
	return z
}

// HasParams reports whether the nodes hold what SetParams(z) would write. It doesn't allocate.
func (g *players) HasParams(z []float64) bool {
	if len(z) != g.program.size {
		return false
	}
	for _, v := range g.program.params {
		if !v.holds(z[:v.size], g.block[:]) {
			return false
		}
		z = z[v.size:]
	}
	return true
}

// SetParams writes z into the nodes' values, in place. If it fails, it changes none.
// After a Grad, it also moves each BatchNorm's running statistics toward those of that batch.
func (g *players) SetParams(z []float64) error {
	if err := checkLength("z", z, g.program.size); err != nil {
		return err
	}
	for _, v := range g.program.params {
		if err := v.check(v.node.Value()); err != nil {
			return fmt.Errorf("hvp: %w", err)
		}
	}
	if err := g.checkApart(); err != nil {
		return fmt.Errorf("hvp: %w", err)
	}
	for _, v := range g.program.params {
		v.write(z)
		z = z[v.size:]
	}
	for _, s := range g.program.statistics {
		if g.hasStatistics {
			s.running.update(s.batch, s.unbias, s.momentum)
		}
	}
	g.hasStatistics = false
	return nil
}

// IsRandom reports whether the loss has Dropout or random nodes.
func (g *players) IsRandom() bool { return g.program.random != nil }

// Redraw chooses the draws of Dropout and the random nodes, for the Grad calls that follow. They
// depend only on step, slot and the [Seed]. A graph that has such nodes needs it before the first Grad.
func (g *players) Redraw(step, slot int) {
	g.program.step, g.program.slot, g.hasDraw = step, slot, true
	g.current = g.current && !g.IsRandom()
}

// Bind copies t into an input, for the Grad calls that follow. The node's own value stays as it is.
func (g *players) Bind(input *gorgonia.Node, t tensor.Tensor) error {
	if err := g.program.bind(input, t); err != nil {
		return err
	}
	g.current = false
	return nil
}

func (g *players) gradient(dst, z []float64) (f float64, err error) {
	g.current = false
	if err := cmp.Or(checkLength("dst", dst, g.program.size), checkLength("z", z, g.program.size)); err != nil {
		return 0, err
	}
	if err := g.sweep(z); err != nil {
		return 0, err
	}
	g.program.compiled.Gradient(dst)
	return g.f[0], nil
}

// sweep leaves f and its gradient on the tape. A nil z is that of the sweep before.
func (g *players) sweep(z []float64) error {
	g.current = false
	if n := g.program.random; n != nil && !g.hasDraw {
		return fmt.Errorf("hvp: node %q is random; call the game's Redraw with each batch, or once to hold one draw", n.Name())
	}
	if err := g.program.forward(g.f[:], z); err != nil {
		return err
	}
	g.hasRun, g.current, g.hasStatistics = true, true, true
	return nil
}

func (g *players) checkProduct(product, gradient string, dst []float64, rows int, v []float64, cols int) error {
	if !g.current {
		return fmt.Errorf("hvp: %s works at the point and batch of the last %s; call %[2]s first, and again after Bind", product, gradient)
	}
	return cmp.Or(checkLength("dst", dst, rows), checkLength("v", v, cols))
}
