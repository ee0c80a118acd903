package optim

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// shiftMemory is about the number of steps in the running mean of the shifts.
// A few samples can swing one batch's λx a thousandfold, and the step with it.
const shiftMemory = 1000.0 / 3

// newSecond returns matrix-free SecOND (Gupta et al.) for minibatches. Its
// direction is argmin ‖(J + S)·d − ω‖. Plain Gauss-Newton, with S = 0, seeks any
// critical point and learns nothing; the shifts make each player move its own way.
func newSecond(m *move) rule {
	s := &m.settings
	if s.Implicit {
		return newImplicitSecond(m)
	}
	system := newShiftedSystem(m.Field)
	curvature := newCurvatureTracker(m.Field, m.OwnBlocks(), &m.state, s.LanczosSteps, s.Seed)
	shift := m.state.vector("second.shifts", 2)
	omega, d := m.Scratch(), m.Scratch()
	return func() error {
		if err := m.sampleApart(omega, d); err != nil {
			return err
		}
		if m.report.Step%s.LanczosEvery == 0 {
			if err := curvature.refresh(m.report.Step); err != nil {
				return err
			}
			share := max(m.shiftShare(), 1/float64(1+m.report.Step/s.LanczosEvery))
			for p, latest := range field.Shifts(curvature.lowest, s.Mu, s.Kappa) {
				shift[p] = (1-share)*shift[p] + share*latest
			}
		}
		rounds, err := system.solve(d, omega, [2]float64(shift), s.Rounds)
		if err != nil {
			return err
		}
		m.report.Rounds, m.report.LambdaX, m.report.LambdaY = rounds, curvature.lowest[field.X], -curvature.lowest[field.Y]
		return m.descend(d, field.X, field.Y)
	}
}

// sampleApart writes ω, and leaves the products on a batch of their own. On
// ω's batch they would bias the step, and a GAN's modes would come out too narrow.
func (m *move) sampleApart(omega, work []float64) error {
	if err := m.sample(omega, 0); err != nil || m.Batches == nil {
		return err
	}
	return m.sample(work, 1)
}

// shiftShare returns the weight of a new estimate in the running mean of the shifts.
func (m *move) shiftShare() float64 {
	if m.Batches == nil {
		return 1
	}
	return math.Min(1, float64(m.settings.LanczosEvery)/shiftMemory)
}
