// Package linear works on square matrices that are given as products: by forming
// them for gonum if they are small, and otherwise with Krylov methods.
package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// DenseLimit is the most variables for which a matrix is ever formed.
const DenseLimit = 2000

// columns writes the columns of a to the rows of dst, which so holds aᵀ. unit is scratch.
func columns(dst *mat.Dense, a krylov.Map, unit []float64) {
	clear(unit)
	for i := range unit {
		unit[i] = 1
		a(dst.RawRowView(i), unit)
		unit[i] = 0
	}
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
func (m *Matrix) Set(a, aT krylov.Map) {
	if m.a, m.aT = a, aT; m.dense == nil {
		return
	}
	if !m.sparsity.form(m.denseT, a) {
		columns(m.denseT, a, m.unit)
	}
	m.dense.Copy(m.denseT.T())
}

// Update is Set, but keeps a formed matrix if one product shows no change, as in a linear or quadratic game.
func (m *Matrix) Update(a, aT krylov.Map, noise rng.Stream) {
	if m.dense != nil && m.a != nil {
		v, now, before := m.unit, make([]float64, len(m.unit)), make([]float64, len(m.unit))
		noise.Normal(v)
		a(now, v)
		combineRows(before, m.denseT, v)
		if slices.EqualFunc(now, before, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(x) }) {
			return
		}
	}
	m.Set(a, aT)
}

// Mul writes A·v to dst.
func (m *Matrix) Mul(dst, v []float64) {
	if m.dense == nil {
		m.a(dst, v)
		return
	}
	combineRows(dst, m.denseT, v)
}

// MulT writes Aᵀ·v to dst.
func (m *Matrix) MulT(dst, v []float64) {
	if m.dense == nil {
		m.aT(dst, v)
		return
	}
	combineRows(dst, m.dense, v)
}

// Norm estimates ‖S·A·S‖ for n variables and S = diag(scale): from above if A is formed and
// scale is nil, and otherwise by so many steps of power iteration.
func (m *Matrix) Norm(n int, scale []float64, noise rng.Stream, steps int) float64 {
	if m.dense != nil && scale == nil {
		return math.Sqrt(mat.Norm(m.dense, 1)) * math.Sqrt(mat.Norm(m.dense, math.Inf(1)))
	}
	return Norm(Scaled(m.Mul, scale), Scaled(m.MulT, scale), n, noise, steps)
}

// Norm estimates ‖A‖ from below, by so many steps of power iteration.
func Norm(a, aT krylov.Map, n int, noise rng.Stream, steps int) (norm float64) {
	v, image := make([]float64, n), make([]float64, n)
	noise.Normal(v)
	krylov.Normalise(v)
	for i := range steps {
		[...]krylov.Map{a, aT}[i%2](image, v)
		norm, v, image = max(norm, krylov.Normalise(image)), image, v
	}
	return norm
}

// Scaled returns S·a·S for S = diag(scale), or a if scale is nil.
func Scaled(a krylov.Map, scale []float64) krylov.Map {
	if scale == nil {
		return a
	}
	in := make([]float64, len(scale))
	return func(dst, v []float64) {
		a(dst, floats.MulTo(in, scale, v))
		floats.Mul(dst, scale)
	}
}

// Sum returns a + b, for n variables.
func Sum(a, b krylov.Map, n int) krylov.Map {
	second := make([]float64, n)
	return func(dst, v []float64) {
		a(dst, v)
		b(second, v)
		floats.Add(dst, second)
	}
}

// factorises reports whether a dense factorisation of size n succeeds. gonum can't stop one, so if the context
// ends first a large one is left to finish on its own, and nothing may touch its matrix again.
func factorises(status *field.Status, n int, factorise func() bool) bool {
	if status.Stopped() {
		return false
	}
	if n < 300 || status.Ctx.Done() == nil {
		return factorise()
	}
	done := make(chan bool, 1)
	go func() { done <- factorise() }()
	select {
	case ok := <-done:
		return ok
	case <-status.Ctx.Done():
		status.Fail(status.Ctx.Err())
		return false
	}
}
