package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// This file holds what the default method does when its step leads to no Nash point.

// trackFade looks at the step to the trial point.
func (m *shifted) trackFade(length float64) {
	change := floats.SubTo(m.work, m.omegaAtTrial, m.omegaAtZ)
	f, pull, curvature := &m.fade, m.length(m.pull), floats.Norm(floats.MulTo(change, change, m.scale), 2)/length
	if f.steps++; !(curvature < f.curvature/2 && pull < f.pull/2 && length > 0.75*f.length && m.length(m.trial) > m.length(m.z)) {
		f.from, f.steps = append(f.from[:0], m.z...), 0
	}
	f.length, f.pull, f.curvature = length, pull, curvature
}

// retreat goes back most of the way to the origin, but only along the direction in which f has gone flat. What is solved in the others is kept.
func (m *shifted) retreat() Stop {
	if m.retreats++; m.retreats > 1+m.N/8 {
		return m.restart(true)
	}
	outwards := floats.SubTo(m.work, m.z, m.fade.from)
	floats.Scale(1/m.length(outwards), outwards)
	distance := (0.7 + 0.6*m.Noise.Float64()) * m.dot(m.z, outwards)
	floats.AddScaledTo(m.trial, m.z, -distance, outwards)
	m.afterLeap(distance / 8)
	m.jump()
	return running
}

// afterLeap forgets what held only where the search has been.
func (m *shifted) afterLeap(trust float64) {
	m.trust, m.progress, m.arrived, m.nextCheck, m.fade = math.Abs(trust), progress{}, false, math.Inf(1), fade{}
}

// settle decides what to do at a critical point.
func (m *shifted) settle(c certify.Certificate) Stop {
	switch {
	case m.accepts(c):
		return Solved
	case c.FirstOrderOnly:
		return Stationary
	case m.polishing:
		return Exhausted
	case c.Verdict == certify.NotNash:
		if m.fallback == nil {
			m.fallback = slices.Clone(m.z)
		}
		return m.escape(c.Direction)
	case c.Verdict == certify.Degenerate:
		// A start where all of f has underflowed says nothing of the game.
		if m.steepest > 0 {
			m.degenerates++
		}
		m.fallback = slices.Clone(m.z)
	}
	return m.restart(true)
}

// escape lets a player follow its wrong curvature, to the better side and as far as it
// gains. Each time that the search comes back, it goes twice as far, on the other side.
func (m *shifted) escape(direction []float64) Stop {
	m.lastTrap, direction = slices.Clone(m.z), floats.ScaleTo(m.Scratch(), 1/m.length(direction), direction)
	var best struct{ distance, gain float64 }
	for _, side := range [...]float64{1, -1} {
		distance, gain := m.follow(direction, side)
		if gain > best.gain {
			best.distance, best.gain = distance, gain
		}
	}
	returns := 0
	for _, t := range m.traps {
		if m.length(floats.SubTo(m.work, t.at, m.z)) < t.distance/4 {
			returns++
		}
	}
	if slices.ContainsFunc(m.traps, func(t trap) bool { return math.Abs(m.dot(t.direction, direction)) > 0.7 }) {
		m.reversals++
	}
	if m.reversals > maxReversals {
		m.chases++
		return m.restart(false)
	}
	if best.gain == 0 || returns > maxReturns {
		return m.restart(false)
	}
	distance := best.distance * math.Pow(-2, float64(returns))
	m.afterLeap(distance / 2)
	floats.AddScaledTo(m.trial, m.z, distance, direction)
	m.jump()
	// Only the latest are kept, so that memory stays in proportion to the game.
	m.traps = append(m.traps[max(0, len(m.traps)-2*maxReturns):], trap{m.lastTrap, direction, min(math.Abs(best.distance), m.length(floats.SubTo(m.work, m.z, m.lastTrap)))})
	return running
}

// follow doubles a move along side·direction for as long as the mover gains. It
// adds up the gain from the slopes, since a game may know its gradient alone.
func (m *shifted) follow(direction []float64, side float64) (distance, gain float64) {
	slope, sum, last := side*floats.Dot(m.omegaAtZ, direction), 0.0, 0.0
	for reach := 4 * m.Tolerance / m.relativeLength(direction); reach <= 2*m.size(); reach *= 2 {
		m.Set.Project(floats.AddScaledTo(m.trial, m.z, side*reach, direction))
		if m.Catch(field.ErrNotFinite, m.evaluate) != nil {
			break
		}
		moved := side * m.dot(floats.SubTo(m.work, m.trial, m.z), direction)
		next := side * floats.Dot(m.omegaAtTrial, direction)
		sum, slope, last = sum-(moved-last)*(slope+next)/2, next, moved
		if sum > gain {
			distance, gain = side*reach, sum
		} else if gain > 0 {
			break
		}
	}
	return distance, gain
}

// jump moves to the trial point, or as near to it as the set and the game allow.
func (m *shifted) jump() {
	m.Set.Project(m.trial)
	m.evaluateOrBacktrack()
	m.accept()
}

// restart begins again at a random point: near the first start, or nearer the origin if the last attempt ran outwards.
func (m *shifted) restart(nearerIn bool) Stop {
	if m.polishing || m.attempts == maxAttempts || m.degenerates == maxDeadEnds || m.divergences == maxDeadEnds || m.chases == maxDeadEnds {
		return m.giveUp()
	}
	if nearerIn {
		floats.Scale(0.5, m.centre)
	}
	m.Noise.Normal(m.trial)
	for i, c := range m.centre {
		m.trial[i] = c + m.trial[i]*(m.scale[i]+math.Abs(c))*(0.5+float64(m.attempts)/4)
	}
	m.jump()
	m.startAttempt()
	return running
}

func (m *shifted) giveUp() Stop {
	switch {
	case m.fallback != nil:
		if copy(m.trial, m.fallback); !slices.Equal(m.trial, m.z) {
			m.jump()
		}
	case m.chases == maxDeadEnds:
		return Circling
	case m.lastTrap != nil && !m.polishing:
		copy(m.trial, m.lastTrap)
		m.jump()
		m.polishing = true
		m.startAttempt()
		return running
	case m.divergences > 0:
		return Diverged
	case m.circles > 0:
		return Circling
	}
	return Exhausted
}
