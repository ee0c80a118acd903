// Package field is all that the optimizers see of a game: its field ω = (∇x f, −∇y f), products
// with ω's Jacobian J, and each player's curvature. It is the one place that knows the signs,
// and whether there are two objectives.
package field

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/residual"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Player indexes whatever is kept for each of the two.
type Player int

// X minimises and Y maximises.
const (
	X Player = iota
	Y
)

// Players is for ranging over both.
var Players = [...]Player{X, Y}

// String returns "x" or "y".
func (p Player) String() string { return [...]string{"x", "y"}[p] }

// Sign turns p's gradient into its part of ω.
func (p Player) Sign() float64 { return float64(1 - 2*p) }

// short is the length below which a plain loop is done before a kernel has begun.
const short = 8

// Signed writes v times p's sign to dst.
func (p Player) Signed(dst, v []float64) {
	switch {
	case p == X:
		copy(dst, v)
	case len(dst) >= short:
		simd.Combine(dst, -1, v, 0, v)
	default:
		for i := range dst {
			dst[i] = 0 - v[i]
		}
	}
}

// SinglePrecision is that of a game in float32.
const SinglePrecision = 0x1p-23

// Game has the methods of optim.Game.
type Game interface {
	Dims() (nx, ny int)
	Grad(dst, z []float64) (f float64, err error)
	HessVec(dst, v []float64) error
}

// Batches has the method of optim.Stochastic.
type Batches interface {
	Draw(step, slot int) error
}

// Joint gives ω = (∇x of x's objective, −∇y f) and products with its Jacobian J, at the z of the last Omega.
type Joint interface {
	// Omega writes ω(z) to dst and returns f(z).
	Omega(dst, z []float64) (f float64, err error)
	Jacobian(dst, v []float64) error
	JacobianT(dst, v []float64) error
	// JacobianBlock takes the rows of one player and the columns of one, 0 for x and 1 for y. dst and v have only those.
	JacobianBlock(dst, v []float64, rows, cols int) error
}

// Field gives ω, Jv and Jᵀv of one game. A result that isn't finite is a failure.
type Field struct {
	*Status
	// Objective[p] is the function that p plays on. They are the same if ZeroSum.
	Objective [2]Game
	ZeroSum   bool
	// Joint, unless nil, stands in for both objectives in Omega and in the products with J.
	Joint Joint
	// Singles, unless nil, gives ω and Jᵀv in the game's own memory.
	Singles inplace.Field[float32]
	// Residuals is nil unless the players meet through such.
	Residuals residual.Residuals
	// Batches is nil for an exact game. Set it to nil to stay on the batch that the game holds.
	Batches Batches
	// Precision is the relative error of the game's arithmetic.
	Precision float64
	// NX is the number of x's variables, and N that of both players'.
	NX, N int
	// Gradients and Products count the calls of Grad and HessVec.
	Gradients, Products int

	in, out []float64
}

// New returns g's field, after checking that z is a point of it. xObjective is nil in a zero-sum game.
func New(g, xObjective Game, z []float64) (*Field, error) {
	if g == nil {
		return nil, errors.New("the game is nil; pass one, from hvp.Compile for example")
	}
	nx, ny := g.Dims()
	switch {
	case nx < 0 || ny < 0 || nx+ny == 0:
		return nil, fmt.Errorf("the game has %d and %d variables; Dims must give at least one", nx, ny)
	case len(z) != nx+ny:
		return nil, fmt.Errorf("the point has %d elements; it needs %d, x's %d and then y's %d", len(z), nx+ny, nx, ny)
	case !Finite(z):
		return nil, fmt.Errorf("the point is %w; pass one without NaN or Inf", ErrNotFinite)
	}
	f := &Field{
		Objective: [2]Game{g, g}, ZeroSum: true, Precision: 0x1p-52, NX: nx, N: nx + ny,
		Status: &Status{Ctx: context.Background()}, in: make([]float64, nx+ny), out: make([]float64, nx+ny),
	}
	f.Batches, _ = g.(Batches)
	if xObjective != nil {
		f.Objective[X], f.ZeroSum = xObjective, false
		if mx, my := xObjective.Dims(); mx != nx || my != ny {
			return nil, fmt.Errorf("x's objective has %d and %d variables, but the game has %d and %d; both must take the same z", mx, my, nx, ny)
		}
	}
	for _, objective := range f.Objective {
		if imprecise, ok := objective.(interface{ Precision() float64 }); ok && imprecise.Precision() > f.Precision {
			f.Precision = imprecise.Precision()
		}
	}
	return f, nil
}

// OwnRange returns where p's variables lie in z.
func (f *Field) OwnRange(p Player) (first, end int) {
	if p == X {
		return 0, f.NX
	}
	return f.NX, f.N
}

// Part returns p's share of a vector like z.
func (f *Field) Part(v []float64, p Player) []float64 { return PartOf(f, v, p) }

// PartOf is Part for a vector of any type.
func PartOf[T simd.Float](f *Field, v []T, p Player) []T {
	if p == X {
		return v[:f.NX]
	}
	return v[f.NX:]
}

// Scratch returns a new vector like z.
func (f *Field) Scratch() []float64 { return simd.Make[float64](f.N) }

// Draw moves a stochastic game to a batch.
func (f *Field) Draw(step, slot int) {
	if f.Batches != nil && f.Err == nil {
		f.Fail(f.Batches.Draw(step, slot))
	}
}

// SecondShare returns the share of the rows of a step's first two batches that the second has.
func (f *Field) SecondShare() float64 {
	if uneven, ok := f.Batches.(interface{ BatchRows(slot int) int }); ok {
		if first, second := uneven.BatchRows(0), uneven.BatchRows(1); min(first, second) > 0 {
			return float64(second) / float64(first+second)
		}
	}
	return 0.5
}

// Gradient writes the plain gradient of p's objective to dst, and returns its value.
func (f *Field) Gradient(dst []float64, p Player, z []float64) float64 {
	return f.gradient(1, dst, func() (float64, error) { return f.Objective[p].Grad(dst, z) })
}

// gradient checks what compute writes to dst, which counts as so many gradients.
func (f *Field) gradient(count int, dst []float64, compute func() (float64, error)) float64 {
	if !f.Stopped() {
		f.Gradients += count
		value, err := compute()
		if err == nil && Finite(dst) && !math.IsNaN(value) && !math.IsInf(value, 0) {
			return value
		}
		f.Fail(cmp.Or(err, ErrGradient))
	}
	clear(dst)
	return 0
}

// HessVec writes the Hessian of p's objective times v to dst, which is not v.
func (f *Field) HessVec(dst []float64, p Player, v []float64) {
	f.product(1, dst, func() error { return f.Objective[p].HessVec(dst, v) })
}

// product is [Field.gradient] for Hessian-vector products.
func (f *Field) product(count int, dst []float64, compute func() error) {
	if !f.Stopped() {
		f.Products += count
		err := compute()
		if err == nil && Finite(dst) {
			return
		}
		f.Fail(cmp.Or(err, ErrProduct))
	}
	clear(dst)
}

// take copies p's part of f.out to dst, with ω's sign.
func (f *Field) take(dst []float64, p Player) {
	p.Signed(f.Part(dst, p), f.Part(f.out, p))
}

// OwnOmega writes p's part of ω(z) to dst, and returns p's objective.
func (f *Field) OwnOmega(dst, z []float64, p Player) float64 {
	value := f.Gradient(f.out, p, z)
	f.take(dst, p)
	return value
}

// Omega writes ω(z) to dst and returns f(z). Products are at z from now on.
func (f *Field) Omega(dst, z []float64) float64 {
	if f.Joint != nil {
		return f.gradient(2, dst, func() (float64, error) { return f.Joint.Omega(dst, z) })
	}
	value := f.OwnOmega(dst, z, Y)
	if !f.ZeroSum {
		f.Gradient(f.out, X, z)
	}
	f.take(dst, X)
	return value
}

// Jacobian writes Jv = ((Hx·v)x, −(Hy·v)y).
func (f *Field) Jacobian(dst, v []float64) {
	switch {
	case f.Joint != nil:
		f.product(2, dst, func() error { return f.Joint.Jacobian(dst, v) })
	case f.ZeroSum:
		f.HessVec(dst, X, v)
		Y.Signed(dst[f.NX:], dst[f.NX:])
	default:
		f.HessVec(dst, X, v)
		f.HessVec(f.out, Y, v)
		f.take(dst, Y)
	}
}

// JacobianT writes Jᵀv = Hx·(vx, 0) − Hy·(0, vy), which is one product if Hx = Hy.
func (f *Field) JacobianT(dst, v []float64) {
	switch {
	case f.Joint != nil:
		f.product(2, dst, func() error { return f.Joint.JacobianT(dst, v) })
	case f.ZeroSum:
		for _, p := range Players {
			p.Signed(f.Part(f.in, p), f.Part(v, p))
		}
		f.HessVec(dst, Y, f.in)
	default:
		clear(dst)
		for _, p := range Players {
			clear(f.in)
			p.Signed(f.Part(f.in, p), f.Part(v, p))
			f.HessVec(f.out, p, f.in)
			floats.Add(dst, f.out)
		}
	}
}

// OwnBlock multiplies by p's diagonal block of J, fxx or −fyy, which is
// symmetric, and positive definite at a strict Nash point.
func (f *Field) OwnBlock(p Player) krylov.Map { return f.jacobianBlock(p, p) }

// OwnBlocks returns both players' OwnBlock.
func (f *Field) OwnBlocks() [2]krylov.Map { return [2]krylov.Map{f.OwnBlock(X), f.OwnBlock(Y)} }

// CrossBlock multiplies by the block of J that turns the other player's move into the change of p's part of ω.
func (f *Field) CrossBlock(p Player) krylov.Map { return f.jacobianBlock(p, 1-p) }

// jacobianBlock multiplies by the block of J with p's rows and mover's columns.
func (f *Field) jacobianBlock(p, mover Player) krylov.Map {
	return func(dst, v []float64) {
		if f.Joint != nil {
			f.product(1, dst, func() error { return f.Joint.JacobianBlock(dst, v, int(p), int(mover)) })
			return
		}
		clear(f.in)
		copy(f.Part(f.in, mover), v)
		f.HessVec(f.out, p, f.in)
		p.Signed(dst, f.Part(f.out, p))
	}
}

// BlockOf returns p's diagonal block of a matrix that acts on vectors like z.
func (f *Field) BlockOf(a krylov.Map, p Player) krylov.Map {
	in, out := f.Scratch(), f.Scratch()
	return func(dst, v []float64) {
		copy(f.Part(in, p), v)
		a(out, in)
		copy(dst, f.Part(out, p))
	}
}
