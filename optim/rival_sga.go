package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// sgaBias is the ε of the paper's Algorithm 1. It keeps λ positive near a critical point.
const sgaBias = 0.1

// newSGA returns symplectic gradient adjustment (Balduzzi et al., "The Mechanics
// of n-Player Differentiable Games", 2018). With A = (J − Jᵀ)/2, the direction is
//
//	d = ω + λ·Aᵀω
//
// Aligned, λ has the sign of ⟨ω, Jᵀω⟩·⟨Aᵀω, Jᵀω⟩/n + ε, so that it pushes away from an unstable point.
func newSGA(t *turn) rule {
	omega, jtOmega, d := t.Scratch(), t.Scratch(), t.Scratch()
	return func() error {
		if err := t.feasiblePart(omega, t.omegaAtZ); err != nil {
			return err
		}
		if err := t.JacobianT(jtOmega, omega); err != nil {
			return err
		}
		if err := t.Jacobian(d, omega); err != nil {
			return err
		}
		floats.Scale(0.5, floats.SubTo(d, jtOmega, d))
		lambda := t.settings.SGAWeight
		if !t.settings.SGAUnaligned {
			lambda = math.Copysign(lambda, floats.Dot(omega, jtOmega)*floats.Dot(d, jtOmega)/float64(t.N)+sgaBias)
		}
		return t.descend(floats.AddScaledTo(d, t.omegaAtZ, lambda, d), field.X, field.Y)
	}
}
