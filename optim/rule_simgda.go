package optim

import "github.com/nashgan/nashgan/optim/internal/field"

// newSimGDA returns simultaneous gradient descent-ascent: "second" with ω in the place of its direction.
func newSimGDA(m *move) rule {
	omega := m.Scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		return m.descend(omega, field.X, field.Y)
	}
}
