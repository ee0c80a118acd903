package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// cespReach is CESP's 1/(2ρ), as the paper sets it.
const cespReach = 0.05

func newPlainGDA(s *solver) stepper {
	return func() (Stop, error) { return s.advance(s.omegaAtZ, s.settings.Rate) }
}

func newExactLSS(s *solver) stepper {
	newton, v, d := s.newGaussNewton(), s.Scratch(), s.Scratch()
	return func() (Stop, error) {
		if err := newton.direction(v, rules.LSSDamping(s.omegaAtZ)); err != nil {
			return Failed, err
		}
		if err := s.jac.jT(d, v); err != nil {
			return Failed, err
		}
		rules.LSSDirection(d, s.omegaAtZ)
		return s.advance(d, s.settings.Rate)
	}
}

func newTwoTimescaleLSS(s *solver) stepper {
	v, d, dv := s.Scratch(), s.Scratch(), s.Scratch()
	return func() (Stop, error) {
		err := s.revisit()
		if err == nil {
			err = rules.LSSDirections(s.Field, d, dv, s.omegaAtZ, v, s.work)
		}
		floats.AddScaled(v, -cmp.Or(s.settings.RateV, s.settings.Rate), dv)
		// Too high a rate makes v overflow while z is still in sight.
		if size := floats.Norm(v, 2); math.IsNaN(size) || size > divergence*(1+floats.Norm(s.z, 2)) {
			return Diverged, err
		} else if err != nil {
			return Failed, err
		}
		return s.advance(d, s.settings.Rate)
	}
}

func newCESP(s *solver) stepper {
	curvature, d := s.newCurvatures(s.jacobianAtZ().block), s.Scratch()
	return func() (Stop, error) {
		if err := s.linearize(); err != nil {
			return Failed, err
		}
		if err := curvature.refresh(); err != nil {
			return Failed, err
		}
		floats.ScaleTo(d, s.settings.Rate, s.omegaAtZ)
		for _, p := range field.Players {
			if pair := curvature.lowest[p]; pair.value < 0 {
				slope := floats.Dot(pair.vector, s.Part(s.omegaAtZ, p))
				floats.AddScaled(s.Part(d, p), math.Copysign(cespReach*pair.value, slope), pair.vector)
			}
		}
		return s.advance(d, 1)
	}
}
