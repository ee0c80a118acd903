package certify

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// kkt is T·d = r in a form that is as sparse as the problem, which T is not. With N for the owned parts of the independent rows, it is
//
//	J·d + Nᵀ·μ = r,   ∇c·d = N·r
//
// A bound's equation takes the place of its variable's, so it needs no μ. The steps are tested against T itself.
type kkt struct {
	*point
	matrix sparse.Matrix
	// equations has one for each independent row.
	equations []equation
	solver    *linear.Solver
}

// equation is the place of an active row in the matrix, and the weight that gives it length 1.
type equation struct {
	row, place int
	weight     float64
}

func (at *point) newKKT() *kkt {
	s := &kkt{point: at, equations: make([]equation, 0, at.basis.Rank)}
	free := slices.Repeat([]float64{1}, at.N)
	var kept, bounds []sparse.Border
	var normals sparse.Matrix
	for k, own := range at.basis.Rows {
		if at.basis.Dependent[k] {
			continue
		}
		e := equation{k, at.N + len(kept), 1 / floats.Norm(own.Entries, 2)}
		gradient := sparse.Vector{At: at.active[k].At, Entries: slices.Clone(at.active[k].Entries)}
		if floats.Scale(e.weight, gradient.Entries); len(own.At) == 1 {
			bounds = append(bounds, sparse.Border{Normal: sparse.Vector{At: own.At, Entries: []float64{1}}, Gradient: gradient, Diagonal: 1})
			e.place, free[own.At[0]] = own.At[0], 0
		} else {
			kept, normals = append(kept, sparse.Border{Gradient: gradient}), append(normals, own.Vector)
		}
		s.equations = append(s.equations, e)
	}
	for i, normal := range normals.Scaled(free, nil) {
		floats.Scale(1/floats.Norm(normal.Entries, 2), normal.Entries)
		kept[i].Normal = normal
	}
	s.matrix = sparse.Saddle(at.entries().Scaled(free, nil), nil, kept, bounds).WithoutZeros()
	s.solver = linear.NewSparseSolver(at.Status, s.matrix, nil)
	return s
}

// rightSide returns P·r and N·r. μ takes up the rest of r.
func (s *kkt) rightSide(r []float64) []float64 {
	b := make([]float64, len(s.matrix))
	copy(b, r)
	s.basis.Project(b[:s.N])
	for _, e := range s.equations {
		b[e.place] = e.weight * s.basis.Rows[e.row].Dot(r)
	}
	return b
}

// solve is that of a [linear.Solver] for T.
func (s *kkt) solve(d, r []float64, tolerance float64) (residual float64) {
	return s.solver.SolveTop(d, s.rightSide(r), tolerance)
}

// leastSquares returns a short step, in units of the tolerances, that leaves little of r beside what they let each equation change.
func (s *kkt) leastSquares(r []float64) []float64 {
	sizes, units := make([]float64, len(s.matrix)), make([]float64, len(s.matrix))
	copy(units, s.tolerances)
	for i, x := range s.terms {
		sizes[i] = max(x, s.sway[i])
	}
	for _, e := range s.equations {
		sizes[e.place] = e.weight * s.active[e.row].Reach(s.tolerances)
	}
	rows := inverses(sizes)
	// The multipliers may change by far more than the variables.
	for i := s.N; i < len(units); i++ {
		if reach := s.matrix[i].Reach(rows); reach > 0 {
			units[i] = 1e3 / reach
		}
	}
	b := s.rightSide(r)
	return linear.DampedLeastSquares(s.Status, s.matrix.Scaled(rows, units), floats.MulTo(b, b, rows), s.rounding()/4)[:s.N]
}

// inverses returns 1/v, and 0 where v is.
func inverses(v []float64) []float64 {
	inverse := make([]float64, len(v))
	for i, x := range v {
		if x > 0 {
			inverse[i] = 1 / x
		}
	}
	return inverse
}
