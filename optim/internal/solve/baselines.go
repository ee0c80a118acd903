package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// cespReach is CESP's 1/(2ρ), as the paper sets it.
const cespReach = 0.05

// newPlainGDA is simultaneous gradient descent-ascent: z⁺ = Π(z − α·ω).
func newPlainGDA(s *solver) stepper {
	return func() Stop { return s.advance(s.omegaAtZ, s.rate) }
}

// newExactLSS is local symplectic surgery (Mazumdar, Jordan and Sastry, 2019): z⁺ = z − α·(ω + JᵀJ⁻¹ω), with a damped inverse.
func newExactLSS(s *solver) stepper {
	newton, v, d := s.newGaussNewton(), s.Scratch(), s.Scratch()
	return func() Stop {
		newton.direction(v, rules.LSSDamping(s.omegaAtZ))
		s.jac.MulT(d, v)
		rules.LSSDirection(d, s.omegaAtZ)
		return s.advance(d, s.rate)
	}
}

// newTwoTimescaleLSS is that paper's second form, in which a vector v follows J⁻¹ω by gradient steps of its own.
func newTwoTimescaleLSS(s *solver) stepper {
	v, d, dv, rateV := s.Scratch(), s.Scratch(), s.Scratch(), s.Constants.Float("RateV", s.rate)
	return func() Stop {
		s.revisit()
		rules.LSSDirections(s.Field, d, dv, s.omegaAtZ, v, s.work)
		floats.AddScaled(v, -rateV, dv)
		// Too high a rate makes v overflow while z is still in sight.
		if size := floats.Norm(v, 2); math.IsNaN(size) || size > divergence*(1+floats.Norm(s.z, 2)) {
			return Diverged
		}
		return s.advance(d, s.rate)
	}
}

// newCESP is curvature exploitation for the saddle point problem (Adolphs et al., 2019): GDA's
// step, plus a move along each player's most wrong eigenvector.
func newCESP(s *solver) stepper {
	curvature, d := s.newCurvatures(s.ownBlocks(), trackingSteps), s.Scratch()
	return func() Stop {
		s.linearize()
		curvature.refresh()
		floats.ScaleTo(d, s.rate, s.omegaAtZ)
		for _, p := range field.Players {
			if pair := curvature.lowest[p]; pair.Value < 0 {
				slope := floats.Dot(pair.Vector, s.Part(s.omegaAtZ, p))
				floats.AddScaled(s.Part(d, p), math.Copysign(cespReach*pair.Value, slope), pair.Vector)
			}
		}
		return s.advance(d, 1)
	}
}
