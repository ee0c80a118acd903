package rules

import "github.com/nashgan/nashgan/optim/internal/field"

// simGDA is simultaneous gradient descent-ascent: z⁺ = Π(z − α·ω). It is second with ω in the place of its direction.
func simGDA() Descriptor {
	return Descriptor{
		Name: "simgda", Summary: "simultaneous gradient descent-ascent, the control for second",
		Scaler: "rmsprop", Cost: Cost{Batches: 1, Gradients: 1}, Elementwise: true,
		New: func(e *Env) Rule {
			return func(z, omega []float64) error { return e.descend(z, omega, field.X, field.Y) }
		},
	}
}
