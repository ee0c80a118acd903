package nets

import (
	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/optim"
)

// An optimizer asks a game once for each way to its derivatives, and keeps it. So those here
// follow the Game from pass to pass, and put the slope annealing's S on both sides of each product.

// Grad writes the gradient of the discriminator's objective f on the current batch, and returns f.
func (g *Game) Grad(dst, z []float64) (f float64, err error) {
	return g.gradient(g.current.Grad, dst, z)
}

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *Game) HessVec(dst, v []float64) error { return g.product(g.current.HessVec, dst, v) }

func (g *Game) gradient(of func(dst, z []float64) (float64, error), dst, z []float64) (float64, error) {
	f, err := of(dst, g.slopes.times(z))
	scale(&g.slopes, dst)
	return f, err
}

func (g *Game) product(by func(dst, v []float64) error, dst, v []float64) error {
	err := by(dst, g.slopes.times(v))
	scale(&g.slopes, dst)
	return err
}

// XObjective returns what the generator minimises, or nil if that is f.
func (g *Game) XObjective() optim.Game {
	if g.current.XObjective() == nil {
		return nil
	}
	return generatorLoss{g}
}

type generatorLoss struct{ game *Game }

func (l generatorLoss) Dims() (nx, ny int) { return l.game.Dims() }

func (l generatorLoss) Grad(dst, z []float64) (float64, error) {
	return l.game.gradient(l.game.current.XObjective().Grad, dst, z)
}

func (l generatorLoss) HessVec(dst, v []float64) error {
	return l.game.product(l.game.current.XObjective().HessVec, dst, v)
}

// Field returns what computes both objectives at once, or nil.
func (g *Game) Field() optim.Field {
	if g.current.Field() == nil {
		return nil
	}
	return jointField{g}
}

type jointField struct{ game *Game }

func (f jointField) Omega(dst, z []float64) (float64, error) {
	return f.game.gradient(f.game.current.Field().Omega, dst, z)
}

func (f jointField) Jacobian(dst, v []float64) error {
	return f.game.product(f.game.current.Field().Jacobian, dst, v)
}

func (f jointField) JacobianT(dst, v []float64) error {
	return f.game.product(f.game.current.Field().JacobianT, dst, v)
}

func (f jointField) JacobianBlock(dst, v []float64, rows, cols int) error {
	const y = 1
	if cols == y {
		v = f.game.slopes.times(v)
	}
	err := f.game.current.Field().JacobianBlock(dst, v, rows, cols)
	if rows == y {
		scale(&f.game.slopes, dst)
	}
	return err
}

// Resident lets the optimizer work in the tapes' own arrays, if it can.
func (g *Game) Resident() inplace.Field[float32] {
	if g.current.Resident() == nil {
		return nil
	}
	return &residentField{game: g}
}

type residentField struct {
	game *Game
	// z is the last point, and holder the pass whose tape has it.
	z      []float64
	holder *pass
}

func (f *residentField) Threads() int         { return f.game.current.Resident().Threads() }
func (f *residentField) Direction() []float32 { return f.game.current.Resident().Direction() }

func (f *residentField) Omega(z []float64) ([]float32, float64, error) {
	g := f.game
	if z != nil {
		f.z, f.holder = z, nil
	}
	if f.holder != g.current {
		z, f.holder = g.slopes.times(f.z), g.current
	}
	omega, value, err := g.current.Resident().Omega(z)
	scale(&g.slopes, omega)
	return omega, value, err
}

func (f *residentField) Jacobian() ([]float32, error) {
	scale(&f.game.slopes, f.Direction())
	product, err := f.game.current.Resident().Jacobian()
	scale(&f.game.slopes, product)
	return product, err
}

func (f *residentField) JacobianT() ([]float32, error) {
	scale(&f.game.slopes, f.Direction())
	product, err := f.game.current.Resident().JacobianT()
	scale(&f.game.slopes, product)
	return product, err
}
