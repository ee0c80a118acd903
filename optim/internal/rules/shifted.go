package rules

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// shiftedSystem solves (J + S)·d = ω without a matrix, where S is one positive
// shift for each player. It runs CGLS on S^-½(J + S)S^-½ = S^-½·J·S^-½ + I:
// unscaled and cut off early, the player with the larger shift would take all
// the iterations.
type shiftedSystem struct {
	field   *field.Field
	cgls    *krylov.CGLS
	a, aT   krylov.Map
	scale   [2]float64
	rhs, in []float64
}

// newShiftedSystem returns a solver for f's Jacobian.
func newShiftedSystem(f *field.Field) *shiftedSystem {
	s := &shiftedSystem{field: f, cgls: krylov.NewCGLS(f.N, f.N), rhs: make([]float64, f.N), in: make([]float64, f.N)}
	s.a, s.aT = s.scaled(f.Jacobian), s.scaled(f.JacobianT)
	return s
}

func (s *shiftedSystem) scaled(jacobian krylov.Map) krylov.Map {
	return func(dst, u []float64) {
		s.rescale(s.in, u)
		jacobian(dst, s.in)
		for _, p := range field.Players {
			image := s.field.Part(dst, p)
			simd.Combine(image, s.scale[p], image, 1, s.field.Part(u, p))
		}
	}
}

// rescale writes S^-½·v to dst.
func (s *shiftedSystem) rescale(dst, v []float64) {
	for _, p := range field.Players {
		part := s.field.Part(v, p)
		simd.Combine(s.field.Part(dst, p), s.scale[p], part, 0, part)
	}
}

// solve writes d, and returns the number of CG iterations that it took.
func (s *shiftedSystem) solve(d, omega []float64, shifts [2]float64, maxIterations int) (iterations int) {
	for p, shift := range shifts {
		s.scale[p] = 1 / math.Sqrt(shift)
	}
	s.rescale(s.rhs, omega)
	iterations = s.cgls.Solve(d, s.a, s.aT, s.rhs, maxIterations, 0)
	s.rescale(d, d)
	return iterations
}
