package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

// LongLanczos estimates the ends of a symmetric matrix's spectrum by a long Lanczos run.
// It keeps three vectors however many steps
// it takes. Its basis loses orthogonality, which repeats Ritz values but leaves
// the extreme ones right (Paige, 1976).
type LongLanczos struct {
	a                       Map
	start                   []float64
	previous, current, next []float64
	diagonal, offDiagonal   []float64
	size                    float64
	exhausted               bool
}

// NewLongLanczos returns a search of the symmetric a from start, which must not be zero.
func NewLongLanczos(a Map, start []float64) *LongLanczos {
	s := &LongLanczos{a: a, start: slices.Clone(start), previous: make([]float64, len(start)), current: slices.Clone(start), next: make([]float64, len(start))}
	Normalise(s.current)
	return s
}

func (s *LongLanczos) step() error {
	s.a(s.next, s.current)
	s.size = max(s.size, floats.Norm(s.next, 2))
	if k := len(s.offDiagonal); k > 0 {
		floats.AddScaled(s.next, -s.offDiagonal[k-1], s.previous)
	}
	alpha := floats.Dot(s.current, s.next)
	floats.AddScaled(s.next, -alpha, s.current)
	beta := Normalise(s.next)
	s.diagonal, s.offDiagonal = append(s.diagonal, alpha), append(s.offDiagonal, beta)
	s.previous, s.current, s.next = s.current, s.next, s.previous
	s.exhausted = beta <= 10*roundOff*s.size
	if math.IsNaN(beta) || math.IsInf(s.size, 0) {
		return ErrNotFinite
	}
	return nil
}

// Extend goes on until it has taken so many steps in all.
func (s *LongLanczos) Extend(steps int) (Ends, error) {
	for len(s.diagonal) < steps && !s.exhausted {
		if err := s.step(); err != nil {
			return Ends{}, err
		}
	}
	values := slices.Clone(s.diagonal)
	if !(gonum.Implementation{}).Dsteqr(lapack.EVCompNone, len(values), values, slices.Clone(s.offDiagonal), nil, 1, nil) {
		return Ends{}, ErrNotFinite
	}
	return Ends{Lowest: values[0], Highest: values[len(values)-1], Exhausted: s.exhausted}, nil
}

// Vector writes the unit Ritz vector of the lowest value, by taking all the steps again.
func (s *LongLanczos) Vector(dst []float64, lowest float64) error {
	// Inverse iteration on the tridiagonal matrix, from just below its spectrum.
	k := len(s.diagonal)
	weights := make([]float64, k)
	weights[0] = 1
	for i := 0; i < 3 && s.size > 0; i++ {
		diagonal, offDiagonal := make([]float64, k), make([]float64, k)
		for j := range k {
			diagonal[j], offDiagonal[j] = (s.diagonal[j]-lowest)/s.size+1e-11, s.offDiagonal[j]/s.size
		}
		if !(gonum.Implementation{}).Dptsv(k, 1, diagonal, offDiagonal, weights, 1) {
			return ErrNotFinite
		}
		Normalise(weights)
	}
	clear(dst)
	again := NewLongLanczos(s.a, s.start)
	for _, weight := range weights {
		floats.AddScaled(dst, weight, again.current)
		if err := again.step(); err != nil {
			return err
		}
	}
	Normalise(dst)
	return nil
}
