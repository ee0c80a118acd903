package optim

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// A rule turns a game into directions, and hands them to its move.
type rule func() error

// ruleEntry is a row of the table of rules.
type ruleEntry struct {
	name string
	// scaler is the default for Settings.Scaler.
	scaler string
	build  func(*move) rule
}

var rules = []ruleEntry{
	{"second", "rmsprop", onFeasiblePart(newSecond)},
	{"gda", "adam", newGDA},
	{"lss", "rmsprop", onFeasiblePart(newLSS)},
	{"simgda", "rmsprop", newSimGDA},
	{"extragradient", "adam", asRule(newExtragradient)},
	{"ogda", "adam", asRule(newOGDA)},
	{"consensus", "rmsprop", asRule(newConsensus)},
	{"sga", "rmsprop", asRule(newSGA)},
	{"cgd", "rmsprop", asRule(newCGD)},
	{"ftr", "rmsprop", asRule(newFTR)},
}

// Rules returns the names that Settings.Rule takes:
//
//   - second: matrix-free SecOND, a Gauss-Newton step on a Jacobian that is
//     shifted until each player moves its own way.
//   - gda: alternating gradient descent-ascent.
//   - lss: two-timescale local symplectic surgery.
//   - simgda: simultaneous gradient descent-ascent, the control for second.
//   - extragradient: a step by the gradient from one step ahead; with Adam, ExtraAdam.
//   - ogda: optimistic gradient descent-ascent; with Adam, Optimistic Adam.
//   - consensus: consensus optimisation, which also descends on ‖ω‖².
//   - sga: symplectic gradient adjustment.
//   - cgd: competitive gradient descent; with RMSProp, ACGD.
//   - ftr: Follow-the-Ridge, which seeks local minimax points.
func Rules() []string {
	var names []string
	for _, r := range rules {
		names = append(names, r.name)
	}
	return names
}

// move is the context that a rule works in.
type move struct {
	*problem
	state   state
	scalers [2]*scaler
	layers  [2][]layer
	// z is the point so far: it holds once the step is committed.
	z []float64
	// report describes the step under way, and has its number.
	report Report
	// feasibleOnly makes sample give only the feasible part of ω.
	feasibleOnly bool
	work         []float64
}

// newMove returns a move at the origin. p's settings must have their defaults, and layers are for the scaler "soap".
func newMove(p *problem, layers [2][]layer) *move {
	m := &move{problem: p, layers: layers, work: p.Scratch()}
	m.z = m.state.vector("z", m.N)
	for p, name := range [...]string{"x", "y"} {
		m.scalers[p] = newScaler(&m.settings, &m.state, m.Precision, name, len(m.Part(m.z, field.Player(p))), layers[p]...)
	}
	return m
}

// sample writes ω on a batch of this step to dst. Slot 0 is the one that is reported.
func (m *move) sample(dst []float64, slot int) error {
	if err := m.Draw(m.report.Step, slot); err != nil {
		return err
	}
	f, err := m.Omega(dst, m.z)
	if slot == 0 {
		m.report.F, m.report.OmegaNorm = f, krylov.Norm(dst)
	}
	if err == nil && m.feasibleOnly && m.set != nil {
		copy(m.work, dst)
		err = m.feasiblePart(dst, m.work)
	}
	return err
}

// feasiblePart writes what the set leaves of ω: (z − Π(z − αω))/α. A direction that mixes
// the elements of ω itself would move the point off a Nash point on the boundary.
func (m *move) feasiblePart(dst, omega []float64) error {
	if m.set == nil {
		copy(dst, omega)
		return nil
	}
	rate := m.settings.Rate
	err := field.Project(m.set, floats.AddScaledTo(dst, m.z, -rate, omega))
	floats.Scale(1/rate, floats.SubTo(dst, m.z, dst))
	return err
}

// onFeasiblePart has a rule see the feasible part of ω in the place of ω.
func onFeasiblePart(build func(*move) rule) func(*move) rule {
	return func(m *move) rule {
		m.feasibleOnly = true
		return build(m)
	}
}

// rate returns p's learning rate at this step.
func (m *move) rate(p field.Player) float64 {
	return [...]float64{m.settings.Rate, m.settings.RateY}[p] * m.settings.Schedule.at(m.report.Step, p)
}

// descend moves the given players against their parts of d, and back into the set.
func (m *move) descend(d []float64, movers ...field.Player) error {
	for _, p := range movers {
		m.scalers[p].descend(m.Part(m.z, p), m.Part(d, p), m.rate(p))
	}
	return field.Project(m.set, m.z)
}
