package rules

import "github.com/nashgan/nashgan/optim/internal/field"

// gda is alternating gradient descent-ascent, as GANs are usually trained (Goodfellow et al., 2014):
// y moves StepsY times and then x once, each on a batch of its own.
func gda() Descriptor {
	return Descriptor{Name: "gda", Scaler: "adam", FirstOrder: true, New: newGDA}
}

func newGDA(e *Env) Rule {
	stepsY := e.constants.Int("StepsY", 1)
	return func(z, omega []float64) {
		e.descend(z, omega, field.Y)
		for slot := 1; slot <= stepsY && e.field.Err == nil; slot++ {
			p := field.Y
			if slot == stepsY {
				p = field.X
			}
			e.draw(slot)
			e.field.OwnOmega(omega, z, p)
			first, _ := e.field.OwnRange(p)
			react(e.reaction, e.field.Part(omega, p), first)
			e.descend(z, omega, p)
		}
	}
}
