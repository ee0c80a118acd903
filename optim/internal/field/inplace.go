package field

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// InPlace returns f's Singles, counted and checked as f's own methods are but for the vectors. A game without them gets [Copying].
func (f *Field) InPlace() inplace.Field[float32] {
	if f.Singles == nil {
		return Copying(f, simd.Best32())
	}
	return counted{f.Singles, f}
}

type counted struct {
	inplace.Field[float32]
	field *Field
}

func (c counted) objectives() int {
	if c.field.ZeroSum {
		return 1
	}
	return 2
}

func (c counted) Omega(z []float64) ([]float32, float64, error) {
	c.field.Gradients += c.objectives()
	omega, f, err := c.Field.Omega(z)
	if err == nil && math.IsNaN(f-f) {
		err = ErrGradient
	}
	return omega, f, err
}

func (c counted) JacobianT() ([]float32, error) {
	c.field.Products += c.objectives()
	return c.Field.JacobianT()
}

func (c counted) Jacobian() ([]float32, error) {
	c.field.Products += c.objectives()
	return c.Field.Jacobian()
}

// Copying gives any game the form of one that works in place.
func Copying[T simd.Float](f *Field, k *simd.Kernels[T]) inplace.Field[T] {
	return &copying[T]{field: f, kernels: k, direction: simd.Make[T](f.N), result: simd.Make[T](f.N), in: f.Scratch(), out: f.Scratch()}
}

type copying[T simd.Float] struct {
	field             *Field
	kernels           *simd.Kernels[T]
	direction, result []T
	z, in, out        []float64
}

func (c *copying[T]) Threads() int   { return 1 }
func (c *copying[T]) Direction() []T { return c.direction }

func (c *copying[T]) Omega(z []float64) ([]T, float64, error) {
	if z != nil {
		c.z = z
	}
	f := c.field.Omega(c.out, c.z)
	c.kernels.Load(c.result, c.out)
	return c.result, f, c.field.Err
}

func (c *copying[T]) Jacobian() ([]T, error) {
	c.kernels.Store(c.in, c.direction)
	c.field.Jacobian(c.out, c.in)
	c.kernels.Load(c.result, c.out)
	return c.result, c.field.Err
}

func (c *copying[T]) JacobianT() ([]T, error) {
	c.kernels.Store(c.in, c.direction)
	c.field.JacobianT(c.out, c.in)
	c.kernels.Load(c.result, c.out)
	return c.result, c.field.Err
}
