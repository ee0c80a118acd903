package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// ftr is Follow-the-Ridge (Wang, Zhang and Ba, "On Solving Minimax Optimization Locally", 2020).
// Both players take their preconditioned gradient steps, and y adds the move that keeps its gradient as it was:
//
//	c = −Jyy⁻¹·Jyx·Δx
//
// It converges to local minimax points, which need not be Nash. As in the authors' GAN code, c minimises
// ‖Jyy·c + Jyx·Δx‖² + λ‖c‖², λ follows how well c works, and x descends on the plain gradient of its own objective.
// That code takes y's gradient after the correction. We take it before, as the paper's Algorithm 1 does.
func ftr() Descriptor {
	return Descriptor{Name: "ftr", Scaler: "rmsprop", New: newFTR}
}

// leastRidgeDamping is the share of RidgeDamping below which λ never falls.
const leastRidgeDamping = 1e-8

type ridge struct {
	env      *Env
	jyy, jyx krylov.Map
	cgls     *krylov.CGLS
	rounds   int
	// damping holds λ.
	damping     []float64
	mostDamping float64
	// rhs is (−Jyx·Δx, 0), for the matrix that has Jyy above √λ·I.
	rhs, correction    []float64
	step, trial, ahead []float64
}

func newFTR(e *Env) Rule {
	f, ny := e.field, e.field.N-e.field.NX
	r := &ridge{
		env: e, jyy: f.OwnBlock(field.Y), jyx: f.CrossBlock(field.Y), cgls: krylov.NewCGLS(2*ny, ny),
		damping: e.state.Vector("ftr.damping", 1), rhs: make([]float64, 2*ny), correction: make([]float64, ny),
		rounds: e.constants.Int("Rounds", usualRounds), mostDamping: e.constants.Float("RidgeDamping", 1),
		step: f.Scratch(), trial: f.Scratch(), ahead: f.Scratch(),
	}
	r.damping[0] = r.mostDamping
	return r.take
}

func (r *ridge) take(z, omega []float64) {
	e, f := r.env, r.env.field
	e.gradientStep(r.step, z, omega)
	drift := r.rhs[:len(r.correction)]
	r.jyx(drift, f.Part(r.step, field.X))
	floats.Scale(-1, drift)
	e.report.Rounds = r.cgls.Solve(r.correction, r.stacked, r.stackedT, r.rhs, r.rounds, math.Sqrt(f.Precision))
	if r.mostDamping > 0 && e.report.Rounds > 0 {
		r.adapt(z, omega, drift)
	}
	floats.Add(f.Part(r.step, field.Y), r.correction)
	floats.Add(z, r.step)
	e.settle(z)
}

func (r *ridge) stacked(dst, v []float64) {
	floats.ScaleTo(dst[len(v):], math.Sqrt(r.damping[0]), v)
	r.jyy(dst[:len(v)], v)
}

func (r *ridge) stackedT(dst, v []float64) {
	r.jyy(dst, v[:len(dst)])
	floats.AddScaled(dst, math.Sqrt(r.damping[0]), v[len(dst):])
}

// adapt compares how much of the drift in y's gradient the correction undoes with how much
// it should. It sets λ as Levenberg and Marquardt do, and drops a correction that does harm.
func (r *ridge) adapt(z, omega, drift []float64) {
	e, f := r.env, r.env.field
	copy(r.trial, r.step)
	copy(f.Part(r.trial, field.Y), r.correction)
	floats.Add(r.trial, z)
	e.set.Project(r.trial)
	e.lookAhead(r.ahead, r.trial)
	modelled := r.cgls.Residual[:len(drift)]
	left := floats.Distance(f.Part(r.ahead, field.Y), f.Part(omega, field.Y), 2)
	whole, factor := floats.Dot(drift, drift), 1.0
	switch undone, promised := whole-left*left, whole-floats.Dot(modelled, modelled); {
	case undone <= 0:
		clear(r.correction)
		factor = 2
	case undone < 0.5*promised:
		factor = 1.1
	case undone > 0.95*promised:
		factor = 0.9
	}
	r.damping[0] = min(r.mostDamping, max(leastRidgeDamping*r.mostDamping, factor*r.damping[0]))
}
