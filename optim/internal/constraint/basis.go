package constraint

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// rankTolerance is the share of a gradient that must be new for its row to count as independent.
const rankTolerance = 1e-8

// Basis is an orthonormal basis of the gradients of some rows, by modified Gram-Schmidt with
// reorthogonalisation. P below is the projection onto their null space. A bound only fixes its
// variable, and rows that share no variables never meet, so a product of sets costs linear time.
type Basis struct {
	Rows []Row
	// Dependent marks the rows that add nothing to the others. Their multipliers are 0.
	Dependent []bool
	// Rank counts the other rows.
	Rank int

	// bounds lists the independent rows with one element, and vectors has one entry for each of the rest.
	bounds  []int
	vectors []vector
	lengths []float64
}

// vector is a unit vector, in Gradient. Without the fixed variables, its row is pivot times it plus the terms.
type vector struct {
	Row
	row   int
	pivot float64
	terms []term
	// reach is the furthest end of this vector and all before it.
	reach int
}

type term struct {
	vector int
	weight float64
}

// NewBasis factorises rows on n variables.
func NewBasis(rows []Row, n int) *Basis {
	b := &Basis{Rows: rows, Dependent: make([]bool, len(rows))}
	if len(rows) == 0 {
		return b
	}
	fixed, work := make([]bool, n), make([]float64, n)
	for k, r := range rows {
		if len(r.Gradient) != 1 {
			continue
		}
		if b.Dependent[k] = fixed[r.First]; !b.Dependent[k] {
			b.bounds, fixed[r.First] = append(b.bounds, k), true
		}
	}
	for k, r := range rows {
		if len(r.Gradient) != 1 {
			b.Dependent[k] = !b.extend(k, fixed, work)
		}
	}
	b.Rank, b.lengths = len(b.bounds)+len(b.vectors), make([]float64, len(b.vectors))
	return b
}

// extend adds a vector for row k, if it is independent. work holds zeros, before and after.
func (b *Basis) extend(k int, fixed []bool, work []float64) bool {
	r := b.Rows[k]
	first, end := r.First, r.First+len(r.Gradient)
	for i, x := range r.Gradient {
		if !fixed[first+i] {
			work[first+i] = x
		}
	}
	size := floats.Norm(work[first:end], 2)
	if r.Curved {
		// What the fixed variables leave of a computed gradient may be only rounding.
		size = floats.Norm(r.Gradient, 2)
	}
	v := vector{row: k}
	for pass := 0; pass == 0 || pass == 1 && len(v.terms) > 0; pass++ {
		for j := len(b.vectors) - 1; j >= 0 && b.vectors[j].reach > first; j-- {
			q := &b.vectors[j]
			if q.First >= end || q.First+len(q.Gradient) <= first {
				continue
			}
			if weight := q.Dot(work); weight != 0 {
				q.AddTo(work, -weight)
				v.terms, first, end = append(v.terms, term{j, weight}), min(first, q.First), max(end, q.First+len(q.Gradient))
			}
		}
	}
	v.First, v.Gradient, v.reach = first, slices.Clone(work[first:end]), end
	clear(work[first:end])
	if v.pivot = krylov.Normalise(v.Gradient); v.pivot <= rankTolerance*size {
		return false
	}
	if len(b.vectors) > 0 {
		v.reach = max(end, b.vectors[len(b.vectors)-1].reach)
	}
	b.vectors = append(b.vectors, v)
	return true
}

// Project turns v into P·v.
func (b *Basis) Project(v []float64) {
	b.orthogonalise(v)
	for _, k := range b.bounds {
		v[b.Rows[k].First] = 0
	}
}

func (b *Basis) orthogonalise(v []float64) {
	for j := range b.vectors {
		q := &b.vectors[j]
		b.lengths[j] = q.Dot(v)
		q.AddTo(v, -b.lengths[j])
	}
}

// Fit turns v into P·v, and writes the weights of the gradients that make up the rest of it.
func (b *Basis) Fit(v, weights []float64) {
	clear(weights)
	if b.Rank == 0 {
		return
	}
	left := slices.Clone(v)
	b.Project(v)
	for j, q := range slices.Backward(b.vectors) {
		weights[q.row] = b.lengths[j] / q.pivot
		for _, t := range q.terms {
			b.lengths[t.vector] -= t.weight * weights[q.row]
		}
		b.Rows[q.row].AddTo(left, -weights[q.row])
	}
	for _, k := range b.bounds {
		weights[k] = left[b.Rows[k].First] / b.Rows[k].Gradient[0]
	}
}

// Lift writes the shortest move that changes each independent row by its element of changes.
func (b *Basis) Lift(dst, changes []float64) {
	clear(dst)
	for _, k := range b.bounds {
		dst[b.Rows[k].First] = changes[k] / b.Rows[k].Gradient[0]
	}
	for j := range b.vectors {
		q := &b.vectors[j]
		q.AddTo(dst, (changes[q.row]-b.Rows[q.row].Dot(dst))/q.pivot)
	}
}

// Restrict returns P·a·P + outside·(I − P), for n variables.
func (b *Basis) Restrict(a krylov.Map, n int, outside float64) krylov.Map {
	if b.Rank == 0 {
		return a
	}
	along := make([]float64, n)
	return func(dst, v []float64) {
		copy(along, v)
		b.Project(along)
		a(dst, along)
		b.Project(dst)
		for i := range dst {
			dst[i] += outside * (v[i] - along[i])
		}
	}
}
