package rules

import "github.com/nashgan/nashgan/optim/internal/field"

// extragradient is the method of Korpelevich (1976):
//
//	z½ = Π(z − α·ω(z))    z⁺ = Π(z − α·ω(z½))
//
// Each half has a batch of its own, and both update the preconditioner. With Adam that is the ExtraAdam of
// Gidel et al., "A Variational Inequality Perspective on Generative Adversarial Networks" (2019).
func extragradient() Descriptor {
	// More momentum would outweigh the one step of foresight.
	return Descriptor{Name: "extragradient", Scaler: "adam", Momentum: 0.5, FirstOrder: true, New: newExtragradient}
}

func newExtragradient(e *Env) Rule {
	half, ahead := e.field.Scratch(), e.field.Scratch()
	return func(z, omega []float64) {
		copy(half, z)
		for _, p := range field.Players {
			e.preconditioners[p].Descend(e.field.Part(half, p), e.field.Part(omega, p), e.rate(p))
		}
		e.set.Project(half)
		e.draw(1)
		e.lookAhead(ahead, half)
		e.descend(z, ahead, field.X, field.Y)
	}
}
