package krylov

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// FOM solves (I + A)·u = b by the full orthogonalisation method (Saad, "Krylov Subspace Methods for Solving Large
// Unsymmetric Linear Systems", 1981). That is CG for an A that needn't be symmetric, and gives CG's iterates if it is.
// Unlike CG on the normal equations it takes one product an iteration, and doesn't square the noise in a sampled A.
type FOM[T simd.Float] struct {
	kernels *simd.Kernels[T]
	basis   [][]T
	// projected is A in the basis, with a column for each iteration. y is u in the basis, over ‖b‖.
	projected, factors, y []float64
	pivots                []int
	// exhausted is the share of a product below which the rest is rounding.
	exhausted float64
}

// NewFOM returns a solver for n unknowns that takes at most so many iterations. It keeps a vector for each.
func NewFOM[T simd.Float](k *simd.Kernels[T], n, most int, precision float64) *FOM[T] {
	most = min(most, n)
	s := &FOM[T]{
		kernels: k, projected: make([]float64, (most+1)*most), factors: make([]float64, most*most), y: make([]float64, most),
		pivots: make([]int, most), exhausted: 100 * precision,
	}
	for range most + 1 {
		s.basis = append(s.basis, simd.Make[T](n))
	}
	return s
}

// Solved describes a solve. Size is ‖b‖, and Residual is over that.
type Solved struct {
	Iterations     int
	Size, Residual float64
}

// Solve overwrites b with u. After the least iterations it stops once the residual is under tolerance·‖b‖.
// If a product isn't finite, it returns ErrNotFinite.
func (s *FOM[T]) Solve(b []T, a func(dst, v []T), least int, tolerance float64) (Solved, error) {
	k, most := s.kernels, len(s.y)
	iterations, size, residual := 0, math.Sqrt(k.SumOfSquares(b)), 0.0
	if size < 1e-30 {
		return Solved{}, nil
	}
	k.Scale(s.basis[0], b, T(1/size), false)
	for {
		next, whole := s.basis[iterations+1], 0.0
		a(next, s.basis[iterations])
		for i, earlier := range s.basis[:iterations+1] {
			share := k.Dot(next, earlier)
			k.Scale(next, earlier, T(-share), true)
			s.projected[i*most+iterations], whole = share, math.Hypot(whole, share)
		}
		rest := math.Sqrt(k.SumOfSquares(next))
		if math.IsNaN(0 * (rest + whole)) {
			return Solved{Iterations: iterations}, ErrNotFinite
		}
		s.projected[(iterations+1)*most+iterations] = rest
		iterations++
		s.solveProjected(iterations)
		residual = math.Abs(rest * s.y[iterations-1])
		if iterations == most || rest <= max(1e-30, s.exhausted*whole) || iterations >= least && residual < tolerance {
			break
		}
		k.Scale(next, next, T(1/rest), false)
	}
	for i, v := range s.basis[:iterations] {
		k.Scale(b, v, T(size*s.y[i]), i > 0)
	}
	return Solved{iterations, size, residual}, nil
}

// solveProjected solves the system within the first m vectors of the basis. With ⟨v, A·v⟩ ≥ 0, ‖u‖² is at most ⟨u, b⟩.
// Where it is far more, A bends the wrong way and u would be long or point backwards, so I gets a further shift.
func (s *FOM[T]) solveProjected(m int) {
	const mostStretch = 1.5
	y, lapack := s.y[:m], gonum.Implementation{}
	for shift := 1.0; !math.IsInf(shift, 0); shift *= mostStretch {
		for i := range m {
			copy(s.factors[i*m:][:m], s.projected[i*len(s.y):])
			s.factors[i*m+i] += shift
		}
		clear(y)
		y[0] = 1
		if lapack.Dgetf2(m, m, s.factors, m, s.pivots[:m]) {
			lapack.Dgetrs(blas.NoTrans, m, 1, s.factors, m, s.pivots[:m], y, 1)
			if floats.Dot(y, y) <= mostStretch*y[0] {
				return
			}
		}
	}
	clear(y)
}
