package rules

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// paperSecond is matrix-free SecOND (Gupta et al.) for minibatches. Its direction is
//
//	d = argmin ‖(J + S)·d − ω‖
//
// where S is μ + κ·(the most wrong curvature) for each player. Plain Gauss-Newton, with S = 0,
// seeks any critical point and learns nothing; the shifts make each player move its own way.
func paperSecond() Descriptor {
	return Descriptor{Name: "second-paper", Scaler: "rmsprop", New: newPaperSecond}
}

func newPaperSecond(e *Env) Rule {
	rounds, system, d := e.constants.Int("Rounds", usualRounds), newShiftedSystem(e.field), e.field.Scratch()
	curvature, mu, kappa := newCurvature(e, e.field.OwnBlocks(), readLanczos(e, 6, usualLanczosEvery)), e.constants.Float("Mu", 0.5), e.constants.Float("Kappa", usualKappa)
	shifts := e.state.Vector("second.shifts", 2)
	return func(z, omega []float64) {
		drawCurvatureBatch(e, z, d)
		if curvature.isDue(e.step) {
			curvature.refresh(e.step)
			share := max(curvature.shiftShare(e), 1/float64(1+e.step/curvature.every))
			for p, latest := range field.Shifts(curvature.lowest, mu, kappa) {
				shifts[p] = (1-share)*shifts[p] + share*latest
			}
		}
		curvature.report(e)
		e.report.Rounds = system.solve(d, omega, [2]float64(shifts), rounds)
		e.descend(z, d, field.X, field.Y)
	}
}

// drawCurvatureBatch moves the products to a batch of their own. On ω's batch they
// would bias the step, and a GAN's modes would come out too narrow.
func drawCurvatureBatch(e *Env, z, omega []float64) {
	if e.field.Batches != nil {
		e.draw(1)
		e.lookAhead(omega, z)
	}
}

// shiftMemory is about the number of steps in the running mean of the shifts.
// A few samples can swing one batch's λx a thousandfold, and the step with it.
const shiftMemory = 1000.0 / 3

// shiftShare returns the weight of a new estimate in the running mean of the shifts.
func (c curvature) shiftShare(e *Env) float64 {
	if e.field.Batches == nil {
		return 1
	}
	return math.Min(1, float64(c.every)/shiftMemory)
}

// lanczos says how many steps a search of the curvature takes, and after how many training steps it comes again.
type lanczos struct{ steps, every int }

func readLanczos(e *Env, usualSteps, usualEvery int) lanczos {
	return lanczos{e.constants.Int("LanczosSteps", usualSteps), e.constants.Int("LanczosEvery", usualEvery)}
}

func (l lanczos) isDue(step int) bool { return step%l.every == 0 }

// curvature keeps the lowest Ritz value and vector of each player's block in the state.
type curvature struct {
	lanczos
	tracker *field.Tracker
	lowest  []float64
	vectors state.Lazy
}

func newCurvature(e *Env, blocks [2]krylov.Map, l lanczos) curvature {
	tracker := field.NewTracker(e.field, blocks, l.steps, e.constants.Seed())
	return curvature{l, tracker, e.state.Vector("curvature.lowest", 2), e.state.Lazy("curvature.vectors", e.field.N)}
}

func (c curvature) refresh(step int) {
	c.tracker.Refresh(c.lowest, c.vectors.Write(), step)
}

// report takes the blocks for fxx and −fyy.
func (c curvature) report(e *Env) {
	e.report.LambdaX, e.report.LambdaY = c.lowest[field.X], -c.lowest[field.Y]
}
