package rules

import (
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// ogda is optimistic gradient descent-ascent (Daskalakis et al., "Training GANs with Optimism", 2018):
//
//	z⁺ = Π(z − 2α·g + α·g⁻)
//
// g is the preconditioned ω, and g⁻ is the g of the step before. With Adam that is the paper's Optimistic Adam.
func ogda() Descriptor {
	// More momentum would outweigh the one step of foresight.
	return Descriptor{Name: "ogda", Scaler: "adam", Momentum: 0.5, FirstOrder: true, NewMove: newOGDA}
}

func newOGDA(e *Env) func(field.Player) precondition.Move {
	// previous holds −g⁻, the preconditioner's last step at rate 1.
	previous := e.state.Vector("ogda.previous", e.field.N)
	return func(p field.Player) precondition.Move {
		m := precondition.Move{OfStep: -2 * e.rate(p), OfPrevious: -e.rate(p), Previous: e.field.Part(previous, p)}
		if e.step == 0 {
			m.OfStep, m.OfPrevious = -e.rate(p), 0
		}
		return m
	}
}
