package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// This file holds what the interior-point method does when a run ends without a Nash point.

// ending is why a run ended.
type ending int

const (
	gaveUp ending = iota
	circled
	stuck
	ranOff
	degenerate
	notNash
)

// maxCircles is how many runs may end at a point that isn't Nash, or with a residual that has stopped falling.
const maxCircles = 5

// cheapSize is the most variables for which all restorations are tried, even if the first few agree.
const cheapSize = 30

// remote is how many times further out than the start a point is no place to judge feasibility from.
const remote = 1e4

// history is what all runs have found.
type history struct {
	// blocked counts the runs that ended next to a NaN.
	attempts, blocked int
	endings           [notNash + 1]int
	// feasible means that some point has met the constraints. Until then, nearest violates them least.
	feasible       bool
	nearest        []float64
	leastViolation float64
	// agreements counts the later restorations that ended at the same violation.
	agreements int
	// ahead is what lay ahead of the last run that ran off.
	ahead Stop
	// restored means that the last run began where a restoration ended.
	restored bool
	// fallback is a critical point, which is the answer if no Nash point turns up, and escape is a way down from it.
	fallback, escape []float64
}

func (h *history) note(m *interior) {
	// Far enough out, any violation is small beside z.
	h.feasible = h.feasible || (m.violation+0x1p-52)*m.remoteness() <= m.Tolerance/10
}

// remoteness is how many times further out than the start the iterate is.
func (m *interior) remoteness() float64 {
	return (1 + krylov.Norm(m.at.z)) / (1 + krylov.Norm(m.start))
}

// settle certifies the iterate. settled means that the run has ended, and with it the search unless stop is running.
func (m *interior) settle() (stop Stop, settled bool) {
	c := m.judge()
	if c.Verdict != certify.NotCritical && certify.TiesPlayers(c) && !m.history.feasible && m.remoteness() > remote {
		// Players whose constraints contradict each other drive each other out to where rounding hides that.
		m.seekFeasible()
		if !m.history.feasible {
			return m.endAt(m.history.nearest, Infeasible), true
		}
	}
	switch {
	case m.accepts(c):
		return Solved, true
	case c.Verdict == certify.NotCritical:
		return running, false
	case c.FirstOrderOnly:
		return Stationary, true
	case c.Verdict == certify.Degenerate && m.secondLooks < maxSecondLooks && m.planned > 0:
		// A few more steps may settle a curvature that still changes.
		m.secondLooks, m.nextCheck = m.secondLooks+1, math.Inf(1)
		return running, false
	}
	h, why := &m.history, degenerate
	if h.feasible, h.escape = true, c.Direction; c.Verdict == certify.NotNash {
		why = notNash
	}
	if why == degenerate || h.endings[degenerate] == 0 {
		h.fallback = slices.Clone(m.z)
	}
	return m.restart(why), true
}

// restart begins another run, or ends the search.
func (m *interior) restart(why ending) Stop {
	h := &m.history
	h.attempts++
	if why < ranOff && m.notFinite != nil && m.iterations-m.notFiniteAt < 10 {
		if h.blocked++; h.blocked == maxDeadEnds && h.fallback == nil {
			m.Fail(fmt.Errorf("the way on is blocked: %w", m.notFinite))
			return Failed
		}
	}
	next, barrier, spread := slices.Clone(m.start), firstBarrier, 0.25+float64(h.attempts)/4
	if why <= ranOff && len(m.Conditions.Blocks) > 0 && (!h.feasible || m.violation > 100*m.Tolerance && why != ranOff && !h.restored) {
		found, feasible := m.seekFeasible()
		if !h.feasible {
			return m.endAt(h.nearest, Infeasible)
		}
		if feasible && why != ranOff {
			h.restored = true
			return m.leap(found, barrier/10)
		}
	}
	h.restored = false
	h.endings[why]++
	switch {
	case why == ranOff && h.fallback == nil && (m.ConvexConcave || h.endings[ranOff] == maxDeadEnds):
		return h.ahead
	case h.attempts >= maxAttempts || h.endings[degenerate] == maxDeadEnds || h.endings[circled]+h.endings[notNash] == maxCircles || h.endings[stuck] == maxDeadEnds:
		return m.giveUp()
	case why == degenerate && m.remoteness() > math.Sqrt(remote):
		// Where f is nearly flat, the barrier alone may have pushed the point out.
		barrier, spread = barrier*math.Pow(1e-3, float64(h.endings[degenerate])), 0
	case why == degenerate:
		// It may be an inflection, or one of many solutions. A nearby start tells which.
		next, barrier, spread = slices.Clone(m.z), barrier/100, 0.05*float64(h.endings[degenerate])
	case why == notNash:
		// Each time further, and on the other side.
		reach := 0.1 * math.Pow(-1.5, float64(h.endings[notNash]-1)) / largest(floats.DivTo(m.work, h.escape, m.scale))
		next, barrier, spread = floats.AddScaledTo(next, m.z, reach, h.escape), barrier/100, 0.01
	}
	return m.leap(m.scatter(next, spread), barrier)
}

// seekFeasible restores from the iterate, or from the start if that is remote, and then from random points.
func (m *interior) seekFeasible() (found []float64, feasible bool) {
	h, from := &m.history, m.at.z
	if m.remoteness() > remote {
		from = m.start
	}
	found, feasible = m.restore(from)
	// A local minimum of the violation is the least only if the constraints are convex.
	convex := m.ConvexConcave || !slices.ContainsFunc(m.at.rows, func(r constraint.Row) bool { return r.Curved && r.Index >= 0 })
	for try := 1; try < maxAttempts && m.Err == nil && !h.feasible && !convex && (h.agreements < 2 || m.N <= cheapSize); try++ {
		found, feasible = m.restore(m.scatter(slices.Clone(m.start), float64(try*try)/4))
	}
	return found, feasible
}

// lookAheadFeasibly is lookAhead from a point that meets the Conditions, which an iterate that runs off mostly doesn't.
func (m *interior) lookAheadFeasibly() Stop {
	if m.violation > m.Tolerance && len(m.Conditions.Blocks) > 0 {
		// So far out, what a restoration finds says nothing of whether the game is feasible.
		known := m.history
		found, feasible := m.restore(m.at.z)
		m.history = known
		if feasible {
			copy(m.z, found)
		}
	}
	return m.lookAhead()
}

// scatter adds noise to z, of the given share of each variable's size, and returns it.
func (m *interior) scatter(z []float64, share float64) []float64 {
	for i, x := range z {
		z[i] += share * m.Noise.NormFloat64() * (m.units[i] + math.Abs(x))
	}
	return z
}

// leap starts a run at next, or as near to it as the game and the constraints are finite.
func (m *interior) leap(next []float64, barrier float64) Stop {
	start := func() { m.startAt(next, barrier) }
	err := m.Catch(field.ErrNotFinite, start)
	for i := 0; i < maxBacktracks && err != nil; i++ {
		floats.Scale(0.5, floats.AddTo(next, next, m.start))
		err = m.Catch(field.ErrNotFinite, start)
	}
	m.Fail(err)
	m.publish()
	return running
}

func (m *interior) giveUp() Stop {
	switch h := &m.history; {
	case h.fallback != nil && h.endings[circled] < maxDeadEnds:
		return m.endAt(h.fallback, Exhausted)
	case h.endings[stuck] == maxDeadEnds:
		return Stalled
	case h.endings[circled] > 0:
		return Circling
	}
	return Exhausted
}

func (m *interior) endAt(z []float64, stop Stop) Stop {
	if m.Err == nil {
		copy(m.z, z)
		m.certificate, m.Guesses = nil, nil
	}
	return stop
}

// errFeasible ends a restoration.
var errFeasible = errors.New("feasible")

// restore looks for a point of the Set that meets the Conditions, by minimising their squared violations.
func (m *interior) restore(from []float64) (found []float64, feasible bool) {
	game := &violations{system: m.Conditions}
	rows := m.Conditions.Rows(m.start)
	// Each violation counts as a distance, by the slope that its row has at the start.
	for _, r := range rows {
		slope := max(r.Reach(m.units), 1e-3*r.Violation())
		if slope < leastSize {
			slope = 1
		}
		game.weights = append(game.weights, 1/(slope*slope))
	}
	f, err := field.New(game, nil, from)
	if err != nil {
		m.Fail(err)
		return nil, false
	}
	f.Status, f.Precision = m.Status, m.Precision
	p := &certify.Problem{
		Field: f, Set: m.Set, Tolerance: m.Tolerance, MatrixFree: m.MatrixFree, Noise: m.Noise,
		Sparsity: &linear.Sparsity{Precision: m.Precision}, GradientPrecision: m.Precision, Trusted: true,
	}
	meets := func(z []float64) bool {
		var rows []constraint.Row
		err := m.Catch(field.ErrNotFinite, func() { rows = m.Conditions.Rows(z) })
		return err == nil && m.Err == nil && !slices.ContainsFunc(rows, func(r constraint.Row) bool {
			return r.Violation() > m.Tolerance*(r.Reach(m.units)+1e-6*r.Reach(z))
		})
	}
	options := Options{MaxIterations: 300, AcceptDegenerate: true, restoring: true, Callback: func(it Iteration) error {
		if meets(it.Z) {
			return errFeasible
		}
		return nil
	}}
	if m.N > formLimit && m.Sparsity.Found() {
		// Of the methods, only this one factorises sparse matrices.
		options.Method, p.SkipCurvature = "interior", true
	}
	m.Catch(errFeasible, func() { m.Catch(field.ErrNotFinite, func() { found = Run(p, from, options).Z }) })
	h, value := &m.history, 0.0
	switch err := m.Catch(field.ErrNotFinite, func() { value = f.Gradient(m.work, field.X, found) }); {
	case h.nearest == nil || err == nil && value < 0.999*h.leastViolation:
		h.leastViolation, h.nearest, h.agreements = value, found, 0
	case err == nil && value < 1.001*h.leastViolation:
		h.agreements++
	}
	feasible = meets(found)
	h.feasible = h.feasible || feasible
	return found, feasible
}

// violations is the game of one player who minimises ½·Σ weight·violation².
type violations struct {
	system  constraint.System
	weights []float64
	// violated lists the rows that count at the last point, and curvature is their second derivatives' part.
	violated  []constraint.Row
	curvature krylov.Map
}

func (g *violations) Dims() (nx, ny int) { return g.system.N, 0 }

func (g *violations) Grad(dst, z []float64) (sum float64, err error) {
	rows := g.system.Rows(z)
	g.violated = slices.DeleteFunc(rows, func(r constraint.Row) bool { return !r.Equality && r.Value <= 0 })
	forces := make([]float64, len(g.violated))
	clear(dst)
	for k, r := range g.violated {
		forces[k] = g.weights[r.Index] * r.Value
		r.AddTo(dst, forces[k])
		sum += forces[k] * r.Value / 2
	}
	g.curvature, _ = g.system.Shared().Curvature(slices.Clone(z), g.violated, forces)
	return sum, g.system.Err
}

func (g *violations) HessVec(dst, v []float64) error {
	g.curvature(dst, v)
	for _, r := range g.violated {
		r.AddTo(dst, g.weights[r.Index]*r.Dot(v))
	}
	return g.system.Err
}
