package rules

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// second is matrix-free SecOND (Gupta et al.) for minibatches. Its direction is
//
//	d = argmin ‖(J + S)·d − ω‖
//
// where S is μ + κ·(the most wrong curvature) for each player. Plain Gauss-Newton, with S = 0,
// seeks any critical point and learns nothing; the shifts make each player move its own way.
func second() Descriptor {
	return Descriptor{
		Name: "second", Summary: "matrix-free SecOND: a Gauss-Newton step, shifted by curvature",
		Scaler: "rmsprop", Defaults: Constants{Mu: 0.5, Kappa: 1.5},
		Reads: []string{"Mu", "Kappa", "Rounds", "LanczosSteps", "LanczosEvery", "Seed", "Implicit", "Adaptive"},
		State: []string{"curvature.lowest", "curvature.vectors", "second.shifts"},
		Cost:  Cost{Batches: 2, Gradients: 2, Products: 18}, ProjectsOmega: true, New: newSecond,
	}
}

func newSecond(e *Env) Rule {
	c, system, d := &e.constants, NewShiftedSystem(e.field), e.field.Scratch()
	curvature := newCurvature(e, e.field.OwnBlocks())
	shifts := e.state.Vector("second.shifts", 2)
	return func(z, omega []float64) (err error) {
		if err := drawCurvatureBatch(e, z, d); err != nil {
			return err
		}
		if e.step%c.LanczosEvery == 0 {
			if err := curvature.refresh(e.step); err != nil {
				return err
			}
			share := max(shiftShare(e), 1/float64(1+e.step/c.LanczosEvery))
			for p, latest := range field.Shifts(curvature.lowest, c.Mu, c.Kappa) {
				shifts[p] = (1-share)*shifts[p] + share*latest
			}
		}
		curvature.report(e)
		if e.report.Rounds, err = system.Solve(d, omega, [2]float64(shifts), c.Rounds); err != nil {
			return err
		}
		return e.descend(z, d, field.X, field.Y)
	}
}

// drawCurvatureBatch moves the products to a batch of their own. On ω's batch they
// would bias the step, and a GAN's modes would come out too narrow.
func drawCurvatureBatch(e *Env, z, omega []float64) error {
	if e.field.Batches == nil {
		return nil
	}
	if err := e.draw(1); err != nil {
		return err
	}
	return e.lookAhead(omega, z)
}

// shiftMemory is about the number of steps in the running mean of the shifts.
// A few samples can swing one batch's λx a thousandfold, and the step with it.
const shiftMemory = 1000.0 / 3

// shiftShare returns the weight of a new estimate in the running mean of the shifts.
func shiftShare(e *Env) float64 {
	if e.field.Batches == nil {
		return 1
	}
	return math.Min(1, float64(e.constants.LanczosEvery)/shiftMemory)
}

// curvature keeps the lowest Ritz value and vector of each player's block in the state.
type curvature struct {
	tracker *field.Tracker
	lowest  []float64
	vectors state.Lazy
}

func newCurvature(e *Env, blocks [2]krylov.Map) curvature {
	tracker := field.NewTracker(e.field, blocks, e.constants.LanczosSteps, e.constants.Seed)
	return curvature{tracker, e.state.Vector("curvature.lowest", 2), e.state.Lazy("curvature.vectors", e.field.N)}
}

func (c curvature) refresh(step int) error {
	return c.tracker.Refresh(c.lowest, c.vectors.Write(), step)
}

// report takes the blocks for fxx and −fyy.
func (c curvature) report(e *Env) {
	e.report.LambdaX, e.report.LambdaY = c.lowest[field.X], -c.lowest[field.Y]
}
