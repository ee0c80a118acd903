package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// proximal is the regularisation that keeps pivots on the diagonal stable near a degenerate solution. Its square is the precision.
const proximal = 0x1p-26

// move shrinks the trust radius until a step is taken.
func (m *interior) move(s *kkt, slope []float64) Stop {
	top := floats.ScaleTo(m.Scratch(), -1, slope)
	for ; m.trust > 1e-12 && m.Err == nil; m.trust /= 2 {
		m.regularise(s, slope)
		targets := m.aim(s, top)
		d, changes, solved := s.solve(top, m.bottom(s, targets))
		// A long step is cut short before the system is formed again.
		for cuts := 0; solved && cuts < 2; cuts++ {
			taken := m.try(s, slope, d, changes, targets)
			if s.system.Strained {
				m.proximal = proximal
			}
			if taken {
				m.publish()
				return running
			}
		}
	}
	return m.restart(gaveUp)
}

// bottom returns the rows' side of the Newton system, for the products λ·t that the step aims at.
func (m *interior) bottom(s *kkt, targets []float64) []float64 {
	bottom := make([]float64, len(s.rows))
	for k := range s.rows {
		if bottom[k] = -s.rows[k].Value; !s.rows[k].Equality {
			bottom[k] -= targets[k] / m.multipliers[k]
		}
	}
	return bottom
}

// slackStep returns the step in the slacks, and the shares of the step at which a slack and a multiplier would reach 0.
func (m *interior) slackStep(changes, targets []float64) (step []float64, primal, dual float64) {
	step, primal, dual = make([]float64, len(m.slacks)), math.Inf(1), math.Inf(1)
	for k, t := range m.slacks {
		if m.at.rows[k].Equality {
			continue
		}
		if step[k] = (targets[k]-t*changes[k])/m.multipliers[k] - t; step[k] < 0 {
			primal = min(primal, -t/step[k])
		}
		if changes[k] < 0 {
			dual = min(dual, -m.multipliers[k]/changes[k])
		}
	}
	return step, primal, dual
}

// aim returns the product λ·t that each inequality should have after the step. That is κ. If the conditions are otherwise
// linear, a step with no barrier shows how far κ can fall, and what the product's own curvature will add (Mehrotra, 1992).
func (m *interior) aim(s *kkt, top []float64) (targets []float64) {
	targets = make([]float64, len(s.rows))
	if m.linear {
		_, changes, _ := s.solve(top, m.bottom(s, targets))
		step, primal, dual := m.slackStep(changes, targets)
		share, now, after, count := min(1, primal, dual), 0.0, 0.0, 0.0
		for k, t := range m.slacks {
			if force := s.mean(k, m.forces); t > 0 {
				now, after, count = now+t*m.multipliers[k]/force, after+(t+share*step[k])*(m.multipliers[k]+share*changes[k])/force, count+1
				targets[k] = -step[k] * changes[k]
			}
		}
		m.barrier = max(now/count*min(max(math.Pow(after/now, 3), 1e-3), 1), lastBarrier)
	}
	for k := range targets {
		targets[k] += m.barrier * s.mean(k, m.forces)
	}
	return targets
}

// regularise sets the system's diagonal and shifts for the trust radius, and factorises it.
func (m *interior) regularise(s *kkt, slope []float64) {
	for _, p := range field.Players {
		// Multipliers that were fitted to an earlier shift must not feed the next.
		plain := krylov.Norm(m.Part(floats.MulTo(m.work, m.scale, m.at.omega), p)) + m.barrier*m.forces[p]
		s.shift[p] = min(krylov.Norm(m.Part(slope, p)), plain)/m.trust/4 + max(1e-13, m.proximal)*s.stiffness[p]
	}
	// This damps the move towards feasibility, as Levenberg and Marquardt do.
	damping := max(1e-3*min(10, math.Pow(m.violation/m.trust, 2)), 1e-12, m.proximal)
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
func (m *interior) try(s *kkt, slope, d, changes, targets []float64) (taken bool) {
	whole := krylov.Norm(d)
	slackChanges, primal, dual := m.slackStep(changes, targets)
	keep := max(0.99, 1-max(m.barrier, 1e-6))
	if m.linear {
		keep = 0.99
	}
	primal, dual = min(1, 2*m.trust/whole, keep*primal), min(1, keep*dual)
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
		m.linear = m.ConvexConcave && surprise < 1e-4 && slices.ContainsFunc(m.slacks, func(t float64) bool { return t > 0 })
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
	// Rounding is all that a linear game's model misses, and it is the hardest right side to solve for.
	isRounding := func(p field.Player) bool { return largest(m.Part(top, p)) <= 64*0x1p-52*s.stiffness[p] }
	if m.linear && isRounding(field.X) && isRounding(field.Y) && largest(bottom) == 0 {
		return 0
	}
	correction, _, _ := s.solve(top, bottom)
	return krylov.Norm(correction) / krylov.Norm(d)
}
