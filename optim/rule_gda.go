package optim

import "github.com/nashgan/nashgan/optim/internal/field"

// newGDA returns alternating gradient descent-ascent, as GANs are usually
// trained: y moves StepsY times and then x once, each on a batch of its own.
func newGDA(m *move) rule {
	omega := m.Scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		if err := m.descend(omega, field.Y); err != nil {
			return err
		}
		for slot := 1; slot <= m.settings.StepsY; slot++ {
			p := field.Y
			if slot == m.settings.StepsY {
				p = field.X
			}
			if err := m.Draw(m.report.Step, slot); err != nil {
				return err
			}
			if _, err := m.OwnOmega(omega, m.z, p); err != nil {
				return err
			}
			if err := m.descend(omega, p); err != nil {
				return err
			}
		}
		return nil
	}
}
