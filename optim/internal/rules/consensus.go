package rules

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// consensus is consensus optimisation (Mescheder, Nowozin and Geiger, "The Numerics
// of GANs", 2017). Both players also descend on ½‖ω‖², so the direction is
//
//	d = ω + γ·Jᵀω
func consensus() Descriptor {
	return Descriptor{Name: "consensus", Scaler: "rmsprop", New: newConsensus}
}

func newConsensus(e *Env) Rule {
	gamma := e.constants.Float("ConsensusWeight", 1)
	free, d := e.field.Scratch(), e.field.Scratch()
	return func(z, omega []float64) {
		e.projectedOmega(free, z, omega)
		e.field.JacobianT(d, free)
		e.descend(z, floats.AddScaledTo(d, omega, gamma, d), field.X, field.Y)
	}
}
