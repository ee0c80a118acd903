package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// funcGame is what the games made from functions share: their size, and the point of the last Grad.
type funcGame struct {
	nx, ny int
	// usable is false if the function is nil.
	usable bool
	z      []float64
}

func (g *funcGame) Dims() (nx, ny int) { return g.nx, g.ny }

func (g *funcGame) check(dst, v []float64) error {
	switch n := g.nx + g.ny; {
	case !g.usable || g.nx < 0 || g.ny < 0:
		return errors.New("the game needs a function, and sizes of 0 or more")
	case len(dst) != n || len(v) != n:
		return fmt.Errorf("the vectors have %d and %d elements; both need %d", len(dst), len(v), n)
	}
	return nil
}

func (g *funcGame) moveTo(dst, z []float64) error {
	err := g.check(dst, z)
	if err == nil {
		g.z = append(g.z[:0], z...)
	}
	return err
}

func (g *funcGame) checkProduct(dst, v []float64) error {
	if g.z == nil {
		return errors.New("HessVec works at the point of the last Grad; call Grad first")
	}
	return g.check(dst, v)
}

type hyperdualGame struct {
	funcGame
	f    func(x, y []hyperdual.Number) hyperdual.Number
	args arguments
}

// FromHyperdual returns the game of f, with exact derivatives. f must compute with
// gonum's hyper-dual numbers throughout. A gradient or a product costs one call of
// f for each variable, so this suits games of up to some hundreds.
//
// gonum drops second derivatives where the argument of Sin, Tanh and their kin is
// exactly 0. A certificate finds that out, and then takes differences of the gradient.
func FromHyperdual(nx, ny int, f func(x, y []hyperdual.Number) hyperdual.Number) Game {
	return &hyperdualGame{funcGame: funcGame{nx: nx, ny: ny, usable: f != nil}, f: f}
}

// arguments are the hyper-dual numbers that a user's function is called with.
type arguments struct{ template, given []hyperdual.Number }

// moveTo sets the point, and the direction v of the second derivative, which may be nil.
func (a *arguments) moveTo(z, v []float64) {
	a.template = a.template[:0]
	for _, x := range z {
		a.template = append(a.template, hyperdual.Number{Real: x})
	}
	for i, x := range v {
		a.template[i].E2mag = x
	}
}

// seeded returns x and y, with the slope in the elements from first to end. They are fresh, since a function may write to them.
func (a *arguments) seeded(nx, first, end int, slope float64) (x, y []hyperdual.Number) {
	a.given = append(a.given[:0], a.template...)
	for i := first; i < end; i++ {
		a.given[i].E1mag = slope
	}
	return a.given[:nx:nx], slices.Clip(a.given[nx:])
}

func (g *hyperdualGame) Grad(dst, z []float64) (f float64, err error) {
	if err := g.moveTo(dst, z); err != nil {
		return 0, err
	}
	g.args.moveTo(z, nil)
	for i := range dst {
		value := g.f(g.args.seeded(g.nx, i, i+1, 1))
		f, dst[i] = value.Real, value.E1mag
	}
	return f, nil
}

func (g *hyperdualGame) HessVec(dst, v []float64) error {
	if err := g.checkProduct(dst, v); err != nil {
		return err
	}
	g.args.moveTo(g.z, v)
	for i := range dst {
		dst[i] = g.f(g.args.seeded(g.nx, i, i+1, 1)).E1E2mag
	}
	return nil
}

type gradientGame struct {
	funcGame
	gradient           func(dst, z []float64) (f float64, err error)
	atZ, point, behind []float64
	// precision is the gradient's, and step is how far a difference moves an element, beside 1 + its size.
	precision, step float64
}

func (g *gradientGame) differences() *gradientGame { return g }

// FromGradient returns the game whose ∇f the given function writes to dst. Its
// products are central differences, good to about ten digits, so gradient must be
// defined a little beyond any Set. It doesn't know f, and reports 0.
func FromGradient(nx, ny int, gradient func(dst, z []float64)) Game {
	g := newGradientGame(nx, ny, doublePrecision, func(dst, z []float64) (float64, error) {
		gradient(dst, z)
		return 0, nil
	})
	g.usable = gradient != nil
	return g
}

const doublePrecision = 0x1p-52

func newGradientGame(nx, ny int, precision float64, gradient func(dst, z []float64) (float64, error)) *gradientGame {
	return &gradientGame{funcGame: funcGame{nx: nx, ny: ny, usable: true}, gradient: gradient, precision: precision, step: math.Cbrt(precision)}
}

// differencePrecision is that of a central difference of gradients with the given precision.
func differencePrecision(precision float64) float64 { return math.Cbrt(precision * precision) }

func (g *gradientGame) Precision() float64 { return differencePrecision(g.precision) }

func (g *gradientGame) Grad(dst, z []float64) (float64, error) {
	if err := g.moveTo(dst, z); err != nil {
		return 0, err
	}
	g.point, g.behind = append(g.point[:0], z...), append(g.behind[:0], z...)
	clear(dst)
	f, err := g.gradient(dst, g.point)
	g.atZ = append(g.atZ[:0], dst...)
	return f, err
}

func (g *gradientGame) HessVec(dst, v []float64) error {
	if err := g.checkProduct(dst, v); err != nil {
		return err
	}
	reach := 0.0
	for i, x := range v {
		reach = max(reach, math.Abs(x)/(1+math.Abs(g.z[i])))
	}
	if clear(dst); reach == 0 {
		return nil
	}
	straight, err := g.difference(dst, v, g.step/reach)
	if straight || err != nil {
		return err
	}
	// The variables may be tiny. Shorter steps count only if two agree, since what bends may also be rounding.
	finer, last := make([]float64, len(dst)), make([]float64, len(dst))
	for h := g.step / reach / 16; h*reach > 1e-17 && err == nil; h /= 16 {
		straight, err = g.difference(finer, v, h)
		if size := floats.Norm(finer, 2); straight && size > 0 && floats.Distance(finer, last, 2) <= 1e-5*size {
			copy(dst, finer)
			break
		}
		finer, last = last, finer
	}
	return err
}

// difference writes the central difference along v with the step h, and reports whether ∇f is nearly linear over it.
func (g *gradientGame) difference(dst, v []float64, h float64) (straight bool, err error) {
	clear(dst)
	clear(g.behind)
	_, errAhead := g.gradient(dst, floats.AddScaledTo(g.point, g.z, h, v))
	_, errBehind := g.gradient(g.behind, floats.AddScaledTo(g.point, g.z, -h, v))
	floats.AddScaled(floats.AddTo(g.point, dst, g.behind), -2, g.atZ)
	straight = floats.Norm(g.point, 2) <= 1e-3*floats.Norm(floats.SubTo(dst, dst, g.behind), 2)
	floats.Scale(1/(2*h), dst)
	return straight && field.Finite(dst), cmp.Or(errAhead, errBehind)
}
