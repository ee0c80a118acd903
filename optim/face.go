package optim

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// face is the surface on which some constraints hold with equality.
type face struct {
	constraints []Constraint
	// lengths are those of the normals.
	lengths []float64
	// weights holds, after a fit, the multiple of each unit normal.
	weights []float64
	cgls    *krylov.CGLS
}

func newFace(constraints []Constraint, n int) *face {
	f := &face{constraints: constraints, weights: make([]float64, len(constraints)), cgls: krylov.NewCGLS(n, len(constraints))}
	for _, c := range constraints {
		f.lengths = append(f.lengths, floats.Norm(c.Normal, 2))
	}
	return f
}

// combine writes the sum of the unit normals, each times its weight.
func (f *face) combine(dst, weights []float64) error {
	clear(dst)
	for i, c := range f.constraints {
		floats.AddScaled(c.span(dst), weights[i]/f.lengths[i], c.Normal)
	}
	return nil
}

// measure writes the length of v along each unit normal.
func (f *face) measure(dst, v []float64) error {
	for i, c := range f.constraints {
		dst[i] = floats.Dot(c.span(v), c.Normal) / f.lengths[i]
	}
	return nil
}

// gap returns the shortest move that puts the point on the face. Many small gaps can add up to a long one.
func (f *face) gap() []float64 {
	gaps, move := make([]float64, len(f.constraints)), make([]float64, len(f.cgls.Residual))
	for i, c := range f.constraints {
		gaps[i] = c.Gap
	}
	_, _ = krylov.NewCGLS(len(gaps), len(move)).Solve(move, f.measure, f.combine, gaps, 2*len(gaps)+2, 1e-14) // Neither product fails.
	return move
}

// flatten removes from v its least-squares fit by the normals, which leaves its part along the face.
func (f *face) flatten(v []float64) {
	size := krylov.Normalise(v)
	_, _ = f.cgls.Solve(f.weights, f.combine, f.measure, v, 2*len(f.constraints)+2, 1e-14) // Neither product fails.
	floats.ScaleTo(v, size, f.cgls.Residual)
	floats.Scale(size, f.weights)
}

// restrict returns a on the face. Off the face it is blocked times the identity.
func (f *face) restrict(a krylov.Map, blocked float64) krylov.Map {
	if len(f.constraints) == 0 {
		return a
	}
	along := make([]float64, len(f.cgls.Residual))
	return func(dst, v []float64) error {
		copy(along, v)
		f.flatten(along)
		err := a(dst, along)
		f.flatten(dst)
		for i := range dst {
			dst[i] += blocked * (v[i] - along[i])
		}
		return err
	}
}

// bindingFace returns the face that −ω presses against, with the force on each
// of its constraints, and the constraints that bear none. It leaves in omega the part along that face.
// A force that a curvature of stiffness would stop short of the surface counts as none.
func bindingFace(active []Constraint, omega []float64, stiffness float64) (f *face, forces []float64, slack []Constraint) {
	whole := slices.Clone(omega)
	for {
		f = newFace(active, len(omega))
		floats.ScaleTo(omega, -1, whole)
		f.flatten(omega)
		floats.Scale(-1, omega)
		var held []Constraint
		for i, c := range active {
			if c.Equality || f.weights[i] > stiffness*max(0, c.Gap) {
				held = append(held, c)
			} else {
				slack = append(slack, c)
			}
		}
		if len(held) == len(active) {
			return f, slices.Clone(f.weights), slack
		}
		active = held
	}
}

// withCurvature returns a plus the curvature of the constraints, each times its multiplier: the Lagrangian's J.
func (f *face) withCurvature(a krylov.Map, forces []float64) krylov.Map {
	if !slices.ContainsFunc(f.constraints, func(c Constraint) bool { return c.HessVec != nil }) {
		return a
	}
	bend := make([]float64, len(f.cgls.Residual))
	return func(dst, v []float64) error {
		err := a(dst, v)
		for i, c := range f.constraints {
			if c.HessVec != nil {
				c.HessVec(c.span(bend), c.span(v))
				floats.AddScaled(c.span(dst), forces[i]/f.lengths[i], c.span(bend))
			}
		}
		return err
	}
}

// within returns what the constraints ask of elements from first to end, while the rest stay put.
// pinched means that a curved one touches those elements but has no slope in them: they may have no room at all.
func within(constraints []Constraint, first, end int, tolerance float64) (own []Constraint, pinched bool) {
	for _, c := range constraints {
		from, to := max(c.First, first), min(c.First+len(c.Normal), end)
		if from >= to {
			continue
		}
		if normal := c.Normal[from-c.First : to-c.First]; floats.Norm(normal, 2) > tolerance*floats.Norm(c.Normal, 2) {
			own = append(own, Constraint{First: from - first, Normal: normal, Equality: c.Equality})
		} else if c.HessVec != nil {
			pinched = true
		}
	}
	return own, pinched
}

// admits reports whether the unit direction v points into, or along, all the constraints.
func admits(constraints []Constraint, v []float64) bool {
	return !slices.ContainsFunc(constraints, func(c Constraint) bool {
		return floats.Dot(c.Normal, c.span(v)) > 1e-7*floats.Norm(c.Normal, 2)
	})
}
