package krylov

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

// Lanczos estimates the lowest and the highest λ of the eigenproblem
//
//	A·v = λ·v
//
// for a symmetric A, with full reorthogonalisation. See Lanczos, "An Iteration Method for the
// Solution of the Eigenvalue Problem of Linear Differential and Integral Operators" (1950).
type Lanczos struct {
	basis                 [][]float64
	next                  []float64
	diagonal, offDiagonal []float64
	eigenvectors, work    []float64
}

// Ends holds the extreme Ritz values. The true ends lie at them or outside.
type Ends struct {
	Lowest, Highest float64
	// Exhausted means that the start's whole Krylov space was searched.
	Exhausted bool
}

// NewLanczos returns a workspace for n×n matrices and the given number of steps, each of which costs one product.
func NewLanczos(n, steps int) *Lanczos {
	steps = min(steps, n)
	l := &Lanczos{
		next: make([]float64, n), diagonal: make([]float64, steps), offDiagonal: make([]float64, steps),
		eigenvectors: make([]float64, steps*steps), work: make([]float64, 2*steps),
	}
	for range steps {
		l.basis = append(l.basis, make([]float64, n))
	}
	return l
}

// Search starts from v, which must not be zero, and leaves in it the unit Ritz vector of the lowest value.
func (l *Lanczos) Search(a Map, v []float64) (Ends, error) {
	copy(l.next, v)
	length, size := Norm(v), 0.0
	steps, exhausted := 0, false
	for steps < len(l.basis) && !exhausted {
		q := l.basis[steps]
		for i, x := range l.next {
			q[i] = x / length // 1/length could overflow.
		}
		a(l.next, q)
		l.diagonal[steps] = dot(q, l.next)
		size = max(size, Norm(l.next))
		// Twice is enough, and once is not when little is left of next.
		for range 2 {
			for _, earlier := range l.basis[:steps+1] {
				addScaled(l.next, l.next, -dot(earlier, l.next), earlier)
			}
		}
		length = Norm(l.next)
		l.offDiagonal[steps] = length
		steps++
		exhausted = steps == len(v) || length <= 10*roundOff*size
	}

	values := l.diagonal[:steps]
	if math.IsNaN(length) || math.IsInf(size, 0) ||
		!(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, steps, values, l.offDiagonal, l.eigenvectors, steps, l.work) {
		return Ends{}, ErrNotFinite
	}
	clear(v)
	for i, q := range l.basis[:steps] {
		addScaled(v, v, l.eigenvectors[i*steps], q)
	}
	return Ends{Lowest: values[0], Highest: values[steps-1], Exhausted: exhausted}, nil
}

// ErrNotFinite means that a number became NaN or infinite.
var ErrNotFinite = errors.New("not finite")

// MissChance bounds the chance that so many steps, from a uniformly random
// start in n dimensions, leave an end of the spectrum further from its Ritz
// value than the given share of the spectrum's width (Kuczyński and
// Woźniakowski, 1992).
func MissChance(n, steps int, share float64) float64 {
	return min(1, 1.648*math.Sqrt(float64(n))*math.Exp(-math.Sqrt(share)*float64(2*steps-1)))
}
