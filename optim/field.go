package optim

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// player indexes whatever is kept for each of the two.
type player int

const (
	playerX player = iota
	playerY
)

// singlePrecision is that of a game in float32.
const singlePrecision = 0x1p-23

var players = [...]player{playerX, playerY}

// field is all that rules see of a game: ω, Jv and Jᵀv. It is the one place
// that knows the signs, and whether there are two objectives.
type field struct {
	// objective[p] is the function that p plays on.
	objective [2]Game
	zeroSum   bool
	batches   Stochastic
	precision float64
	nx, n     int

	in, out []float64
	// gradients and products count the calls of Grad and HessVec, and ctx can refuse them.
	gradients, products int
	ctx                 context.Context
}

func newField(g Game, z []float64) (*field, error) {
	if g == nil {
		return nil, errors.New("the game is nil; pass one, from hvp.Compile for example")
	}
	nx, ny := g.Dims()
	switch {
	case nx < 0 || ny < 0 || nx+ny == 0:
		return nil, fmt.Errorf("the game has %d and %d variables; Dims must give at least one", nx, ny)
	case len(z) != nx+ny:
		return nil, fmt.Errorf("the point has %d elements; it needs %d, x's %d and then y's %d", len(z), nx+ny, nx, ny)
	case !finite(z):
		return nil, fmt.Errorf("the point is %w; pass one without NaN or Inf", ErrNotFinite)
	}
	f := &field{
		objective: [2]Game{g, g}, zeroSum: true, precision: 0x1p-52, nx: nx, n: nx + ny,
		ctx: context.Background(), in: make([]float64, nx+ny), out: make([]float64, nx+ny),
	}
	f.batches, _ = g.(Stochastic)
	if two, ok := g.(TwoObjective); ok && two.XObjective() != nil {
		f.objective[playerX], f.zeroSum = two.XObjective(), false
		if mx, my := f.objective[playerX].Dims(); mx != nx || my != ny {
			return nil, fmt.Errorf("x's objective has %d and %d variables, but the game has %d and %d; both must take the same z", mx, my, nx, ny)
		}
	}
	for _, objective := range f.objective {
		if imprecise, ok := objective.(Imprecise); ok && imprecise.Precision() > f.precision {
			f.precision = imprecise.Precision()
		}
	}
	return f, nil
}

// part returns p's share of a vector like z.
func (f *field) part(v []float64, p player) []float64 {
	if p == playerX {
		return v[:f.nx]
	}
	return v[f.nx:]
}

// scratch returns a new vector like z.
func (f *field) scratch() []float64 { return make([]float64, f.n) }

// sign turns p's gradient into its part of ω.
func (p player) sign() float64 { return float64(1 - 2*p) }

// signed writes v times p's sign to dst.
func (p player) signed(dst, v []float64) {
	if p == playerX {
		copy(dst, v)
	} else {
		simd.Combine(dst, -1, v, 0, v)
	}
}

// draw moves a stochastic game to a batch.
func (f *field) draw(step, slot int) error {
	if f.batches == nil {
		return nil
	}
	return f.batches.Draw(step, slot)
}

// gradient leaves the gradient of p's objective in f.out.
func (f *field) gradient(p player, z []float64) (float64, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	f.gradients++
	value, err := f.objective[p].Grad(f.out, z)
	if err == nil && (!finite(f.out) || math.IsNaN(value) || math.IsInf(value, 0)) {
		err = fmt.Errorf("the loss or its gradient is %w", ErrNotFinite)
	}
	return value, err
}

// product writes the Hessian of p's objective times v to dst, which is not v.
func (f *field) product(dst []float64, p player, v []float64) error {
	if err := f.ctx.Err(); err != nil {
		return err
	}
	f.products++
	err := f.objective[p].HessVec(dst, v)
	if err == nil && !finite(dst) {
		err = fmt.Errorf("a Hessian-vector product is %w", ErrNotFinite)
	}
	return err
}

// take copies p's part of f.out to dst, with ω's sign.
func (f *field) take(dst []float64, p player) {
	p.signed(f.part(dst, p), f.part(f.out, p))
}

// ownOmega writes p's part of ω(z) to dst, and returns p's objective.
func (f *field) ownOmega(dst, z []float64, p player) (float64, error) {
	value, err := f.gradient(p, z)
	f.take(dst, p)
	return value, err
}

// omega writes ω(z) to dst and returns f(z). Products are at z from now on.
func (f *field) omega(dst, z []float64) (float64, error) {
	value, err := f.ownOmega(dst, z, playerY)
	if err == nil && !f.zeroSum {
		_, err = f.gradient(playerX, z)
	}
	f.take(dst, playerX)
	return value, err
}

// jacobian writes Jv = ((Hx·v)x, −(Hy·v)y).
func (f *field) jacobian(dst, v []float64) error {
	if err := f.product(dst, playerX, v); err != nil {
		return err
	}
	if f.zeroSum {
		playerY.signed(dst[f.nx:], dst[f.nx:])
		return nil
	}
	err := f.product(f.out, playerY, v)
	f.take(dst, playerY)
	return err
}

// jacobianT writes Jᵀv = Hx·(vx, 0) − Hy·(0, vy), which is one product if Hx = Hy.
func (f *field) jacobianT(dst, v []float64) error {
	if f.zeroSum {
		for _, p := range players {
			p.signed(f.part(f.in, p), f.part(v, p))
		}
		return f.product(dst, playerY, f.in)
	}
	clear(dst)
	for _, p := range players {
		clear(f.in)
		p.signed(f.part(f.in, p), f.part(v, p))
		if err := f.product(f.out, p, f.in); err != nil {
			return err
		}
		floats.Add(dst, f.out)
	}
	return nil
}

// ownBlock multiplies by p's diagonal block of J, fxx or −fyy, which is
// symmetric, and positive definite at a strict Nash point.
func (f *field) ownBlock(p player) krylov.Map { return f.jacobianBlock(p, p) }

// crossBlock multiplies by the block of J that turns the other player's move into the change of p's part of ω.
func (f *field) crossBlock(p player) krylov.Map { return f.jacobianBlock(p, 1-p) }

// jacobianBlock multiplies by the block of J with p's rows and mover's columns.
func (f *field) jacobianBlock(p, mover player) krylov.Map {
	return func(dst, v []float64) error {
		clear(f.in)
		copy(f.part(f.in, mover), v)
		err := f.product(f.out, p, f.in)
		p.signed(dst, f.part(f.out, p))
		return err
	}
}

func (f *field) ownBlocks() [2]krylov.Map {
	return [2]krylov.Map{f.ownBlock(playerX), f.ownBlock(playerY)}
}

// finite reports whether v is free of NaNs and infinities.
func finite(v []float64) bool {
	// A finite sum settles it at vector speed. An overflow needs the slow look.
	if sum := simd.Dot(v, v); sum-sum == 0 {
		return true
	}
	for _, x := range v {
		if x-x != 0 {
			return false
		}
	}
	return true
}
