package optim

// newGDA returns alternating gradient descent-ascent, as GANs are usually
// trained: y moves StepsY times and then x once, each on a batch of its own.
func newGDA(m *move) rule {
	omega := m.scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		if err := m.descend(omega, playerY); err != nil {
			return err
		}
		for slot := 1; slot <= m.settings.StepsY; slot++ {
			p := playerY
			if slot == m.settings.StepsY {
				p = playerX
			}
			if err := m.draw(m.report.Step, slot); err != nil {
				return err
			}
			if _, err := m.ownOmega(omega, m.z, p); err != nil {
				return err
			}
			if err := m.descend(omega, p); err != nil {
				return err
			}
		}
		return nil
	}
}
