package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
)

const (
	// divergence is how many times further out than its start a point has run off.
	divergence = 1e13
	// farthest is how far out a player's gain is followed. The squares of such variables are still finite.
	farthest = 1e100
	// stride is how many times further out each look ahead is than the last.
	stride = 1e4
)

func (s *solver) hasRunOff(z []float64) bool {
	return !(floats.Norm(z, 2) <= max(s.horizon, divergence*(1+floats.Norm(s.start, 2))))
}

// lookAhead says what it means that z has run off. The game is Unbounded only if one player, moving alone the way
// that it has come, gains without limit. If that way has an end, the horizon moves beyond it, once, and the search is running.
// Otherwise it has Diverged: the gain fades, as that of 1/x does, or the players only drive each other out.
func (s *solver) lookAhead() Stop {
	horizon := 0.0
	for _, p := range field.Players {
		end := s.endOfGain(p)
		if math.IsInf(end, 1) {
			s.runner = p
			return Unbounded
		}
		horizon = max(horizon, stride*stride*end)
	}
	if s.horizon > 0 || horizon == 0 {
		return Diverged
	}
	s.horizon = horizon
	return running
}

// endOfGain follows p on from z, in its variables that have grown. It returns a distance at which a constraint
// or p's slope has turned it back, +Inf if none does, and 0 if p gains nothing that way, or less and less.
func (s *solver) endOfGain(p field.Player) float64 {
	way := s.Scratch()
	for i, x := range s.z {
		if math.Abs(x) > math.Sqrt(divergence)*(1+math.Abs(s.start[i])) {
			way[i] = x
		}
	}
	alone := largest(s.Part(way, 1-p)) == 0
	clear(s.Part(way, 1-p))
	// A gain that is plainly more than rounding isn't undone by rounding further out.
	length, firstGain, isPlain := floats.Norm(way, 2), 0.0, false
	for t := 1.0; t == 1 || t*length < farthest; t *= stride {
		copy(s.trial, floats.AddScaledTo(s.work, s.z, t-1, way))
		var rows []constraint.Row
		var rounding float64
		err := s.Catch(field.ErrNotFinite, func() {
			s.Set.Project(s.trial)
			rows = s.Conditions.Rows(s.trial)
			s.evaluate()
			if t == 1 || isPlain && floats.Dot(s.omegaAtTrial, way) > 0 {
				rounding = s.slopeRounding(way)
			}
		})
		if err != nil && t > 1 {
			break
		}
		s.Fail(err)
		// The way is known only to the tolerance, so a slope or a violation counts beside its own terms.
		blocked := slices.ContainsFunc(rows, func(r constraint.Row) bool {
			return r.Owner != constraint.Owner(1-p) && r.Violation() > s.Tolerance*(r.Reach(s.trial)+floats.Norm(r.Entries, 1))
		})
		outside := t > 1 && floats.Distance(s.trial, s.work, 2) > s.Tolerance*t*length
		slope, gain := floats.Dot(s.omegaAtTrial, way), floats.Norm(floats.MulTo(s.work, s.omegaAtTrial, way), 1)
		switch {
		case t == 1 && (blocked || slope >= 0):
			return 0
		case t == 1:
			if firstGain, isPlain = -slope, -slope > rounding; s.horizon == 0 {
				s.gains[p] = firstGain
			}
		case blocked && alone && firstGain > stride*s.gains[p]:
			// The search has gone far beyond the last such end, so its way bends with the conditions.
			return math.Inf(1)
		case blocked || outside || slope > s.Tolerance*gain+rounding:
			return t * length
		case t*gain < firstGain/2:
			return 0
		}
	}
	return math.Inf(1)
}

// slopeRounding returns how much of the slope along a way, at the trial point, may be the rounding of terms that cancel.
func (s *solver) slopeRounding(way []float64) float64 {
	terms, largest := s.Scratch(), 0.0
	for range 8 {
		s.Jacobian(terms, s.Signs(s.Scratch(), s.trial))
		largest = max(largest, floats.Norm(floats.MulTo(terms, terms, way), 1))
	}
	return 2 * s.GradientPrecision * largest
}
