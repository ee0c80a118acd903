package linear

import (
	"gonum.org/v1/gonum/floats"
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
	// Strained means that sparse factors with their pivots on the diagonal were too rough for a solve to reach its tolerance.
	Strained bool

	status   *field.Status
	a        krylov.Map
	n        int
	pivots   []int
	unit     []float64
	singular bool
	gmres    *krylov.GMRES
	// lu has the factors of entries, if those are sparse.
	lu      *sparse.LU
	entries sparse.Matrix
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
		s.singular = !denseLU{s.Transposed, s.pivots}.factor(s.status)
	}
}

// Solve writes A⁻¹·b to dst, which is not b, and returns the relative residual.
// That is 0 for LU, unless A is singular: then it is 1, and dst is zero.
func (s *Solver) Solve(dst, b []float64, tolerance float64) (residual float64) {
	switch {
	case s.singular:
	case s.lu != nil:
		residual = s.refine(dst, b, tolerance)
	case s.gmres != nil:
		residual = s.gmres.Solve(dst, s.a, b, s.MaxProducts, tolerance)
	default:
		copy(dst, b)
		denseLU{s.Transposed, s.pivots}.solve(dst)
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
