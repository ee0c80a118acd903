// Package convex holds the closed convex sets that a point can be kept in by projection.
package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// Constraint is c(z) ≤ 0 or c(z) = 0, near one point. c depends only on len(Normal) elements of z, from First on.
type Constraint struct {
	First int
	// Normal is c's gradient by those elements. It points out of the set.
	Normal []float64
	// Gap is the distance from the point to the surface c = 0, negative on the outside.
	Gap float64
	// HessVec multiplies by c's Hessian in those elements. It is nil if the surface is flat.
	HessVec func(dst, v []float64)
	// Equality means c(z) = 0.
	Equality bool
}

// Factor is a set for some consecutive variables. Its projection Π minimises ‖(Π(u) − u)/scale‖.
// A nil scale means all ones, and any other must have been through [Set.Conform].
type Factor interface {
	Dim() int
	// Nearest turns z into Π(z).
	Nearest(z, scale []float64)
	// Derivative turns v into Π′(u)·v, given projected = Π(u).
	Derivative(v, u, projected, scale []float64)
	// Active returns the constraints whose surfaces are within a distance of z.
	Active(z []float64, within float64) []Constraint
	// Descent returns the most that g·w falls below g·z for a w of the set, or +Inf if that is unbounded or unknown.
	Descent(z, g []float64) float64
}

// Set is the product of its factors. A nil Set constrains nothing.
type Set []Placed

// Placed is a factor with its place in the product.
type Placed struct {
	Factor
	First, End int
}

// Of returns the factor's part of v, or nil if v is nil.
func (p Placed) Of(v []float64) []float64 {
	if v == nil {
		return nil
	}
	return v[p.First:p.End]
}

// IsFree reports whether the factor constrains nothing.
func (p Placed) IsFree() bool {
	box, isBox := p.Factor.(Box)
	return p.Dim() == 0 || isBox && math.IsInf(floats.Max(box.Lower), -1) && math.IsInf(floats.Min(box.Upper), 1)
}

// Times returns s with one more factor.
func (s Set) Times(f Factor) Set { return append(s, Placed{f, s.Dim(), s.Dim() + f.Dim()}) }

// Dim returns the number of elements of a point.
func (s Set) Dim() int {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1].End
}

// Project moves z to the nearest point of the set.
func (s Set) Project(z []float64) { s.Nearest(z, nil) }

// Nearest turns z into Π(z). A z that isn't finite stays, for the caller to find.
func (s Set) Nearest(z, scale []float64) {
	if s == nil || !field.Finite(z) {
		return
	}
	for _, f := range s {
		f.Nearest(f.Of(z), f.Of(scale))
	}
}

// Derivative turns v into Π′(u)·v, given projected = Π(u).
func (s Set) Derivative(v, u, projected, scale []float64) {
	for i := range s {
		f := &s[i]
		f.Derivative(f.Of(v), f.Of(u), f.Of(projected), f.Of(scale))
	}
}

// Residual writes z − Π(z − rate·g) to dst, and returns its length.
func (s Set) Residual(dst, z, g []float64, rate float64) float64 {
	if s == nil {
		return floats.Norm(floats.ScaleTo(dst, rate, g), 2)
	}
	s.Project(floats.AddScaledTo(dst, z, -rate, g))
	return floats.Norm(floats.SubTo(dst, z, dst), 2)
}

// Active returns the constraints near z. described is false if z is on a boundary that its factor doesn't describe.
func (s Set) Active(z []float64, within float64, noise rng.Stream) (active []Constraint, described bool) {
	for _, f := range s {
		own := f.Active(f.Of(z), within)
		if custom, isCustom := f.Factor.(Custom); isCustom && !custom.describes(own, f.Of(z), within, noise) {
			return nil, false
		}
		for _, c := range own {
			c.First += f.First
			active = append(active, c)
		}
	}
	return active, true
}

// Descent returns the most that g·w falls below g·z for a w of the set.
func (s Set) Descent(z, g []float64) (sum float64) {
	if s == nil {
		return Free(len(z)).Descent(z, g)
	}
	for _, f := range s {
		sum += f.Descent(f.Of(z), f.Of(g))
	}
	return sum
}

// Conform gives one scale to all the elements of a factor whose projection can't weigh them.
func (s Set) Conform(scale []float64) {
	for _, f := range s {
		switch f.Factor.(type) {
		case Ball, Custom:
			Level(f.Of(scale))
		}
	}
}

// Level sets each element of scale to their geometric mean.
func Level(scale []float64) {
	sum := 0.0
	for _, x := range scale {
		sum += math.Log(x)
	}
	mean := math.Exp(sum / float64(len(scale)))
	for i := range scale {
		scale[i] = mean
	}
}

// Probabilities marks those of n elements that belong to a simplex.
func (s Set) Probabilities(n int) []bool {
	marks := make([]bool, n)
	for _, f := range s {
		if _, isSimplex := f.Factor.(Simplex); isSimplex {
			copy(marks[f.First:], slices.Repeat([]bool{true}, f.Dim()))
		}
	}
	return marks
}

// Units returns for each of n elements 1, or the width of the set along it if that is less and not zero.
func (s Set) Units(n int) []float64 {
	units := slices.Repeat([]float64{1}, n)
	for _, f := range s {
		for i := range f.Dim() {
			width := 0.0
			switch shape := f.Factor.(type) {
			case Box:
				width = shape.Upper[i] - shape.Lower[i]
			case Ball:
				width = 2 * shape.Radius
			}
			if width > 0 {
				units[f.First+i] = min(1, width)
			}
		}
	}
	return units
}
