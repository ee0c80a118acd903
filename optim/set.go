package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Set is a closed convex set that points must stay in. [SolveMany] shares one between goroutines.
type Set interface {
	// Dim returns the number of elements of a point.
	Dim() int
	// Project moves z to the nearest point of the set. It fails if there is none.
	Project(z []float64) error
}

// Bounded is a Set that describes its boundary. Without that, a point on the
// boundary can be found, but gets no verdict on its curvature.
type Bounded interface {
	Set
	// Active returns the constraints whose surfaces are within the given distance of z.
	Active(z []float64, within float64) []Constraint
}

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

// span returns the elements of v that c depends on.
func (c Constraint) span(v []float64) []float64 { return v[c.First:][:len(c.Normal)] }

// differentiable is a Set that multiplies by the derivative of its projection.
type differentiable interface {
	// derivative turns v into Π′(u)·v, given projected = Π(u).
	derivative(v, u, projected []float64) error
}

// projectionDerivative turns v into Π′(u)·v, given projected = Π(u). For a user's set it takes differences.
func projectionDerivative(s Set, v, u, projected []float64) error {
	if exact, ok := s.(differentiable); ok {
		return exact.derivative(v, u, projected)
	}
	length := floats.Norm(v, 2)
	if length == 0 || slices.Equal(u, projected) {
		return nil
	}
	h := 1e-8 * (1 + floats.Norm(u, 2)) / length
	floats.AddScaledTo(v, u, h, v)
	err := s.Project(v)
	floats.Sub(v, projected)
	floats.Scale(1/h, v)
	return err
}

// onBoundary probes s on both sides of z along a random line. One of them leaves a convex set if z is on its boundary.
func onBoundary(s Set, z []float64, within float64, noise rng.Stream) (bool, error) {
	line, probe, projected := make([]float64, len(z)), make([]float64, len(z)), make([]float64, len(z))
	noise.Normal(line)
	krylov.Normalise(line)
	for _, side := range [...]float64{within, -within} {
		copy(projected, floats.AddScaledTo(probe, z, side, line))
		if err := s.Project(projected); err != nil || floats.Distance(probe, projected, 2) > 1e-6*within {
			return true, err
		}
	}
	return false, nil
}

// activeAt returns the constraints of s near z. described is false if z is on a boundary that s doesn't describe.
func activeAt(s Set, z []float64, within float64, noise rng.Stream) (active []Constraint, described bool, err error) {
	switch s := s.(type) {
	case cartesian:
		first := 0
		for _, factor := range s {
			own, described, err := activeAt(factor, z[first:][:factor.Dim()], within, noise)
			if !described || err != nil {
				return nil, false, err
			}
			for _, c := range own {
				c.First += first
				active = append(active, c)
			}
			first += factor.Dim()
		}
		return active, true, nil
	case Bounded:
		active = s.Active(z, within)
		for _, c := range active {
			if c.First < 0 || c.First+len(c.Normal) > len(z) || !field.Finite(c.Normal) || math.IsNaN(c.Gap) || floats.Norm(c.Normal, 2) == 0 {
				return nil, false, errors.New("the set's Active gave a bad constraint; each Normal must be finite, not zero, and lie within the point from First on")
			}
		}
		return active, true, nil
	}
	boundary, err := onBoundary(s, z, within, noise)
	return nil, !boundary, err
}

// feasibleSet returns the set for all of z that s asks for, or nil if it asks for none.
func feasibleSet(f *field.Field, s *Settings) (Set, error) {
	for _, c := range []struct {
		name string
		set  Set
		want int
	}{{"Set", s.Set, f.N}, {"SetX", s.SetX, f.NX}, {"SetY", s.SetY, f.N - f.NX}} {
		if c.set == nil {
			continue
		}
		if err := field.Project(c.set, make([]float64, max(0, c.set.Dim()))); err != nil {
			return nil, fmt.Errorf("the setting %s: %w", c.name, err)
		}
		if c.set.Dim() != c.want {
			return nil, fmt.Errorf("the setting %s has dimension %d; it needs %d", c.name, c.set.Dim(), c.want)
		}
	}
	switch {
	case s.SetX == nil && s.SetY == nil:
		return s.Set, nil
	case s.Set != nil:
		return nil, errors.New("the settings have both Set and a player's own set; give Set alone, or SetX and SetY")
	case s.SetX == nil:
		return Product(Free(f.NX), s.SetY), nil
	case s.SetY == nil:
		return Product(s.SetX, Free(f.N-f.NX)), nil
	}
	return Product(s.SetX, s.SetY), nil
}
