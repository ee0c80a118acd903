// Package constraint holds smooth constraints, their linearisations at a point, and the null spaces of those.
package constraint

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Owner says who must obey a constraint. Its multiplier enters only their Lagrangians.
type Owner int

// X and Y have the values of the players.
const (
	X Owner = iota
	Y
	Both
)

// Range returns where the owner's variables lie among n, of which x has nx.
func (o Owner) Range(nx, n int) (first, end int) {
	switch o {
	case X:
		return 0, nx
	case Y:
		return nx, n
	}
	return 0, n
}

// Row is one constraint, c ≤ 0 or c = 0, linearised at a point.
type Row struct {
	// Value is c, and the Vector is ∇c. That of a set's row has no gaps.
	Value float64
	sparse.Vector
	// Curved means that c isn't known to be linear.
	Equality, Curved bool
	Owner            Owner
	// Index is the row's place in its [System], or −1 for a row of a set.
	Index int
	// HessVec is that of a set's curved row, in the elements of its Span.
	HessVec func(dst, v []float64)
}

// FromSet returns the row of a set's constraint.
func FromSet(c convex.Constraint) Row {
	return Row{
		Value: -c.Gap * floats.Norm(c.Normal, 2), Vector: sparse.Vector{At: sparse.Range(c.First, len(c.Normal)), Entries: c.Normal},
		Equality: c.Equality, Curved: c.HessVec != nil, Owner: Both, Index: -1, HessVec: c.HessVec,
	}
}

// Violation returns how far c is from what it should be.
func (r Row) Violation() float64 {
	if r.Equality {
		return math.Abs(r.Value)
	}
	return max(0, r.Value)
}

// Within returns r with only the elements from first to end, less the zeros at either side.
func (r Row) Within(first, end int) Row {
	r.Vector = r.Part(first, end)
	return r
}

// Owned returns r with only its owner's elements.
func (r Row) Owned(nx, n int) Row { return r.Within(r.Owner.Range(nx, n)) }

// Own returns the gradient of what Owned returns.
func (r *Row) Own(nx, n int) sparse.Vector { return r.Part(r.Owner.Range(nx, n)) }

// Scale puts the rows in the variables z/scale, with entries of their own, and returns them. HessVec stays in z.
func Scale(rows []Row, scale []float64) []Row {
	count := 0
	for k := range rows {
		count += len(rows[k].At)
	}
	entries := make([]float64, count)
	for k := range rows {
		r, n := &rows[k], len(rows[k].At)
		for p, i := range r.At {
			entries[p] = r.Entries[p] * scale[i]
		}
		r.Entries, entries = entries[:n:n], entries[n:]
	}
	return rows
}
