package optim

import (
	"cmp"
	"errors"
)

// exactRounds is the default of Settings.Rounds in Solve, where a rival's linear system is meant to be solved in full.
const exactRounds = 200

// errRunOff ends a turn whose look ahead is so far out that the game may overflow.
var errRunOff = errors.New("the point ran off")

// asMethod makes a rival a row of the table of methods. It runs at constant rates, on the batch that the game holds.
func asMethod(r rival) func(*solver) stepper {
	return func(s *solver) stepper {
		s.Batches = nil
		settings := s.settings.withRivalDefaults()
		settings.Scaler, settings.Schedule = "constant", Schedule{}
		settings.RateY, settings.Rounds = cmp.Or(settings.RateY, settings.Rate), cmp.Or(settings.Rounds, exactRounds)
		m := newMove(&problem{Field: s.Field, settings: settings, set: s.set}, [2][]layer{})
		take := r(&turn{move: m, omegaAtZ: s.omegaAtZ, lookAhead: func(dst []float64) error {
			if copy(s.trial, m.z); s.hasRunOff(s.trial) {
				return errRunOff
			}
			err := s.evaluateInSet()
			copy(dst, s.omegaAtTrial)
			return err
		}})
		paused := false
		return func() (Stop, error) {
			if err := s.revisit(); err != nil {
				return Failed, err
			}
			m.report.Step = s.iterations
			copy(m.z, s.z)
			if err := take(); errors.Is(err, errRunOff) {
				return Diverged, nil
			} else if err != nil {
				return Failed, err
			}
			copy(s.trial, m.z)
			stop, err := s.advanceToTrial()
			// A rival with a memory can stand still for one turn, and then go on.
			if paused = stop == Stalled && !paused; paused {
				return running, nil
			}
			return stop, err
		}
	}
}
