package rules

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// ogda is optimistic gradient descent-ascent (Daskalakis et al., "Training GANs with Optimism", 2018):
//
//	z⁺ = Π(z − 2α·g + α·g⁻)
//
// g is the preconditioned ω, and g⁻ is the g of the step before. With Adam that is the paper's Optimistic Adam.
func ogda() Descriptor {
	return Descriptor{
		Name: "ogda", Summary: "optimistic gradient descent-ascent",
		// More momentum would outweigh the one step of foresight.
		Scaler: "adam", Defaults: Constants{Momentum: 0.5}, State: []string{"ogda.previous"},
		Cost: Cost{Batches: 1, Gradients: 1}, New: newOGDA,
	}
}

func newOGDA(e *Env) Rule {
	f := e.field
	// Both hold −g: the preconditioner's step at rate 1.
	previous, latest := e.state.Vector("ogda.previous", f.N), f.Scratch()
	return func(z, omega []float64) error {
		clear(latest)
		for _, p := range field.Players {
			now, before := f.Part(latest, p), f.Part(previous, p)
			e.preconditioners[p].Descend(now, f.Part(omega, p), 1)
			if e.step == 0 {
				copy(before, now)
			}
			floats.AddScaled(f.Part(z, p), 2*e.rate(p), now)
			floats.AddScaled(f.Part(z, p), -e.rate(p), before)
		}
		copy(previous, latest)
		return e.project(z)
	}
}
