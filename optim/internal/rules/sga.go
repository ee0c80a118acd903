package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// sga is symplectic gradient adjustment (Balduzzi et al., "The Mechanics
// of n-Player Differentiable Games", 2018). With A = (J − Jᵀ)/2, the direction is
//
//	d = ω + λ·Aᵀω
//
// Aligned, λ has the sign of ⟨ω, Jᵀω⟩·⟨Aᵀω, Jᵀω⟩/n + ε, so that it pushes away from an unstable point.
func sga() Descriptor {
	return Descriptor{Name: "sga", Scaler: "rmsprop", New: newSGA}
}

// sgaBias is the ε of the paper's Algorithm 1. It keeps λ positive near a critical point.
const sgaBias = 0.1

func newSGA(e *Env) Rule {
	f, weight, aligned := e.field, e.constants.Float("SGAWeight", 1), !e.constants.Has("SGAUnaligned")
	free, jtOmega, d := f.Scratch(), f.Scratch(), f.Scratch()
	return func(z, omega []float64) {
		e.projectedOmega(free, z, omega)
		f.JacobianT(jtOmega, free)
		f.Jacobian(d, free)
		floats.Scale(0.5, floats.SubTo(d, jtOmega, d))
		lambda := weight
		if aligned {
			lambda = math.Copysign(lambda, floats.Dot(free, jtOmega)*floats.Dot(d, jtOmega)/float64(f.N)+sgaBias)
		}
		e.descend(z, floats.AddScaledTo(d, omega, lambda, d), field.X, field.Y)
	}
}
