package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// usualRestart is the most vectors that GMRES keeps.
const usualRestart = 30

// GMRES solves the linear system
//
//	A·x = b
//
// for a square A that need not be symmetric. Restarts don't stop it from converging if A's symmetric part is positive definite.
// See Saad and Schultz, "GMRES: A Generalized Minimal Residual Algorithm for Solving Nonsymmetric Linear Systems" (1986).
type GMRES struct {
	// basis grows as it is needed.
	basis [][]float64
	// triangle holds the Hessenberg matrix by columns, after the rotations (cos, sin); rhs is rotated with it.
	triangle      [][]float64
	cos, sin, rhs []float64
}

// NewGMRES returns a solver that allocates nothing in solves of size n with at most maxProducts. The zero GMRES grows as it goes.
func NewGMRES(n, maxProducts int) *GMRES {
	g, maxProducts := new(GMRES), min(maxProducts, usualRestart)
	g.restartAfter(max(1, maxProducts))
	for i := range maxProducts + 1 {
		g.vector(i, n)
	}
	return g
}

func (g *GMRES) restartAfter(restart int) {
	g.cos, g.sin, g.rhs = make([]float64, restart), make([]float64, restart), make([]float64, restart+1)
	for k := range restart {
		g.triangle = append(g.triangle, make([]float64, k+2))
	}
}

func (g *GMRES) vector(i, n int) []float64 {
	if i == len(g.basis) {
		g.basis = append(g.basis, make([]float64, n))
	}
	g.basis[i] = g.basis[i][:n]
	return g.basis[i]
}

// Solve minimises ‖A·x − b‖ from x = 0, until that is tolerance·‖b‖ or it has
// used about maxProducts. It returns the share of ‖b‖ that is left.
func (g *GMRES) Solve(x []float64, a Map, b []float64, maxProducts int, tolerance float64) (left float64) {
	if g.triangle == nil {
		g.restartAfter(usualRestart)
	}
	clear(x)
	size, residual := floats.Norm(b, 2), g.vector(0, len(x))
	if size == 0 {
		return 0
	}
	copy(residual, b)
	for products := 0; ; products++ {
		clear(g.rhs)
		g.rhs[0] = Normalise(residual)
		k, done := 0, g.rhs[0] <= tolerance*size
		for ; k < len(g.triangle) && !done; k++ {
			grew := g.extend(a, k, len(x))
			if !grew {
				g.update(x, k)
				return math.Abs(g.rhs[k]) / size
			}
			products++
			done = math.Abs(g.rhs[k+1]) <= tolerance*size || products >= maxProducts
		}
		g.update(x, k)
		if done {
			return math.Abs(g.rhs[k]) / size
		}
		a(residual, x)
		floats.SubTo(residual, b, residual)
	}
}

// extend adds column k, unless the matrix is singular on the basis so far.
func (g *GMRES) extend(a Map, k, n int) (grew bool) {
	next, column := g.vector(k+1, n), g.triangle[k]
	a(next, g.basis[k])
	size := Norm(next)
	for i, q := range g.basis[:k+1] {
		column[i] = dot(q, next)
		addScaled(next, next, -column[i], q)
	}
	column[k+1] = Normalise(next)
	for i := range k {
		column[i], column[i+1] = g.cos[i]*column[i]+g.sin[i]*column[i+1], g.cos[i]*column[i+1]-g.sin[i]*column[i]
	}
	pivot := math.Hypot(column[k], column[k+1])
	if !(pivot > roundOff*size) {
		return false
	}
	g.cos[k], g.sin[k], column[k] = column[k]/pivot, column[k+1]/pivot, pivot
	g.rhs[k], g.rhs[k+1] = g.cos[k]*g.rhs[k], -g.sin[k]*g.rhs[k]
	return true
}

// update adds to x the best mix of the first k vectors.
func (g *GMRES) update(x []float64, k int) {
	for i := k - 1; i >= 0; i-- {
		weight := g.rhs[i] / g.triangle[i][i]
		floats.AddScaled(g.rhs[:i], -weight, g.triangle[i][:i])
		floats.AddScaled(x, weight, g.basis[i])
	}
}

// Normalise gives v length 1, unless it is zero, and returns the length that it had.
func Normalise(v []float64) float64 {
	length := floats.Norm(v, 2)
	if length > 0 {
		for i := range v {
			v[i] /= length // 1/length could overflow.
		}
	}
	return length
}
