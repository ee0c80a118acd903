package linear

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Memory is what one system's matrix and factors leave to the next, with much the same pattern. The zero value is ready.
type Memory struct {
	sparse.Builder
	sparse.LU
	Borders []sparse.Border
	Places  []int
}

// penalised is a symmetric matrix plus Σ gradient·gradientᵀ/diagonal over some borders, of which the long ones may stay borders.
type penalised struct {
	status *field.Status
	sparse.Matrix
	n  int
	lu *sparse.LU
	by algebra
}

func newPenalised(status *field.Status, h sparse.Matrix, long, short []sparse.Border, memory *Memory) penalised {
	p := penalised{status: status, Matrix: memory.Saddle(h, nil, long, short), n: len(h), lu: &memory.LU}
	if p.by = chooseAlgebra(p.Matrix, p.lu); p.by == byDense && len(long) > 0 {
		p.Matrix = sparse.Saddle(h, nil, nil, slices.Concat(long, short))
	}
	return p
}

// isDefinite reports whether Cholesky's method succeeds on the matrix plus shift·I.
func (p penalised) isDefinite(shift float64) bool {
	if p.by == byDense {
		shifted := mat.NewSymDense(p.n, nil)
		for j, column := range p.Matrix {
			row := shifted.RawSymmetric().Data[j*p.n:][:p.n]
			row[j] = shift
			column.AddTo(row, 1)
		}
		_, ok := lapack64.Potrf(shifted.RawSymmetric())
		return ok
	}
	// Each column has an entry on the diagonal, which is put back afterwards.
	diagonal, values := make([]*float64, p.n), make([]float64, p.n)
	for j, column := range p.Matrix[:p.n] {
		k, _ := slices.BinarySearch(column.At, j)
		diagonal[j], values[j] = &column.Entries[k], column.Entries[k]
		column.Entries[k] += shift
	}
	defer func() {
		for j, entry := range diagonal {
			*entry = values[j]
		}
	}()
	return p.lu.Factor(p.Matrix, 0, p.status.Stopped) && p.lu.Positives() == p.n
}

// splitLong parts the borders that would fill a matrix of size n from the rest.
func splitLong(borders []sparse.Border, n int) (long, short []sparse.Border) {
	most := sparse.LongestFold(n, len(borders))
	isLong := func(b sparse.Border) bool { return len(b.Gradient.At) > most }
	if !slices.ContainsFunc(borders, isLong) {
		return nil, borders
	}
	for _, b := range borders {
		if isLong(b) {
			long = append(long, b)
		} else {
			short = append(short, b)
		}
	}
	return long, short
}

// Indefiniteness returns, within a factor of 1.5 from above, the least shift that makes the symmetric
// h + Σ gradient·gradientᵀ/diagonal positive definite, or 0 if that is below least. Cholesky's method finds it even where
// the diagonal spans many decades. known is false if the factors would be too large.
func Indefiniteness(status *field.Status, h sparse.Matrix, borders []sparse.Border, least float64, memory *Memory) (shift float64, known bool) {
	long, short := splitLong(borders, len(h))
	p := newPenalised(status, h, long, short, memory)
	if p.by == byKrylov || p.isDefinite(least) {
		return 0, p.by != byKrylov
	}
	low, high := least, max(least, 2*oneNorm(h))
	if !field.Finite([]float64{high}) {
		status.Fail(fmt.Errorf("the curvature is %w", field.ErrNotFinite))
		return 0, true
	}
	for high > 1.5*low {
		if middle := math.Sqrt(low) * math.Sqrt(high); p.isDefinite(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, true
}

// oneNorm returns the largest sum of a column's sizes.
func oneNorm(a sparse.Matrix) (norm float64) {
	for _, column := range a {
		norm = max(norm, floats.Norm(column.Entries, 1))
	}
	return norm
}

// LowestPositive estimates from above the lowest positive eigenvalue of the symmetric h on the null space of some
// independent borders, by Lanczos on the inverse. It returns 0 if h is singular there, or can't be factorised.
func LowestPositive(status *field.Status, h sparse.Matrix, borders []sparse.Border, noise rng.Stream) float64 {
	solver := NewSparseSolver(status, sparse.Saddle(h, nil, borders, nil), nil)
	if solver.gmres != nil {
		return 0
	}
	start, solved := make([]float64, len(h)), true
	noise.Normal(start)
	ends, err := krylov.NewLongLanczos(func(dst, v []float64) { solved = solver.SolveTop(dst, v, 0) == 0 && solved }, start).Extend(24)
	if err != nil || !solved || ends.Highest <= 0 {
		return 0
	}
	return 1 / ends.Highest
}

// Exceeds reports whether a factorisation proves that the symmetric h has no eigenvalue below bound, which is positive,
// on the null space of the borders. It has none if h + ρ·Σ gradient·gradientᵀ has none at all, for any ρ and any of the borders.
func Exceeds(status *field.Status, h sparse.Matrix, borders []sparse.Border, bound float64) bool {
	_, short := splitLong(borders, len(h))
	load, lengths := make([]float64, len(h)), make([]float64, len(short))
	for k, b := range short {
		lengths[k] = floats.Norm(b.Gradient.Entries, 2)
		sum := floats.Norm(b.Gradient.Entries, 1) / lengths[k]
		for p, i := range b.Gradient.At {
			load[i] += sum * math.Abs(b.Gradient.Entries[p]) / lengths[k]
		}
	}
	// ρ is as large as it can be, while the rounding of its terms stays a hundredth of the bound.
	rho := bound / (100 * 0x1p-52 * floats.Max(load))
	short = slices.Clone(short)
	for k, length := range lengths {
		short[k].Diagonal = length * length / rho
	}
	p := newPenalised(status, h, nil, short, new(Memory))
	return p.by != byKrylov && p.isDefinite(-1.25*bound)
}
