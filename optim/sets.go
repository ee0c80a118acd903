package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// invalid stands in for a set that was described wrongly. Whatever uses it reports why.
type invalid struct {
	dim int
	err error
}

func (s invalid) Dim() int                { return s.dim }
func (s invalid) Project([]float64) error { return s.err }

func checkDim(dim int, z []float64) error {
	if len(z) != dim {
		return fmt.Errorf("the point has %d elements, but the set has dimension %d", len(z), dim)
	}
	return nil
}

type box struct{ lower, upper []float64 }

// Box returns the set lower ≤ z ≤ upper. A bound may be infinite.
func Box(lower, upper []float64) Set {
	if len(lower) != len(upper) {
		return invalid{len(lower), fmt.Errorf("the box has %d lower and %d upper bounds; give each element both, with ±Inf for none", len(lower), len(upper))}
	}
	for i := range lower {
		if !(lower[i] <= upper[i]) || math.IsInf(lower[i], 1) || math.IsInf(upper[i], -1) {
			return invalid{len(lower), fmt.Errorf("the box is empty: no number lies between %v and %v, the bounds of element %d", lower[i], upper[i], i)}
		}
	}
	return box{slices.Clone(lower), slices.Clone(upper)}
}

// Free returns the set of all points with n elements, for use in a [Product].
func Free(n int) Set {
	return Box(slices.Repeat([]float64{math.Inf(-1)}, max(n, 0)), slices.Repeat([]float64{math.Inf(1)}, max(n, 0)))
}

func (b box) Dim() int { return len(b.lower) }

func (b box) Project(z []float64) error {
	if err := checkDim(b.Dim(), z); err != nil {
		return err
	}
	for i, x := range z {
		z[i] = min(max(x, b.lower[i]), b.upper[i])
	}
	return nil
}

func (b box) derivative(v, u, projected []float64) error {
	for i := range v {
		if u[i] != projected[i] || b.lower[i] == b.upper[i] {
			v[i] = 0
		}
	}
	return nil
}

func (b box) Active(z []float64, within float64) (active []Constraint) {
	down, up := []float64{-1}, []float64{1}
	for i, x := range z {
		if gap := x - b.lower[i]; gap <= within {
			active = append(active, Constraint{First: i, Normal: down, Gap: gap, Equality: b.lower[i] == b.upper[i]})
		}
		if gap := b.upper[i] - x; gap <= within && b.lower[i] < b.upper[i] {
			active = append(active, Constraint{First: i, Normal: up, Gap: gap})
		}
	}
	return active
}

type ball struct {
	centre []float64
	radius float64
}

// Ball returns the set ‖z − centre‖ ≤ radius.
func Ball(centre []float64, radius float64) Set {
	switch {
	case !(radius >= 0) || !field.Finite(centre):
		return invalid{len(centre), fmt.Errorf("the ball of radius %v is empty; it needs a finite centre, and a radius of 0 or more", radius)}
	case radius == 0:
		return Box(centre, centre)
	}
	return ball{slices.Clone(centre), radius}
}

func (b ball) Dim() int { return len(b.centre) }

func (b ball) Project(z []float64) error {
	if err := checkDim(b.Dim(), z); err != nil {
		return err
	}
	if distance := floats.Distance(z, b.centre, 2); distance > b.radius {
		floats.Sub(z, b.centre)
		floats.AddScaledTo(z, b.centre, b.radius/distance, z)
	}
	return nil
}

func (b ball) derivative(v, u, _ []float64) error {
	if distance := floats.Distance(u, b.centre, 2); distance > b.radius {
		outward := 0.0
		for i, c := range b.centre {
			outward += v[i] * (u[i] - c) / distance
		}
		for i, c := range b.centre {
			v[i] = b.radius / distance * (v[i] - outward*(u[i]-c)/distance)
		}
	}
	return nil
}

func (b ball) Active(z []float64, within float64) []Constraint {
	distance := floats.Distance(z, b.centre, 2)
	if distance < b.radius-within || distance == 0 {
		return nil
	}
	// c = (‖z − centre‖² − radius²)/2.
	return []Constraint{{Normal: floats.SubTo(make([]float64, len(z)), z, b.centre), Gap: b.radius - distance, HessVec: func(dst, v []float64) { copy(dst, v) }}}
}

type halfSpace struct {
	normal []float64
	offset float64
}

// HalfSpace returns the set normal·z ≤ offset.
func HalfSpace(normal []float64, offset float64) Set {
	unit := slices.Clone(normal)
	length := krylov.Normalise(unit)
	switch {
	case !field.Finite(normal) || math.IsNaN(offset) || math.IsInf(offset, -1) || length == 0 && offset < 0:
		return invalid{len(normal), errors.New("the half-space is empty; it needs a finite normal that is not zero, and a finite offset")}
	case length == 0:
		return Free(len(normal))
	}
	return halfSpace{unit, offset / length}
}

func (h halfSpace) Dim() int { return len(h.normal) }

func (h halfSpace) Project(z []float64) error {
	if err := checkDim(h.Dim(), z); err != nil {
		return err
	}
	floats.AddScaled(z, -max(0, floats.Dot(h.normal, z)-h.offset), h.normal)
	return nil
}

func (h halfSpace) derivative(v, u, _ []float64) error {
	if floats.Dot(h.normal, u) > h.offset {
		floats.AddScaled(v, -floats.Dot(h.normal, v), h.normal)
	}
	return nil
}

func (h halfSpace) Active(z []float64, within float64) []Constraint {
	if gap := h.offset - floats.Dot(h.normal, z); gap <= within {
		return []Constraint{{Normal: h.normal, Gap: gap}}
	}
	return nil
}

type simplex int

// Simplex returns the set of probability vectors with n elements.
func Simplex(n int) Set {
	if n < 1 {
		return invalid{max(n, 0), errors.New("the simplex is empty; it needs at least one element")}
	}
	return simplex(n)
}

func (s simplex) Dim() int { return int(s) }

// Project raises a level until what stands above it sums to 1 (Michelot, 1986).
func (s simplex) Project(z []float64) error {
	if err := checkDim(s.Dim(), z); err != nil {
		return err
	}
	if top := floats.Max(z); math.Abs(top) > 2 {
		floats.AddConst(-top, z) // Or the 1 would be lost in rounding.
	}
	level := math.Inf(-1)
	for last := len(z) + 1; ; {
		sum, count := 0.0, 0
		for _, x := range z {
			if x > level {
				sum, count = sum+x, count+1
			}
		}
		if count >= last || count == 0 {
			break
		}
		level, last = (sum-1)/float64(count), count
	}
	// A level that is only rounding would wipe out tiny probabilities.
	if math.Abs(level) < 1e-15 {
		level = 0
	}
	for i, x := range z {
		z[i] = max(0, x-level)
	}
	return nil
}

func (s simplex) derivative(v, _, projected []float64) error {
	sum, count := 0.0, 0.0
	for i, x := range projected {
		if x > 0 {
			sum, count = sum+v[i], count+1
		}
	}
	for i, x := range projected {
		if v[i] -= sum / count; x == 0 {
			v[i] = 0
		}
	}
	return nil
}

func (s simplex) Active(z []float64, within float64) []Constraint {
	sumsToOne := Constraint{Normal: slices.Repeat([]float64{1}, len(z)), Gap: (1 - floats.Sum(z)) / math.Sqrt(float64(len(z))), Equality: true}
	active, down := []Constraint{sumsToOne}, []float64{-1}
	for i, x := range z {
		if x <= within {
			active = append(active, Constraint{First: i, Normal: down, Gap: x})
		}
	}
	return active
}

type cartesian []Set

// Product returns the set whose points are a point of each of the sets, one after the other.
func Product(sets ...Set) Set {
	if slices.Contains(sets, nil) {
		return invalid{0, errors.New("a set of the product is nil; use Free for elements without constraints")}
	}
	return cartesian(slices.Clone(sets))
}

func (c cartesian) Dim() (n int) {
	for _, factor := range c {
		n += factor.Dim()
	}
	return n
}

func (c cartesian) Project(z []float64) error {
	if err := checkDim(c.Dim(), z); err != nil {
		return err
	}
	for _, factor := range c {
		if err := factor.Project(z[:factor.Dim()]); err != nil {
			return err
		}
		z = z[factor.Dim():]
	}
	return nil
}

func (c cartesian) derivative(v, u, projected []float64) error {
	for _, factor := range c {
		n := factor.Dim()
		if err := projectionDerivative(factor, v[:n], u[:n], projected[:n]); err != nil {
			return err
		}
		v, u, projected = v[n:], u[n:], projected[n:]
	}
	return nil
}
