package field

import (
	"context"
	"errors"
)

// Status keeps the first failure of a search, a certificate or a training step, as a bufio.Writer does.
// From then on nothing calls the user's game, conditions or sets, and their results are zeros. So the
// algebra needs no error paths, but nothing that it computes may be kept or reported unless Err is nil.
type Status struct {
	Ctx context.Context
	Err error
}

// Fail records err, unless that is nil or there has been a failure.
func (s *Status) Fail(err error) {
	if s.Err == nil {
		s.Err = err
	}
}

// Stopped reports whether there has been a failure. The end of Ctx is one.
func (s *Status) Stopped() bool {
	s.Fail(s.Ctx.Err())
	return s.Err != nil
}

// Catch calls do. If that fails with the target, it takes the failure back and returns it. An earlier failure stays.
func (s *Status) Catch(target error, do func()) (caught error) {
	earlier := s.Err
	do()
	if earlier == nil && errors.Is(s.Err, target) {
		caught, s.Err = s.Err, nil
	}
	return caught
}
