package hvp

import (
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// Pair is a compiled game in which each player has a loss of its own: y maximises f, and x minimises g.
// It gives ω = (∇x g, −∇y f) and products with ω's Jacobian J at about half the cost of two Games, since the
// losses share their forward pass and each is differentiated only by its own player.
// None of these allocates. A Pair has state, and serves one goroutine.
type Pair struct{ players }

// CompilePair is [Compile] for two losses on one graph. It takes no op that needs [Fallback].
func CompilePair(f, g *gorgonia.Node, x, y gorgonia.Nodes, opts ...Option) (*Pair, error) {
	p, err := compilePlayers(gorgonia.Nodes{f, g}, x, y, opts)
	if err != nil {
		return nil, err
	}
	return &Pair{p}, nil
}

// Omega writes ω(z) to dst and returns f(z).
func (p *Pair) Omega(dst, z []float64) (f float64, err error) { return p.gradient(dst, z) }

// Jacobian writes J·v to dst, at the z of the last Omega.
func (p *Pair) Jacobian(dst, v []float64) error {
	return p.multiply(dst, v, tape.Product{Rows: tape.Both, Cols: tape.Both})
}

// JacobianT writes Jᵀ·v to dst.
func (p *Pair) JacobianT(dst, v []float64) error {
	return p.multiply(dst, v, tape.Product{Rows: tape.Both, Cols: tape.Both, Transposed: true})
}

// JacobianBlock multiplies by the block of J with one player's rows and one player's columns: 0 for x, and 1 for y.
// dst and v have only those players' elements.
func (p *Pair) JacobianBlock(dst, v []float64, rows, cols int) error {
	if min(rows, cols) < 0 || max(rows, cols) > 1 {
		return fmt.Errorf("hvp: J has no block (%d, %d); the players are 0 and 1", rows, cols)
	}
	return p.multiply(dst, v, tape.Product{Rows: tape.Players(rows), Cols: tape.Players(cols)})
}

func (p *Pair) multiply(dst, v []float64, product tape.Product) error {
	nx, ny := p.Dims()
	sizes := [...]int{tape.X: nx, tape.Y: ny, tape.Both: nx + ny}
	if err := p.checkProduct("a product", "Omega", dst, sizes[product.Rows], v, sizes[product.Cols]); err != nil {
		return err
	}
	p.program.compiled.Multiply(dst, v, product)
	return nil
}
