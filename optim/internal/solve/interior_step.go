package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// move shrinks the trust radius until a step is taken.
func (m *interior) move(s *kkt, slope []float64) Stop {
	top, bottom := floats.ScaleTo(m.Scratch(), -1, slope), make([]float64, len(s.rows))
	for k, r := range s.rows {
		if bottom[k] = -r.Value; !r.Equality {
			bottom[k] -= m.barrier * s.mean(k, m.forces) / m.multipliers[k]
		}
	}
	for ; m.trust > 1e-12 && m.Err == nil; m.trust /= 2 {
		m.regularise(s, slope)
		d, changes, solved := s.solve(top, bottom)
		// A long step is cut short before the system is formed again.
		for cuts := 0; solved && cuts < 2; cuts++ {
			if m.try(s, slope, d, changes) {
				m.publish()
				return running
			}
		}
	}
	return m.restart(gaveUp)
}

// regularise sets the system's diagonal and shifts for the trust radius, and factorises it.
func (m *interior) regularise(s *kkt, slope []float64) {
	for _, p := range field.Players {
		// Multipliers that were fitted to an earlier shift must not feed the next.
		plain := krylov.Norm(m.Part(floats.MulTo(m.work, m.scale, m.at.omega), p)) + m.barrier*m.forces[p]
		s.shift[p] = min(krylov.Norm(m.Part(slope, p)), plain)/m.trust/4 + 1e-13*s.stiffness[p]
	}
	// This damps the move towards feasibility, as Levenberg and Marquardt do.
	damping := max(1e-3*min(10, math.Pow(m.violation/m.trust, 2)), 1e-12)
	for k, r := range s.rows {
		share := damping
		if r.Index < 0 && !r.Curved {
			share = 1e-14
		}
		if s.diagonal[k] = share * s.norms[k] * s.norms[k] / (s.mean(k, s.stiffness) + s.mean(k, s.shift)); r.Equality {
			continue
		} else if isBound(r) {
			s.diagonal[k] = 0
		}
		s.diagonal[k] += m.slacks[k] / m.multipliers[k]
	}
	for _, p := range field.Players {
		s.shift[p] += 1.5 * s.wrongCurvature(p)
	}
	s.factor()
}

// try takes as much of the step as the slacks and the trust radius allow, if it was predicted well enough.
func (m *interior) try(s *kkt, slope, d, changes []float64) (taken bool) {
	whole := krylov.Norm(d)
	primal, dual, keep := min(1, 2*m.trust/whole), 1.0, max(0.99, 1-max(m.barrier, 1e-6))
	slackChanges := make([]float64, len(s.rows))
	for k, r := range s.rows {
		if r.Equality {
			continue
		}
		t, multiplier := m.slacks[k], m.multipliers[k]
		if slackChanges[k] = (m.barrier*s.mean(k, m.forces)-t*changes[k])/multiplier - t; slackChanges[k] < 0 {
			primal = min(primal, -keep*t/slackChanges[k])
		}
		if changes[k] < 0 {
			dual = min(dual, -keep*multiplier/changes[k])
		}
	}
	if dual = min(dual, 2*m.trust/whole); m.ConvexConcave {
		// One player's variables are the other's multipliers.
		primal, dual = min(primal, dual), min(primal, dual)
	}
	move := floats.MulTo(m.Scratch(), d, m.scale)
	planned, length := max(certify.RelativeLength(move, m.at.z), largest(d)), primal*whole
	var trial iterate
	if err := m.Catch(field.ErrNotFinite, func() { trial = m.evaluateAt(floats.AddScaledTo(move, m.at.z, primal, move)) }); err != nil {
		m.trust, m.notFinite, m.notFiniteAt = min(m.trust, length)/4, err, m.iterations
		return false
	}
	m.elsewhere = false
	multipliers := slices.Clone(m.multipliers)
	for k, r := range s.rows {
		if r.Equality {
			multipliers[k] += primal * changes[k]
		} else {
			multipliers[k] += dual * changes[k]
		}
	}
	// So near the end, rounding would be all that a prediction misses.
	if primal*planned > m.Tolerance {
		surprise := m.surprise(s, trial, floats.ScaleTo(m.Scratch(), primal, d), slope)
		switch {
		case !(surprise <= 0.8):
			m.trust, m.elsewhere = min(m.trust, length)/4, true
			return false
		case surprise > 0.5:
			m.trust = min(m.trust/2, length)
		case surprise < 0.01:
			m.trust = min(4*m.trust, max(m.trust, 100*length), 1e4)
		case surprise < 0.25:
			m.trust = min(2*m.trust, max(m.trust, 100*length), 1e4)
		}
	}
	for k, r := range trial.rows {
		if r.Equality {
			continue
		}
		// A slack follows its row where that is safe, and a multiplier stays near κ/t.
		if m.slacks[k] += primal * slackChanges[k]; !isBound(r) && -r.Value > m.slacks[k]/2 {
			m.slacks[k] = -r.Value
		}
		central := m.barrier * s.mean(k, m.forces) / m.slacks[k]
		multipliers[k] = min(max(multipliers[k], central/1e10), central*1e10)
	}
	if m.at, m.multipliers, m.planned = trial, multipliers, planned; planned > m.Tolerance {
		m.nextCheck = math.Inf(1)
	}
	return true
}

// surprise returns the step that would correct what the linear model missed at the trial point, over the step d.
func (m *interior) surprise(s *kkt, trial iterate, d, slope []float64) float64 {
	if m.matrixFree {
		defer func() { m.elsewhere = true }()
		m.reevaluate()
	}
	top, bottom := m.Scratch(), make([]float64, len(s.rows))
	s.j(top, d)
	floats.Sub(floats.AddTo(top, top, slope), m.lagrangian(trial, m.multipliers))
	for k, r := range s.rows {
		if r.Curved {
			bottom[k] = r.Value + r.Dot(d) - trial.rows[k].Value
		}
	}
	correction, _, _ := s.solve(top, bottom)
	return krylov.Norm(correction) / krylov.Norm(d)
}
