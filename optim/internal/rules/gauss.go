package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// The verdicts of the first step.
const undecided, declined, adopted = 0, -1, 1

const (
	// Residuals have vanished at this share of their spread. Least squares then misses the game's solution by about as little.
	vanished = 0.01
	// The trial ends when so many iterations haven't taken a fifth off the residuals. A net can cross a plateau for half as long.
	patience = 25
)

// gaussNewton takes the steps of "second" where the players meet through residuals of x. In the Gram metric of y's outputs,
// y's best answer is the residuals themselves, so x faces their sum of squares. The first step finds out whether that solves the game.
type gaussNewton struct {
	*marquardt
	verdict, saved state.Lazy
	omega          []float64
}

// newGaussNewton returns nil if the game or the settings have no place for the step.
func newGaussNewton(d Descriptor, e *Env) *gaussNewton {
	if !d.OnResiduals {
		return nil
	}
	// A state must fit whether or not the step is taken.
	r, f := &gaussNewton{verdict: e.state.Optional("gauss.verdict", 1), saved: e.state.Optional("gauss.memory", remembered)}, e.field
	if f.Residuals == nil {
		return nil
	}
	// Multipliers that balance an objective must average over the batches, and one batch isn't worth hundreds of products.
	if form := f.Residuals.Form(); f.Batches != nil && (form.Constrained || !form.Dense) {
		return nil
	}
	r.marquardt, r.omega = newMarquardt(e), f.Scratch()
	return r
}

// takes returns false if the step is left to the usual rule. The game then holds the step's first batch again.
// It works on copies, and writes z only once it can't fail.
func (r *gaussNewton) takes(z []float64) bool {
	if r == nil || r.verdict.Values[0] == declined {
		return false
	}
	e, f := r.env, r.env.field
	copy(r.memory[:], r.saved.Values)
	copy(r.z, z)
	r.slot, r.system.solves = 0, 0
	e.report.F = f.Omega(r.omega, z)
	e.report.OmegaNorm = krylov.Norm(r.omega)
	e.reportEigenvalues()
	if r.verdict.Values[0] != undecided {
		r.iterate()
	} else if !r.passesTrial() && f.Err == nil {
		if r.verdict.Write()[0] = declined; r.slot > 0 {
			e.draw(0)
		}
		return f.Err != nil
	}
	if f.Err == nil {
		r.verdict.Write()[0] = adopted
		copy(r.saved.Write(), r.memory[:])
		copy(z, r.z)
		e.report.GaussNewton, e.report.Rounds, e.report.Travelling = true, r.system.solves, r.isTravelling()
	}
	return true
}

// isTravelling reports whether the last step, or the violation that is left, is worth a hundredth
// of the merit, unless that is next to nothing beside the first. A net's residuals never quite stop falling.
func (r *gaussNewton) isTravelling() bool {
	violation := krylov.Norm(r.best.rho[:r.system.constraints])
	return max(r.here.merit-r.best.merit, violation*violation) > max(0.01*math.Abs(r.here.merit), 1e-8*r.memory[firstMeritAt])
}

// passesTrial takes the first step. Against a critic, or on minibatches, least squares solves the game only if the residuals vanish,
// so it iterates until they do or until they stall. They are compared with their spread at half the weights, which owes nothing to the start or to an offset.
func (r *gaussNewton) passesTrial() bool {
	f := r.env.field
	// A square with a negative weight has no residual.
	if r.evaluate(&r.here); math.IsInf(r.here.merit, 0) {
		return false
	}
	if r.form.Objective && !r.isConvex() {
		return false
	}
	first := krylov.Norm(r.here.rho)
	mark := first
	r.memory[firstMeritAt] = math.Abs(r.here.merit)
	for idle := 0; idle < patience && f.Err == nil; idle++ {
		if r.iterate(); f.Batches == nil && r.form.Bets == nil {
			return true
		}
		floats.ScaleTo(r.next.d, -0.5, r.z[:f.NX])
		r.evaluate(&r.next)
		size := krylov.Norm(r.best.rho)
		if size <= 1e-8*first || size <= vanished*stat.PopStdDev(r.next.rho, nil)*math.Sqrt(float64(r.form.Rows)) {
			return true
		}
		if size < 0.8*mark {
			mark, idle = size, 0
		}
	}
	return false
}
