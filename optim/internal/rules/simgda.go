package rules

import (
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// simGDA is simultaneous gradient descent-ascent: z⁺ = Π(z − α·ω).
func simGDA() Descriptor {
	return Descriptor{
		Name: "simgda", Scaler: "rmsprop", FirstOrder: true,
		NewMove: func(e *Env) func(field.Player) precondition.Move {
			return func(p field.Player) precondition.Move { return precondition.Move{OfStep: -e.rate(p)} }
		},
	}
}
