package convex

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

// Custom is a user's set.
type Custom struct {
	Elements int
	Project  func(z []float64) error
	Status   *field.Status
	// Boundary is the set's Active, or nil if it has none.
	Boundary func(z []float64, within float64) []Constraint
}

func (c Custom) Dim() int { return c.Elements }

func (c Custom) Nearest(z, _ []float64) {
	if c.Status.Err != nil {
		return
	}
	c.Status.Fail(c.Project(z))
	if !field.Finite(z) {
		c.Status.Fail(fmt.Errorf("the set's projection is %w", field.ErrNotFinite))
	}
}

// Derivative takes a forward difference.
func (c Custom) Derivative(v, u, projected, _ []float64) {
	length := floats.Norm(v, 2)
	if length == 0 || slices.Equal(u, projected) {
		return
	}
	h := 1e-8 * (1 + floats.Norm(u, 2)) / length
	c.Nearest(floats.AddScaledTo(v, u, h, v), nil)
	floats.Scale(1/h, floats.SubTo(v, v, projected))
}

func (c Custom) Active(z []float64, within float64) []Constraint {
	if c.Boundary == nil || c.Status.Err != nil {
		return nil
	}
	return c.Boundary(z, within)
}

func (c Custom) Descent(_, _ []float64) float64 { return math.Inf(1) }

// describes reports whether active is all that bounds the set near z.
func (c Custom) describes(active []Constraint, z []float64, within float64, noise rng.Stream) bool {
	if c.Boundary == nil {
		return !Set{}.Times(c).OnBoundary(z, within, noise)
	}
	for _, a := range active {
		if a.First < 0 || a.First+len(a.Normal) > len(z) || !field.Finite(a.Normal) || math.IsNaN(a.Gap) || floats.Norm(a.Normal, 2) == 0 {
			c.Status.Fail(errors.New("the set's Active gave a bad constraint; each Normal must be finite, not zero, and lie within the point from First on"))
			return false
		}
	}
	return true
}

// OnBoundary probes on both sides of z along a random line. One of them leaves a convex set if z is on its boundary.
func (s Set) OnBoundary(z []float64, within float64, noise rng.Stream) bool {
	line, probe, projected := make([]float64, len(z)), make([]float64, len(z)), make([]float64, len(z))
	noise.Normal(line)
	krylov.Normalise(line)
	for _, side := range [...]float64{within, -within} {
		copy(projected, floats.AddScaledTo(probe, z, side, line))
		s.Project(projected)
		if floats.Distance(probe, projected, 2) > 1e-6*within {
			return true
		}
	}
	return false
}
