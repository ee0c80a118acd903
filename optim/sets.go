package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/convex"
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

// Constraint is c(z) ≤ 0 or c(z) = 0, near one point. [convex.Constraint] describes its fields.
type Constraint = convex.Constraint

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
	return &shape{convex.Box{Lower: slices.Clone(lower), Upper: slices.Clone(upper)}}
}

// Free returns the set of all points with n elements, for use in a [Product].
func Free(n int) Set { return &shape{convex.Free(max(n, 0))} }

// NonNegative returns the set of all points with n elements, none of them below 0.
func NonNegative(n int) Set {
	return Box(make([]float64, max(n, 0)), slices.Repeat([]float64{math.Inf(1)}, max(n, 0)))
}

// Ball returns the set ‖z − centre‖ ≤ radius.
func Ball(centre []float64, radius float64) Set {
	switch {
	case !(radius >= 0) || !field.Finite(centre):
		return invalid{len(centre), fmt.Errorf("the ball of radius %v is empty; it needs a finite centre, and a radius of 0 or more", radius)}
	case math.IsInf(radius, 1):
		return Free(len(centre))
	case radius == 0:
		return Box(centre, centre)
	}
	return &shape{convex.Ball{Centre: slices.Clone(centre), Radius: radius}}
}

// HalfSpace returns the set normal·z ≤ offset.
func HalfSpace(normal []float64, offset float64) Set {
	unit := slices.Clone(normal)
	length := krylov.Normalise(unit)
	switch {
	case !field.Finite(normal) || math.IsNaN(offset) || math.IsInf(offset, -1) || length == 0 && offset < 0:
		return invalid{len(normal), errors.New("the half-space is empty; it needs a finite normal that is not zero, and a finite offset")}
	case length == 0 || math.IsInf(offset, 1):
		return Free(len(normal))
	}
	return &shape{convex.HalfSpace{Normal: unit, Offset: offset / length}}
}

// Simplex returns the set of probability vectors with n elements.
func Simplex(n int) Set {
	if n < 1 {
		return invalid{max(n, 0), errors.New("the simplex is empty; it needs at least one element")}
	}
	return &shape{convex.Simplex(n)}
}

// Product returns the set whose points are a point of each of the sets, one after the other.
func Product(sets ...Set) Set {
	if slices.Contains(sets, nil) {
		return invalid{0, errors.New("a set of the product is nil; use Free for elements without constraints")}
	}
	product := &cartesian{sets: slices.Clone(sets)}
	for _, s := range sets {
		product.dim += max(0, s.Dim())
	}
	return product
}

// invalid stands in for a set that was described wrongly. Whatever uses it reports why.
type invalid struct {
	dim int
	err error
}

func (s invalid) Dim() int                { return s.dim }
func (s invalid) Project([]float64) error { return s.err }

// cartesian is a product of sets.
type cartesian struct {
	sets []Set
	dim  int
}

func (c *cartesian) Dim() int { return c.dim }

func (c *cartesian) Project(z []float64) error {
	err := checkDim(c, z)
	for i := 0; i < len(c.sets) && err == nil; i++ {
		n := max(0, c.sets[i].Dim())
		err, z = c.sets[i].Project(z[:n]), z[n:]
	}
	return err
}

func checkDim(s Set, z []float64) error {
	if len(z) != s.Dim() {
		return fmt.Errorf("the point has %d elements, but the set has dimension %d", len(z), s.Dim())
	}
	return nil
}

// shape is one of our own sets, which is [Bounded].
type shape struct{ factor convex.Factor }

func (s *shape) Dim() int { return s.factor.Dim() }

func (s *shape) Project(z []float64) error {
	err := checkDim(s, z)
	if err == nil {
		s.factor.Nearest(z, nil)
	}
	return err
}

func (s *shape) Active(z []float64, within float64) []Constraint { return s.factor.Active(z, within) }

// appendFactors returns set times s, in the form that the solvers use. A user's set reports its failures to status.
func appendFactors(set convex.Set, s Set, status *field.Status) convex.Set {
	switch s := s.(type) {
	case nil:
		return set
	case *shape:
		return set.Times(s.factor)
	case *cartesian:
		for _, s := range s.sets {
			set = appendFactors(set, s, status)
		}
		return set
	}
	custom := convex.Custom{Elements: max(0, s.Dim()), Project: s.Project, Status: status}
	if bounded, ok := s.(Bounded); ok {
		custom.Boundary = bounded.Active
	}
	return set.Times(custom)
}
