package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// newContinuous integrates Gupta et al.'s ż = −[JᵀJ(J + Jᵀ) + E]⁻¹·Jᵀω with the Runge-Kutta pair
// of Bogacki and Shampine. An iteration is one accepted step, and Rate is the first that it tries.
func newContinuous(s *solver) stepper {
	// E jumps where a Gershgorin disc crosses zero, and no step resolves that. One this short is taken as it is.
	const shortest = 1e-6
	var (
		dynamics = s.newNashDynamics(false)
		slopes   = [4][]float64{s.Scratch(), s.Scratch(), s.Scratch(), s.Scratch()}
		nodes    = [4]float64{0, 1.0 / 2, 3.0 / 4, 1}
		weights  = [4][]float64{nil, {1.0 / 2}, {0, 3.0 / 4}, {2.0 / 9, 1.0 / 3, 4.0 / 9}}
		miss     = []float64{-5.0 / 72, 1.0 / 12, 1.0 / 9, -1.0 / 8}
		time, h  = 0.0, s.rate
	)
	combine := func(dst, weights []float64) {
		for k, weight := range weights {
			floats.AddScaled(dst, -h*weight, slopes[k])
		}
	}
	// stage leaves its point in trial. That of the last stage ends the step.
	stage := func(i int) {
		copy(s.trial, s.z)
		combine(s.trial, weights[i])
		s.Set.Project(s.trial)
		s.evaluate()
		s.jac.Set(s.Jacobian, s.JacobianT)
		dynamics.direction(slopes[i], s.omegaAtTrial, time+nodes[i]*h)
	}
	return func() Stop {
		// Later steps have their first slope from the step before.
		if time == 0 {
			stage(0)
		}
		for tries := 0; ; tries++ {
			err := s.Catch(field.ErrNotFinite, func() {
				for i := 1; i < len(slopes); i++ {
					stage(i)
				}
			})
			if err != nil && tries < maxBacktracks {
				h /= 2
				continue
			}
			s.Fail(err)
			if s.Err != nil {
				return Failed
			}
			if slices.Equal(s.trial, s.z) {
				return Stalled
			}
			clear(s.work)
			combine(s.work, miss)
			// Relative to the step, so that the error falls as fast as the point converges.
			length, size := floats.Distance(s.trial, s.z, 2), 1+floats.Norm(s.z, 2)
			excess, taken := floats.Norm(s.work, 2)/min(1e-2*length, 1e-4*size), h
			h *= min(4, max(0.2, 0.9/math.Cbrt(excess)))
			if excess <= 1 || length <= shortest*size && tries >= 3 {
				time, h = time+taken, max(h, taken/2)
				slopes[0], slopes[3] = slopes[3], slopes[0]
				s.accept()
				return running
			}
		}
	}
}
