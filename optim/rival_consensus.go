package optim

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// newConsensus returns consensus optimisation (Mescheder, Nowozin and Geiger, "The Numerics
// of GANs", 2017). Both players also descend on ½‖ω‖², so the direction is
//
//	d = ω + γ·Jᵀω
func newConsensus(t *turn) rule {
	omega, d := t.Scratch(), t.Scratch()
	return func() error {
		if err := t.feasiblePart(omega, t.omegaAtZ); err != nil {
			return err
		}
		if err := t.JacobianT(d, omega); err != nil {
			return err
		}
		return t.descend(floats.AddScaledTo(d, t.omegaAtZ, t.settings.ConsensusWeight, d), field.X, field.Y)
	}
}
