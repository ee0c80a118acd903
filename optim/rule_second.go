package optim

// shiftShare is the weight of a new estimate in the running mean of the shifts.
// A few samples can swing one batch's λx a thousandfold, and the step with it.
const shiftShare = 0.03

// newSecond returns matrix-free SecOND (Gupta et al.) for minibatches. Its
// direction is argmin ‖(J + S)·d − ω‖. Plain Gauss-Newton, with S = 0, seeks any
// critical point and learns nothing; the shifts make each player move its own way.
func newSecond(m *move) rule {
	s := &m.settings
	system, curvature := newShiftedSystem(m.field), newCurvatureTracker(m.field, m.ownBlocks(), &m.state, s.LanczosSteps, s.Seed)
	shift := m.state.vector("second.shifts", 2)
	omega, d := m.scratch(), m.scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		// J comes from a batch of its own. From ω's it biases the step, and a GAN's modes come out too narrow.
		if m.batches != nil {
			if err := m.sample(d, 1); err != nil {
				return err
			}
		}
		if m.report.Step%s.LanczosEvery == 0 {
			if err := curvature.refresh(m.report.Step); err != nil {
				return err
			}
			share := 1.0
			if m.batches != nil {
				share = max(shiftShare, 1/float64(1+m.report.Step/s.LanczosEvery))
			}
			for p, latest := range shifts(curvature.lowest, s.Mu, s.Kappa) {
				shift[p] = (1-share)*shift[p] + share*latest
			}
		}
		rounds, err := system.solve(d, omega, [2]float64(shift), s.Rounds)
		if err != nil {
			return err
		}
		m.report.Rounds, m.report.LambdaX, m.report.LambdaY = rounds, curvature.lowest[playerX], -curvature.lowest[playerY]
		return m.descend(d, playerX, playerY)
	}
}
