package rules

import "github.com/nashgan/nashgan/optim/internal/field"

// gda is alternating gradient descent-ascent, as GANs are usually trained (Goodfellow et al., 2014):
// y moves StepsY times and then x once, each on a batch of its own.
func gda() Descriptor {
	return Descriptor{
		Name: "gda", Summary: "alternating gradient descent-ascent",
		Scaler: "adam", Defaults: Constants{StepsY: 1}, Reads: []string{"StepsY"},
		Cost: Cost{Batches: 2, Gradients: 2}, New: newGDA,
	}
}

func newGDA(e *Env) Rule {
	return func(z, omega []float64) error {
		err := e.descend(z, omega, field.Y)
		for slot := 1; slot <= e.constants.StepsY && err == nil; slot++ {
			p := field.Y
			if slot == e.constants.StepsY {
				p = field.X
			}
			if err := e.draw(slot); err != nil {
				return err
			}
			if _, err := e.field.OwnOmega(omega, z, p); err != nil {
				return err
			}
			err = e.descend(z, omega, p)
		}
		return err
	}
}
