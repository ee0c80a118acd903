package rules

import (
	"github.com/nashgan/nashgan/internal/simd"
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
		Cost: Cost{Batches: 1, Gradients: 1}, Elementwise: true, New: newOGDA,
	}
}

func newOGDA(e *Env) Rule {
	f := e.field
	// previous holds −g⁻, the preconditioner's last step at rate 1.
	previous, k := e.state.Vector("ogda.previous", f.N), simd.Best64()
	return func(z, omega []float64) error {
		for _, p := range field.Players {
			e.preconditioners[p].EachBlock(f.Part(omega, p), func(at int, step []float64) {
				own, before := f.Part(z, p)[at:][:len(step)], f.Part(previous, p)[at:][:len(step)]
				k.Scale(step, step, -1, false)
				if e.step == 0 {
					copy(before, step)
				}
				k.Scale(own, step, 2*e.rate(p), true)
				k.Scale(own, before, -e.rate(p), true)
				copy(before, step)
			})
		}
		return e.project(z)
	}
}
