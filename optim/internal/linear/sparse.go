package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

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

// leastPivot is the share of its column that a pivot on the diagonal is raised to. Below it, growth would leave no digits to refine.
const leastPivot = 1e-13

// NewSparseSolver returns a solver that is ready for a, whose rows should be of like size. It exchanges rows for stability,
// unless it is given an lu to keep its factors in. Then it first tries the diagonal, as suits an interior-point method.
func NewSparseSolver(status *field.Status, a sparse.Matrix, lu *sparse.LU) *Solver {
	if lu == nil {
		lu = &sparse.LU{Pivoting: true}
	}
	if by := chooseAlgebra(a, lu); by != bySparse {
		s := NewSolver(status, a.Mul, len(a), by == byKrylov)
		if by == byDense {
			for j, column := range a {
				column.AddTo(s.Transposed.RawRowView(j), 1)
			}
			s.Factor()
		}
		return s
	}
	singular := !lu.Factor(a, leastPivot, status.Stopped)
	if singular && !lu.Pivoting {
		return NewSparseSolver(status, a, nil)
	}
	return &Solver{status: status, n: len(a), lu: lu, entries: a, unit: make([]float64, len(a)), singular: singular}
}

// refine solves with the sparse factors, and corrects the solution by GMRES with them as its preconditioner.
// If that falls short, the solver turns to factors with row exchanges.
func (s *Solver) refine(dst, b []float64, tolerance float64) (residual float64) {
	copy(dst, b)
	s.lu.Solve(dst)
	s.entries.Mul(s.unit, dst)
	left, enough := krylov.Norm(floats.SubTo(s.unit, b, s.unit)), tolerance*krylov.Norm(b)+1e-14*krylov.Norm(dst)
	if left <= enough {
		return 0
	}
	if s.lu.Pivoting {
		s.lu.Solve(s.unit)
		floats.Add(dst, s.unit)
		return 0
	}
	correction, work := make([]float64, s.n), make([]float64, s.n)
	share := new(krylov.GMRES).Solve(correction, func(dst, v []float64) {
		copy(work, v)
		s.lu.Solve(work)
		s.entries.Mul(dst, work)
	}, s.unit, 16, enough/left)
	s.lu.Solve(correction)
	s.Strained = s.Strained || !(share*left <= enough)
	if floats.Add(dst, correction); share*left <= enough+0.01*krylov.Norm(b) && field.Finite(dst) {
		return 0
	}
	*s = *NewSparseSolver(s.status, s.entries, nil)
	s.Strained = true
	return s.Solve(dst, b, tolerance)
}

// DampedLeastSquares returns the x that minimises ‖a·x − b‖² + damping²·‖x‖², by LU on the augmented system (Björck, 1967).
func DampedLeastSquares(status *field.Status, a sparse.Matrix, b []float64, damping float64) []float64 {
	n := len(a)
	borders, both := make([]sparse.Border, n), make([]float64, 2*n)
	for j, column := range a {
		borders[j] = sparse.Border{Normal: column, Gradient: column, Diagonal: damping}
	}
	augmented := sparse.Saddle(make(sparse.Matrix, n), slices.Repeat([]float64{damping}, n), borders, nil)
	NewSparseSolver(status, augmented, nil).SolveTop(both, b, 1e-14)
	return both[n:]
}
