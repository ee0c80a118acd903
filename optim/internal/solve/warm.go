package solve

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// maxWarmSteps is how long a warm start may take before the search begins again, cold, and maxFinalSteps is that for one within a run.
const maxWarmSteps, maxFinalSteps = 12, 4

// warmStart goes from near a solution by Newton steps that hold the active rows and leave out the others, and corrects that set
// as it goes (Hintermüller, Ito and Kunisch, 2002). A barrier would first push the point away from its bounds.
type warmStart struct {
	*interior
	active    []bool
	stepsLeft int
	// before and multipliersBefore are where the barrier goes on from if this fails.
	before            iterate
	multipliersBefore []float64
	// arrived means that the active set has held, and that the next step is expected to be within the tolerance.
	arrived bool
}

// newWarmStart returns nil if there are no multipliers to start from, or the Set has a part that has no rows.
func (m *interior) newWarmStart() *warmStart {
	if m.penalty = newPenalty(m.Set, m.N, 0); m.Multipliers == nil || m.penalty.sets != nil {
		return nil
	}
	m.chooseUnits()
	m.at = m.evaluateAt(slices.Clone(m.start))
	w := &warmStart{interior: m, active: make([]bool, len(m.at.rows)), stepsLeft: maxWarmSteps}
	given := slices.Concat(m.Multipliers.X, m.Multipliers.Y, m.Multipliers.Shared)
	m.multipliers = make([]float64, len(w.active))
	for k, r := range m.at.rows {
		if r.Index < 0 {
			w.active[k] = r.Equality || r.Value >= -m.Tolerance*r.Reach(m.units)
		} else if w.active[k] = r.Equality || given[r.Index] > 0; w.active[k] {
			m.multipliers[k] = given[r.Index]
		}
	}
	return w
}

// finish returns a warm start from the iterate. Among thousands of bounds some are barely active, and a barrier only halves their error at each step.
func (m *interior) finish(s *kkt) *warmStart {
	w := &warmStart{interior: m, active: make([]bool, len(s.rows)), stepsLeft: maxFinalSteps, before: m.at, multipliersBefore: slices.Clone(m.multipliers)}
	for k, r := range s.rows {
		if w.active[k] = r.Equality || m.multipliers[k]*s.norms[k]*s.norms[k] > m.slacks[k]*s.mean(k, s.stiffness); !w.active[k] {
			m.multipliers[k] = 0
		}
	}
	return w
}

// iterate takes a step or ends the search, unless going is false: then the start was too far off.
func (w *warmStart) iterate() (stop Stop, going bool) {
	if w.remoteness() > remote {
		return running, false
	}
	if w.arrived {
		c := w.judge()
		if w.elsewhere = true; w.accepts(c) {
			return Solved, true
		} else if c.Verdict != certify.NotCritical {
			return Stationary, c.FirstOrderOnly
		}
	}
	if w.stepsLeft--; w.stepsLeft >= 0 {
		w.Catch(field.ErrNotFinite, func() { going = w.step() && w.Err == nil })
	}
	return running, going || w.Err != nil
}

func (w *warmStart) step() (taken bool) {
	s, bottom := w.linearise(), make([]float64, len(w.active))
	for _, p := range field.Players {
		s.shift[p] = 1e-10 * s.stiffness[p]
	}
	for k, r := range s.rows {
		share := 1e30
		if w.active[k] {
			share, bottom[k] = 1e-12, -r.Value
		}
		s.diagonal[k] = share * s.norms[k] * s.norms[k] / s.mean(k, s.stiffness)
	}
	s.factor()
	slope := w.lagrangian(w.at, w.multipliers)
	d, changes, solved := s.solve(floats.ScaleTo(w.Scratch(), -1, slope), bottom)
	if !solved || largest(d) > 10 {
		return false
	}
	z := floats.MulTo(w.Scratch(), d, w.scale)
	w.Set.Project(floats.AddTo(z, z, w.at.z))
	trial, held := w.evaluateAt(z), true
	w.elsewhere = false
	// The step as it was taken, within the Set.
	moved := floats.SubTo(w.Scratch(), z, w.at.z)
	floats.Div(moved, w.scale)
	surprise := 0.0
	if largest(moved) > w.Tolerance {
		surprise = w.surprise(s, trial, moved, slope)
	}
	for k, r := range s.rows {
		was, slight := w.active[k], 1e-4*w.Tolerance*s.norms[k]
		if w.multipliers[k] += changes[k]; was {
			w.active[k] = r.Equality || w.multipliers[k] >= -slight*s.mean(k, s.stiffness)/(s.norms[k]*s.norms[k])
		} else {
			w.active[k] = max(r.Value+r.Dot(d), trial.rows[k].Value) > slight
		}
		if held = held && w.active[k] == was; !w.active[k] {
			w.multipliers[k] = 0
		}
	}
	w.at, w.arrived = trial, held && largest(d)*max(surprise, largest(d)/100) <= w.Tolerance/10
	w.publish()
	return surprise < 1
}
