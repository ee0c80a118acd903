package optim

import (
	"errors"

	"github.com/nashgan/nashgan/optim/internal/rules"
)

// errRunOff ends a turn whose look ahead is so far out that the game may overflow.
var errRunOff = errors.New("the point ran off")

// asMethod makes a training rule a row of the table of methods.
func asMethod(name Method) func(*solver) stepper {
	return func(s *solver) stepper {
		z := s.Scratch()
		rule := rules.NewExact(string(name), s.Field, s.set, s.settings.constants(), func(dst, ahead []float64) error {
			copy(s.trial, ahead)
			if s.hasRunOff(s.trial) {
				return errRunOff
			}
			err := s.evaluateInSet()
			copy(dst, s.omegaAtTrial)
			return err
		})
		paused := false
		return func() (Stop, error) {
			if err := s.revisit(); err != nil {
				return Failed, err
			}
			copy(z, s.z)
			if err := rule.Turn(z, s.omegaAtZ, s.iterations); errors.Is(err, errRunOff) {
				return Diverged, nil
			} else if err != nil {
				return Failed, err
			}
			copy(s.trial, z)
			stop, err := s.advanceToTrial()
			// A rule with a memory can stand still for one turn, and then go on.
			if paused = stop == Stalled && !paused; paused {
				return running, nil
			}
			return stop, err
		}
	}
}
