package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// mostRaises bounds the penalty, which constraints that can't all be met would raise until x forgot the objective.
const mostRaises = 12

// root scales the constraints.
func (r *marquardt) root() float64 { return math.Sqrt(r.memory[penaltyAt]) }

// isConvex reports whether the objective's terms that aren't squares are convex at z. A net's cross-entropy isn't,
// and there the work lies in the objective, on which the usual rule's preconditioner does better.
func (r *marquardt) isConvex() bool {
	s, v, noise := r.system, r.next.d, rng.New(0, rng.Solver)
	noise.Normal(v)
	clear(r.z[len(v):])
	s.expand(r.z)
	ends, err := krylov.NewLanczos(len(v), 20).Search(func(dst, v []float64) {
		curved, _ := s.product(v, nil)
		copy(dst, curved)
	}, v)
	return err == nil && ends.Lowest >= -1e-8*ends.Highest
}

// firstPenalty makes the constraints bend ten times as much as the objective, along a random direction.
func (r *marquardt) firstPenalty() float64 {
	s, v, noise := r.system, r.next.d, rng.New(0, rng.Solver)
	noise.Normal(v)
	krylov.Normalise(v)
	s.root = 1
	s.expand(r.z)
	curved, image := s.product(v, nil)
	constraints, squares := krylov.Norm(image[:s.constraints]), krylov.Norm(image[s.constraints:])
	// A linear objective counts as one whose minimum lies as far away as x is long.
	objective := squares*squares + krylov.Norm(curved) + krylov.Norm(s.g)/max(1, krylov.Norm(r.z[:len(v)]))
	if penalty := 10 * objective / (constraints * constraints); penalty > 0 && !math.IsInf(penalty, 0) {
		return penalty
	}
	return 1
}

// prepareMultipliers leaves in y what the merit takes for them.
func (r *marquardt) prepareMultipliers() {
	if r.memory[violationAt] == 0 {
		clear(r.z[r.env.field.NX:])
	}
	if r.memory[penaltyAt] == 0 {
		r.memory[penaltyAt] = r.firstPenalty()
	}
}

// updateMultipliers takes y's step of the method of multipliers (Hestenes, 1969; Powell, 1969) once x has minimised the merit. A net may
// never get there, and early multipliers mislead it. So until then y only shows their estimate, and the penalty keeps the violation down.
func (r *marquardt) updateMultipliers() {
	s, root, y := r.system, r.root(), r.z[r.env.field.NX:]
	size, slack := krylov.Norm(r.best.rho[:len(y)]), rounding*math.Abs(r.here.merit)
	gained, before := r.here.merit-r.best.merit-slack, r.memory[violationAt]
	minimised := gained <= 0 || s.damping*floats.Dot(r.best.d, r.best.d) < 0.01*gained
	if minimised || before == 0 {
		floats.AddScaled(y, root, r.linearResiduals()[:len(y)])
	}
	isLax := gained < 0.03*size*size
	if minimised {
		r.memory[violationAt] = max(size/root, math.SmallestNonzeroFloat64)
		isLax = before > 0 && size/root > before/4
	}
	if isLax && size*size > slack && r.memory[raisesAt] < mostRaises {
		r.memory[penaltyAt] *= 4
		r.memory[raisesAt]++
	}
}

// linearResiduals returns ρ after one more correction of the best step, by the linear model. The true ρ has
// that step's error in it, which a high penalty would magnify.
func (r *marquardt) linearResiduals() []float64 {
	if r.correct(); !r.system.damp(r.system.damping) || !r.system.solve(r.next.d, r.target) {
		return r.best.rho
	}
	r.system.times(r.next.rho, r.next.d)
	return floats.AddTo(r.next.rho, r.next.rho, r.target)
}
