// Package linear works on square matrices that are given as products: by forming
// them for gonum if they are small, and otherwise with Krylov methods.
package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// DenseLimit is the most variables for which a matrix is ever formed.
const DenseLimit = 2000

// columns writes the columns of a to the rows of dst, which so holds aᵀ. unit is scratch.
func columns(dst *mat.Dense, a krylov.Map, unit []float64) error {
	clear(unit)
	for i := range unit {
		unit[i] = 1
		if err := a(dst.RawRowView(i), unit); err != nil {
			return err
		}
		unit[i] = 0
	}
	return nil
}

// combineRows writes mᵀ·v. It skips zeros, so a product with a unit vector is cheap.
func combineRows(dst []float64, m *mat.Dense, v []float64) {
	clear(dst)
	for i, x := range v {
		if x != 0 {
			floats.AddScaled(dst, x, m.RawRowView(i))
		}
	}
}

// Matrix is a matrix whose products are costly, and which changes from point to point.
type Matrix struct {
	a, aT krylov.Map
	// dense and denseT are nil if it is matrix-free.
	dense, denseT *mat.Dense
	sparsity      *Sparsity
	unit          []float64
}

// NewMatrix returns a matrix for n variables.
func NewMatrix(n int, sparsity *Sparsity, matrixFree bool) *Matrix {
	if matrixFree {
		return new(Matrix)
	}
	return &Matrix{dense: mat.NewDense(n, n, nil), denseT: mat.NewDense(n, n, nil), unit: make([]float64, n), sparsity: sparsity}
}

// Set takes the products with a matrix and its transpose. A matrix-free Matrix goes on calling them.
func (m *Matrix) Set(a, aT krylov.Map) error {
	if m.a, m.aT = a, aT; m.dense == nil {
		return nil
	}
	formed, err := m.sparsity.form(m.denseT, a)
	if !formed && err == nil {
		err = columns(m.denseT, a, m.unit)
	}
	m.dense.Copy(m.denseT.T())
	return err
}

// Update is Set, but keeps a formed matrix if one product shows no change, as in a linear or quadratic game.
func (m *Matrix) Update(a, aT krylov.Map, noise rng.Stream) error {
	if m.dense != nil && m.a != nil {
		v, now, before := m.unit, make([]float64, len(m.unit)), make([]float64, len(m.unit))
		noise.Normal(v)
		if err := a(now, v); err != nil {
			return err
		}
		combineRows(before, m.denseT, v)
		if slices.EqualFunc(now, before, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(x) }) {
			return nil
		}
	}
	return m.Set(a, aT)
}

// Mul writes A·v to dst.
func (m *Matrix) Mul(dst, v []float64) error {
	if m.dense == nil {
		return m.a(dst, v)
	}
	combineRows(dst, m.denseT, v)
	return nil
}

// MulT writes Aᵀ·v to dst.
func (m *Matrix) MulT(dst, v []float64) error {
	if m.dense == nil {
		return m.aT(dst, v)
	}
	combineRows(dst, m.dense, v)
	return nil
}

// Norm estimates ‖S·A·S‖ for n variables and S = diag(scale): from above if A is formed and
// scale is nil, and otherwise by so many steps of power iteration.
func (m *Matrix) Norm(n int, scale []float64, noise rng.Stream, steps int) (float64, error) {
	if m.dense != nil && scale == nil {
		return math.Sqrt(mat.Norm(m.dense, 1)) * math.Sqrt(mat.Norm(m.dense, math.Inf(1))), nil
	}
	return Norm(Scaled(m.Mul, scale), Scaled(m.MulT, scale), n, noise, steps)
}

// Norm estimates ‖A‖ from below, by so many steps of power iteration.
func Norm(a, aT krylov.Map, n int, noise rng.Stream, steps int) (norm float64, err error) {
	v, image := make([]float64, n), make([]float64, n)
	noise.Normal(v)
	krylov.Normalise(v)
	for i := range steps {
		if err := [...]krylov.Map{a, aT}[i%2](image, v); err != nil {
			return 0, err
		}
		norm, v, image = max(norm, krylov.Normalise(image)), image, v
	}
	return norm, nil
}

// Scaled returns S·a·S for S = diag(scale), or a if scale is nil.
func Scaled(a krylov.Map, scale []float64) krylov.Map {
	if scale == nil {
		return a
	}
	in := make([]float64, len(scale))
	return func(dst, v []float64) error {
		err := a(dst, floats.MulTo(in, scale, v))
		floats.Mul(dst, scale)
		return err
	}
}

// Sum returns a + b, for n variables.
func Sum(a, b krylov.Map, n int) krylov.Map {
	second := make([]float64, n)
	return func(dst, v []float64) error {
		if err := a(dst, v); err != nil {
			return err
		}
		err := b(second, v)
		floats.Add(dst, second)
		return err
	}
}

// interruptible runs a dense factorisation of size n, which gonum can't stop. If ctx ends first, a large
// one is left to finish on its own, so the caller must then drop all that it works on.
func interruptible(ctx context.Context, n int, factorise func()) error {
	if n < 300 || ctx.Done() == nil {
		factorise()
		return nil
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		factorise()
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
