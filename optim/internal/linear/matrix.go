// Package linear works on square matrices that are given as products: by forming
// them if they are small or sparse, and otherwise with Krylov methods.
package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// DenseLimit is the most variables for which a dense matrix is formed, and InteriorLimit is that for the
// interior-point method, whose systems are too ill-conditioned for Krylov methods.
const DenseLimit, InteriorLimit = 2000, 4000

// columns writes the columns of a to the rows of dst, which so holds aᵀ. unit is scratch.
func columns(dst *mat.Dense, a krylov.Map, unit []float64) {
	clear(unit)
	for i := range unit {
		unit[i] = 1
		a(dst.RawRowView(i), unit)
		unit[i] = 0
	}
}

// Matrix is a matrix whose products are costly, and which changes from point to point.
type Matrix struct {
	// Entries is nil if it is matrix-free. It holds until the next Set.
	Entries sparse.Matrix

	a, aT      krylov.Map
	n, limit   int
	sparsity   *Sparsity
	transposed sparse.Matrix
	// full has the memory of a dense matrix, and places lists all n.
	full   sparse.Matrix
	places []int
	unit   []float64
}

// NewMatrix returns a matrix for n variables. It is matrix-free if sparsity is nil, or if it is dense and n is above limit.
func NewMatrix(n int, sparsity *Sparsity, limit int) *Matrix {
	return &Matrix{n: n, limit: limit, sparsity: sparsity}
}

// Set takes the products with a matrix and its transpose. A matrix-free Matrix goes on calling them.
func (m *Matrix) Set(a, aT krylov.Map) {
	if m.a, m.aT, m.transposed = a, aT, nil; m.sparsity == nil {
		return
	}
	if m.Entries = m.sparsity.Form(a, aT, a, m.n, m.n); m.Entries == nil && m.n >= partsFrom {
		m.Entries = m.sparsity.formByParts(a, m.n, m.limit)
	}
	if m.Entries != nil || m.n > m.limit {
		return
	}
	if m.full == nil {
		m.full, m.places, m.unit = make(sparse.Matrix, m.n), sparse.Range(0, m.n), make([]float64, m.n)
	}
	var column []float64
	for j := range m.full {
		if len(m.full[j].At) == m.n {
			column = m.full[j].Entries
		} else if column == nil {
			column = make([]float64, m.n)
		}
		m.unit[j] = 1
		a(column, m.unit)
		m.unit[j] = 0
		if m.n >= sparseFrom && mostlyZeros(column) {
			m.full[j] = sparse.Compress(column)
		} else {
			m.full[j], column = sparse.Vector{At: m.places, Entries: column}, nil
		}
	}
	m.Entries = m.full
}

// Update is Set, but keeps a formed matrix if one product shows no change, as in a linear or quadratic game.
func (m *Matrix) Update(a, aT krylov.Map, noise rng.Stream) {
	if m.Entries != nil {
		v, now, before := make([]float64, m.n), make([]float64, m.n), make([]float64, m.n)
		noise.Normal(v)
		a(now, v)
		m.Entries.Mul(before, v)
		if slices.EqualFunc(now, before, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(x) }) {
			return
		}
	}
	m.Set(a, aT)
}

// Mul writes A·v to dst.
func (m *Matrix) Mul(dst, v []float64) {
	if m.Entries == nil {
		m.a(dst, v)
		return
	}
	m.Entries.Mul(dst, v)
}

// MulT writes Aᵀ·v to dst.
func (m *Matrix) MulT(dst, v []float64) {
	switch {
	case m.Entries == nil:
		m.aT(dst, v)
	case m.n < 16:
		m.Entries.MulT(dst, v)
	default:
		// This way a product with a unit vector is cheap.
		if m.transposed == nil {
			m.transposed = m.Entries.Transposed(m.n)
		}
		m.transposed.Mul(dst, v)
	}
}

// Norm estimates ‖S·A·S‖ for n variables and S = diag(scale): from above if A is formed and
// scale is nil, and otherwise by so many steps of power iteration.
func (m *Matrix) Norm(n int, scale []float64, noise rng.Stream, steps int) float64 {
	if m.Entries == nil || scale != nil {
		return Norm(Scaled(m.Mul, scale), Scaled(m.MulT, scale), n, noise, steps)
	}
	rowSums, largest := make([]float64, n), 0.0
	for _, column := range m.Entries {
		sum := 0.0
		for k, i := range column.At {
			size := math.Abs(column.Entries[k])
			rowSums[i], sum = rowSums[i]+size, sum+size
		}
		largest = max(largest, sum)
	}
	return math.Sqrt(largest) * math.Sqrt(floats.Max(rowSums))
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
