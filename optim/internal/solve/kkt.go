package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// kkt is the primal-dual Newton system of the interior-point method, in scaled variables:
//
//	(J + S)·d + Nᵀ·dλ = top
//	      A·d − D·dλ  = bottom
//
// J is the Lagrangian's, S has a shift for each player, A has the rows' gradients and N their owners' parts.
// D is slack/multiplier, plus a regularisation that allows for dependent and contradictory rows.
type kkt struct {
	*solver
	j         krylov.Map
	rows, own []constraint.Row
	// norms holds the length of each gradient, and stiffness is the size of each player's rows of J.
	norms     []float64
	stiffness [2]float64

	shift    [2]float64
	diagonal []float64
	// kept lists the rows whose dλ are unknowns. Those of bounds and of slack rows are eliminated, which is stable.
	kept, eliminated []int
	// balance scales the unknowns, so that the matrix's diagonal has about size 1.
	balance []float64
	system  *linear.Solver
}

// mean returns the value of the player that owns row k, or the geometric mean of both.
func (s *kkt) mean(k int, values [2]float64) float64 {
	switch r := s.own[k]; {
	case r.First >= s.NX:
		return values[field.Y]
	case r.First+len(r.Gradient) <= s.NX:
		return values[field.X]
	}
	return math.Sqrt(values[field.X]) * math.Sqrt(values[field.Y])
}

// block returns p's own block of J + Nᵀ·D⁻¹·A. It is positive definite if the step leads towards a best reply.
func (s *kkt) block(p field.Player) krylov.Map {
	// A larger weight would drown the eigenvalues in rounding, or keep Lanczos from finding them.
	most := 1e8
	if s.matrixFree {
		most = 1e2
	}
	first, end := s.OwnRange(p)
	var rows []constraint.Row
	var weights []float64
	for k, r := range s.own {
		if r = r.Within(first, end); len(r.Gradient) > 0 {
			r.First -= first
			rows, weights = append(rows, r), append(weights, min(1/s.diagonal[k], most*s.stiffness[p]/(s.norms[k]*s.norms[k])))
		}
	}
	own := s.BlockOf(s.j, p)
	return func(dst, v []float64) {
		own(dst, v)
		for k, r := range rows {
			r.AddTo(dst, weights[k]*r.Dot(v))
		}
	}
}

// wrongCurvature returns how far p's block is from being positive semidefinite.
func (s *kkt) wrongCurvature(p field.Player) float64 {
	n := len(s.Part(s.z, p))
	if n == 0 || s.ConvexConcave {
		return 0
	}
	if s.matrixFree {
		return max(0, -linear.LanczosLowest(s.Status, s.block(p), n, s.Noise, 0, 80, false).Value)
	}
	return linear.Indefiniteness(s.Status, s.block(p), n, 1e-7*s.stiffness[p])
}

// factor prepares for solves with the present shifts and diagonal.
func (s *kkt) factor() {
	s.kept, s.eliminated, s.balance = nil, nil, s.Scratch()
	for _, p := range field.Players {
		floats.AddConst(s.stiffness[p]+s.shift[p], s.Part(s.balance, p))
	}
	for k, r := range s.rows {
		if !isBound(r) && (r.Equality || s.diagonal[k]*s.mean(k, s.stiffness) < 1e-2*s.norms[k]*s.norms[k]) {
			s.kept = append(s.kept, k)
			continue
		}
		s.eliminated = append(s.eliminated, k)
		for i, x := range r.Gradient {
			s.balance[r.First+i] += x * x / s.diagonal[k]
		}
	}
	for i, x := range s.balance {
		s.balance[i] = 1 / math.Sqrt(x)
	}
	for _, k := range s.kept {
		s.balance = append(s.balance, 1/math.Hypot(floats.Norm(s.rows[k].Scaled(s.balance).Gradient, 2), math.Sqrt(s.diagonal[k])))
	}
	s.system = linear.NewSolver(s.Status, linear.Scaled(s.multiply, s.balance), len(s.balance), s.matrixFree)
	s.system.Refresh()
}

func (s *kkt) multiply(dst, v []float64) {
	d, top := v[:s.N], dst[:s.N]
	s.j(top, d)
	for _, p := range field.Players {
		floats.AddScaled(s.Part(top, p), s.shift[p], s.Part(d, p))
	}
	for _, k := range s.eliminated {
		s.own[k].AddTo(top, s.rows[k].Dot(d)/s.diagonal[k])
	}
	for i, k := range s.kept {
		s.own[k].AddTo(top, v[s.N+i])
		dst[s.N+i] = s.rows[k].Dot(d) - s.diagonal[k]*v[s.N+i]
	}
}

// solve returns d and dλ. solved is false if the matrix is singular.
func (s *kkt) solve(top, bottom []float64) (d, changes []float64, solved bool) {
	rhs := append(make([]float64, 0, len(s.balance)), top...)
	for _, k := range s.eliminated {
		s.own[k].AddTo(rhs, bottom[k]/s.diagonal[k])
	}
	for _, k := range s.kept {
		rhs = append(rhs, bottom[k])
	}
	unknowns := make([]float64, len(rhs))
	left := s.system.Solve(unknowns, floats.MulTo(rhs, rhs, s.balance), 1e-8)
	floats.Mul(unknowns, s.balance)
	d, changes = unknowns[:s.N], make([]float64, len(s.rows))
	for _, k := range s.eliminated {
		changes[k] = (s.rows[k].Dot(d) - bottom[k]) / s.diagonal[k]
	}
	for i, k := range s.kept {
		changes[k] = unknowns[s.N+i]
	}
	return d, changes, left < 0.9
}
