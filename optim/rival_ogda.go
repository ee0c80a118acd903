package optim

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// newOGDA returns optimistic gradient descent-ascent (Daskalakis et al., "Training GANs with Optimism", 2018):
//
//	z⁺ = Π(z − 2α·g + α·g⁻)
//
// g is ω after the scaler, and g⁻ is the g of the step before. With Adam that is the paper's Optimistic Adam.
func newOGDA(t *turn) rule {
	// Both hold −g: the scaler's step at rate 1.
	previous, latest := t.state.vector("ogda.previous", t.N), t.Scratch()
	return func() error {
		clear(latest)
		for _, p := range field.Players {
			now, before := t.Part(latest, p), t.Part(previous, p)
			t.scalers[p].descend(now, t.Part(t.omegaAtZ, p), 1)
			if t.report.Step == 0 {
				copy(before, now)
			}
			floats.AddScaled(t.Part(t.z, p), 2*t.rate(p), now)
			floats.AddScaled(t.Part(t.z, p), -t.rate(p), before)
		}
		copy(previous, latest)
		return field.Project(t.set, t.z)
	}
}
