// Package constraint holds smooth constraints, their linearisations at a point, and the null spaces of those.
package constraint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/convex"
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
	return [...]int{0, nx, 0}[o], [...]int{nx, n, n}[o]
}

// Row is one constraint, c ≤ 0 or c = 0, linearised at a point.
type Row struct {
	// Value is c, and Gradient is ∇c from element First on. It is zero elsewhere.
	Value    float64
	First    int
	Gradient []float64
	// Curved means that c isn't known to be linear.
	Equality, Curved bool
	Owner            Owner
	// Index is the row's place in its [System], or −1 for a row of a set.
	Index int
	// HessVec is that of a set's curved row, in the elements of Gradient.
	HessVec func(dst, v []float64)
}

// FromSet returns the row of a set's constraint.
func FromSet(c convex.Constraint) Row {
	return Row{
		Value: -c.Gap * floats.Norm(c.Normal, 2), First: c.First, Gradient: c.Normal,
		Equality: c.Equality, Curved: c.HessVec != nil, Owner: Both, Index: -1, HessVec: c.HessVec,
	}
}

// Span returns the elements of v that r depends on.
func (r Row) Span(v []float64) []float64 { return v[r.First:][:len(r.Gradient)] }

// Dot returns ∇c·v.
func (r Row) Dot(v []float64) float64 { return floats.Dot(r.Gradient, r.Span(v)) }

// AddTo adds weight·∇c to dst.
func (r Row) AddTo(dst []float64, weight float64) {
	if weight != 0 {
		floats.AddScaled(r.Span(dst), weight, r.Gradient)
	}
}

// Reach returns Σ|∇c·v| over the elements: the most that c changes when none moves further than in v.
func (r Row) Reach(v []float64) (sum float64) {
	for i, x := range r.Span(v) {
		sum += math.Abs(x * r.Gradient[i])
	}
	return sum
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
	from, to := max(first-r.First, 0), min(end-r.First, len(r.Gradient))
	for from < to && r.Gradient[from] == 0 {
		from++
	}
	for from < to && r.Gradient[to-1] == 0 {
		to--
	}
	if from >= to {
		r.First, r.Gradient = first, nil
	} else {
		r.First, r.Gradient = r.First+from, r.Gradient[from:to]
	}
	return r
}

// Owned returns r with only its owner's elements.
func (r Row) Owned(nx, n int) Row { return r.Within(r.Owner.Range(nx, n)) }

// Scaled returns r in the variables z/scale. HessVec stays in z.
func (r Row) Scaled(scale []float64) Row {
	r.Gradient = slices.Clone(r.Gradient)
	floats.Mul(r.Gradient, r.Span(scale))
	return r
}
