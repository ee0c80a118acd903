package linear

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// MaxProducts is the default of Solver.MaxProducts.
const MaxProducts = 600

// Solver solves A·x = b for a square matrix whose entries change from step to step, by LU or by GMRES.
type Solver struct {
	// Transposed holds Aᵀ after Form, and its factors after Factor. It is nil for GMRES.
	Transposed *mat.Dense
	// MaxProducts is the most that GMRES takes in one solve.
	MaxProducts int

	status   *field.Status
	a        krylov.Map
	n        int
	pivots   []int
	unit     []float64
	singular bool
	gmres    *krylov.GMRES
	lu       *sparse.LU
}

// algebra is a way to solve with a matrix whose entries are known.
type algebra int

const (
	byDense algebra = iota
	bySparse
	byKrylov
)

// chooseAlgebra returns the cheapest way for a, which it analyses with lu unless it is plainly dense.
func chooseAlgebra(a sparse.Matrix, lu *sparse.LU) algebra {
	n := float64(len(a))
	if len(a) < sparseFrom || float64(a.Count()) > n*n/8 {
		return byDense
	}
	// A dense factorisation takes n³/3 multiplications, but does them several times as fast.
	switch work := lu.Analyse(a); {
	case work <= min(n*n*n/12, sparse.MaxWork):
		return bySparse
	case n <= 2*InteriorLimit:
		return byDense
	}
	return byKrylov
}

// pivotThreshold is how much smaller than the largest candidate a pivot on the diagonal may be. Refinement makes up for that.
const pivotThreshold = 1e-3

// NewSparseSolver returns a solver that is ready for a, whose rows should be of like size. It may keep its factors in lu.
func NewSparseSolver(status *field.Status, a sparse.Matrix, lu *sparse.LU) *Solver {
	if by := chooseAlgebra(a, lu); by != bySparse {
		s := NewSolver(status, a.Mul, len(a), by == byKrylov)
		s.Refresh()
		return s
	}
	return &Solver{status: status, a: a.Mul, n: len(a), lu: lu, unit: make([]float64, len(a)), singular: !lu.Factor(a, pivotThreshold, status.Stopped)}
}

// NewSolver returns a solver for the matrix a, of size n.
func NewSolver(status *field.Status, a krylov.Map, n int, matrixFree bool) *Solver {
	if matrixFree {
		return &Solver{a: a, n: n, gmres: new(krylov.GMRES), MaxProducts: MaxProducts}
	}
	return &Solver{status: status, a: a, n: n, Transposed: mat.NewDense(n, n, nil), pivots: make([]int, n), unit: make([]float64, n)}
}

// Refresh takes the matrix as it is now, for the solves that follow.
func (s *Solver) Refresh() {
	s.Form()
	s.Factor()
}

// Form is the first half of Refresh, for a caller that changes the entries before Factor.
func (s *Solver) Form() {
	if s.Transposed != nil && s.status.Err == nil {
		columns(s.Transposed, s.a, s.unit)
	}
}

// Factor is the second half of Refresh.
func (s *Solver) Factor() {
	if s.Transposed != nil {
		s.singular = !factorises(s.status, len(s.unit), func() bool { return lapack64.Getrf(s.Transposed.RawMatrix(), s.pivots) })
	}
}

// Solve writes A⁻¹·b to dst, which is not b, and returns the relative residual.
// That is 0 for LU, unless A is singular: then it is 1, and dst is zero.
func (s *Solver) Solve(dst, b []float64, tolerance float64) (residual float64) {
	switch {
	case s.singular:
	case s.gmres != nil:
		residual = s.gmres.Solve(dst, s.a, b, s.MaxProducts, tolerance)
	case s.lu != nil:
		copy(dst, b)
		s.lu.Solve(dst)
		s.a(s.unit, dst)
		s.lu.Solve(floats.SubTo(s.unit, b, s.unit))
		floats.Add(dst, s.unit)
	default:
		copy(dst, b)
		column := s.Transposed.RawMatrix()
		column.Cols, column.Stride, column.Data = 1, 1, dst
		lapack64.Getrs(blas.Trans, s.Transposed.RawMatrix(), column, s.pivots)
	}
	if s.singular || !field.Finite(dst) {
		clear(dst)
		residual = 1
	}
	return residual
}

// SolveTop is Solve for a b that zeros follow, and gives only the first elements of the solution.
func (s *Solver) SolveTop(dst, b []float64, tolerance float64) (residual float64) {
	both := make([]float64, 2*s.n)
	copy(both, b)
	residual = s.Solve(both[s.n:], both[:s.n], tolerance)
	copy(dst, both[s.n:])
	return residual
}

// LeastSquares looks for a short x that makes ‖A·x − b‖ no more than about enough, where A may be singular.
// It runs CGLS, and gives up once ‖x‖ exceeds limit.
func LeastSquares(x []float64, a, aT krylov.Map, b []float64, enough, limit float64) {
	cgls := krylov.NewCGLS(len(x), len(x))
	cgls.Limit = limit
	for iterations := 40; ; iterations *= 4 {
		used := cgls.Solve(x, a, aT, b, iterations, 1e-12)
		if floats.Norm(cgls.Residual, 2) <= enough || used < iterations || iterations > 10000 {
			return
		}
	}
}

// DampedLeastSquares returns the x that minimises ‖a·x − b‖² + damping²·‖x‖², by LU on the augmented system (Björck, 1967).
func DampedLeastSquares(status *field.Status, a sparse.Matrix, b []float64, damping float64) []float64 {
	n := len(a)
	borders, both := make([]sparse.Border, n), make([]float64, 2*n)
	for j, column := range a {
		borders[j] = sparse.Border{Normal: column, Gradient: column, Diagonal: damping}
	}
	augmented := sparse.Saddle(make(sparse.Matrix, n), slices.Repeat([]float64{damping}, n), borders, nil)
	NewSparseSolver(status, augmented, new(sparse.LU)).SolveTop(both, b, 1e-12)
	return both[n:]
}
