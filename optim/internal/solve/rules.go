package solve

import (
	"errors"

	"github.com/nashgan/nashgan/optim/internal/rules"
)

// errRunOff ends a turn whose look ahead is so far out that the game may overflow.
var errRunOff = errors.New("the point ran off")

// fromRule returns the row of a training rule, which then runs at constant rates.
func fromRule(name string) method {
	build := func(s *solver) stepper {
		z := s.Scratch()
		turn := rules.Exact(name, s.Field, s.Set, s.Constants, s.rate, func(dst, ahead []float64) {
			copy(s.trial, ahead)
			if s.hasRunOff(s.trial) {
				s.Fail(errRunOff)
			}
			s.evaluateInSet()
			copy(dst, s.omegaAtTrial)
		})
		paused := false
		return func() Stop {
			s.revisit()
			copy(z, s.z)
			if s.Catch(errRunOff, func() { turn(z, s.omegaAtZ, s.iterations) }) != nil {
				return Diverged
			}
			copy(s.trial, z)
			stop := s.advanceToTrial()
			// A rule with a memory can stand still for one turn, and then go on.
			if paused = stop == Stalled && !paused; paused {
				return running
			}
			return stop
		}
	}
	return method{name: name, build: build, rate: 1e-3, iterations: paperIterations}
}
