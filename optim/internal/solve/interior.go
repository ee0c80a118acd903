package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

const (
	// firstBarrier and lastBarrier are shares of the size of a player's gradient.
	firstBarrier, lastBarrier = 0.1, 1e-22
	// From finalBarrier on, the active set of a sparse game is mostly plain.
	finalBarrier = 1e-5
	// leastSize keeps the sizes of gradients and curvatures from being zero.
	leastSize = 1e-150
)

// interior is a primal-dual interior-point method for both players' KKT conditions at once:
//
//	ω + Σ λ·∇c = 0,   c = 0 for an equality,   c + t = 0 and λ·t = κ with λ, t > 0 for an inequality
//
// where each ∇c has only its owner's elements, and κ falls to zero. The barrier's schedule, the fraction to
// the boundary and the shifts for wrong curvature follow Wächter and Biegler (2006), player by player.
// A game has no merit function, so steps are judged as in the default method, by how well they were predicted.
type interior struct {
	*solver
	run
	history history
	// warm, unless nil, takes the steps.
	warm *warmStart

	at      iterate
	penalty *penalty
	// units is each variable's least scale. Its own size is added to that.
	units, scale []float64
	// slacks holds t, and is 0 for an equality.
	multipliers, slacks []float64
	// memory has that of each player's block, and that of the whole system.
	memory [3]linear.Memory
	// last is the last Newton system, whose lists the next takes over.
	last *kkt
}

// run is what a restart of the interior-point method forgets.
type run struct {
	// κ is barrier times forces, which holds the size of each player's gradient.
	barrier float64
	forces  [2]float64
	trust   float64
	// linear means that the game is convex-concave and has a barrier, and that the last step found all else to be linear.
	linear bool
	// proximal is the least shift and damping, once sparse factors have needed one.
	proximal float64
	// finishing means that the run has tried to finish by a warm start.
	finishing bool
	// planned is the relative length of the last Newton step, and violation is the largest of the rows', in scaled lengths.
	planned, violation float64
	// Until some point has been feasible, leastViolation was reached infeasibleSteps ago.
	leastViolation  float64
	infeasibleSteps int
	// sinceCheck counts the steps since the last certificate, and nextCheck is how short a step must be for another.
	sinceCheck, secondLooks int
	nextCheck               float64
	progress                progress
	// notFinite is the last error that shortened a step, in the iteration notFiniteAt.
	notFinite   error
	notFiniteAt int
}

func newInterior(s *solver) stepper {
	s.matrixFree, s.jac = s.MatrixFree, nil
	m := &interior{solver: s, last: new(kkt), history: history{leastViolation: math.Inf(1)}}
	s.jacobianAtZ()
	m.warm = m.newWarmStart()
	return func() Stop {
		if w := m.warm; w != nil {
			if stop, going := w.iterate(); going {
				return stop
			}
			m.warm, m.at, m.multipliers, m.elsewhere = nil, w.before, w.multipliersBefore, true
			if m.at.z != nil {
				m.publish()
			}
		}
		if m.at.z == nil {
			m.startAt(s.start, firstBarrier)
		}
		if m.Err != nil {
			return Failed
		}
		return m.iterate()
	}
}

// startAt begins a run at a point, after moving it inside the bounds.
func (m *interior) startAt(z []float64, barrier float64) {
	z = slices.Clone(z)
	m.Set.Project(z)
	if m.units == nil {
		m.chooseUnits()
	}
	moveInside(m.Set, z, m.units, barrier)
	m.penalty = newPenalty(nil, m.N, 0)
	at := m.rollOut(m.evaluateAt(z), barrier)
	if m.Err != nil {
		return
	}
	m.at, m.run = at, run{barrier: barrier, trust: 1, planned: math.Inf(1), leastViolation: math.Inf(1), nextCheck: math.Inf(1)}
	m.multipliers, m.slacks = make([]float64, len(at.rows)), make([]float64, len(at.rows))
	s := m.linearise()
	m.forces = m.forceSizes(s)
	for k, r := range at.rows {
		if r.Equality {
			continue
		}
		if m.slacks[k] = -r.Value; !isBound(r) || r.Value == 0 {
			m.slacks[k] = max(math.Abs(r.Value), barrier*s.norms[k])
		}
		m.multipliers[k] = barrier * s.mean(k, m.forces) / m.slacks[k]
	}
	m.penalty = newPenalty(m.Set, m.N, 10*slices.Max(s.stiffness[:])/math.Pow(floats.Min(m.scale), 2))
	m.penalty.addGradient(m.at.omega, z)
}

// chooseUnits gives each variable the unit 1, or less if its set is narrow or the game is far stiffer in it than in others.
func (m *interior) chooseUnits() {
	m.linearize()
	scale := m.Equilibrate(m.Conditions.Rows(m.z), m.jac.Mul)
	m.units = m.Set.Units(m.N)
	for _, p := range field.Players {
		// Each player's cost may have a scale of its own.
		own := m.Part(scale, p)
		if certify.Spread(own) <= 1e3 {
			continue
		}
		units, loosest := m.Part(m.units, p), floats.Max(own)
		for i, s := range own {
			units[i] = min(units[i], 30*s/loosest)
		}
	}
}

// linearise returns the Newton system at the iterate, without its shifts and its diagonal.
func (m *interior) linearise() *kkt {
	if m.elsewhere {
		m.reevaluate()
	}
	curvature, curvatureT := m.Conditions.Curvature(m.at.z, m.at.rows, m.multipliers)
	whole := func(game, constraints krylov.Map) krylov.Map {
		sum := linear.Sum(game, constraints, m.N)
		return func(dst, v []float64) {
			sum(dst, v)
			m.penalty.addProduct(dst, v)
		}
	}
	m.jac.Update(whole(m.Jacobian, curvature), whole(m.JacobianT, curvatureT), m.Noise)
	m.scale = m.Scratch()
	for i, x := range m.at.z {
		m.scale[i] = m.units[i] + math.Abs(x)
	}
	s, count := &kkt{solver: m.solver, memory: &m.memory, j: linear.Scaled(m.jac.Mul, m.scale)}, len(m.at.rows)
	if m.matrixFree = m.jac.Entries == nil; !m.matrixFree {
		s.entries = m.jac.Entries.Scaled(m.scale, m.scale)
		s.j = s.entries.Mul
	}
	s.rows, s.own = constraint.Scale(append(m.last.rows[:0], m.at.rows...), m.scale), slices.Grow(m.last.own[:0], count)[:count]
	s.norms, s.diagonal, m.last = make([]float64, count), make([]float64, count), s
	for k, r := range s.rows {
		// A row without a slope is no nearer than a long step would take it.
		s.own[k], s.norms[k] = r.Own(m.NX, m.N), max(floats.Norm(r.Entries, 2), 1e-3*math.Abs(r.Value), 1e-75)
	}
	image, slope := m.Scratch(), floats.MulTo(m.Scratch(), m.scale, m.at.omega)
	for range 2 {
		m.Noise.Normal(m.work)
		s.j(image, m.work)
		for _, p := range field.Players {
			s.stiffness[p] = max(s.stiffness[p], largest(m.Part(image, p))/2, largest(m.Part(slope, p)))
		}
	}
	for _, p := range field.Players {
		// A player may have no slope and no curvature, as where it only has to be feasible.
		s.stiffness[p] = max(s.stiffness[p], 1e-3*m.barrier*m.forces[p])
		if s.stiffness[p] < leastSize {
			s.stiffness[p] = 1
		}
	}
	return s
}

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// reevaluate brings the game back to the iterate, where its products are wanted.
func (m *interior) reevaluate() {
	if at := m.evaluateAt(m.at.z); m.Err == nil {
		m.at, m.elsewhere = at, false
	}
}

// forceSizes returns the size of each player's scaled gradient, or of what a short move would make it.
func (m *interior) forceSizes(s *kkt) (sizes [2]float64) {
	floats.MulTo(m.work, m.scale, m.at.omega)
	for _, p := range field.Players {
		sizes[p] = max(largest(m.Part(m.work, p)), 1e-2*s.stiffness[p])
	}
	return sizes
}

// lagrangian returns the scaled ω + Σ λ·∇c of an iterate.
func (m *interior) lagrangian(at iterate, multipliers []float64) []float64 {
	slope := slices.Clone(at.omega)
	for k := range at.rows {
		at.rows[k].Own(m.NX, m.N).AddTo(slope, multipliers[k])
	}
	return floats.MulTo(slope, slope, m.scale)
}

// kktError returns the largest error in the barrier's KKT conditions, each beside its own size. It sets the violation.
func (m *interior) kktError(s *kkt, slope []float64) (worst float64) {
	for _, p := range field.Players {
		worst = max(worst, largest(m.Part(slope, p))/m.forces[p])
	}
	m.violation = m.penalty.distance(m.at.z) / floats.Max(m.scale)
	for k, r := range s.rows {
		m.violation, worst = max(m.violation, r.Violation()/s.norms[k]), max(worst, math.Abs(r.Value+m.slacks[k])/s.norms[k])
		if !r.Equality {
			worst = max(worst, math.Abs(m.multipliers[k]*m.slacks[k]/s.mean(k, m.forces)-m.barrier))
		}
	}
	return worst
}

func (m *interior) iterate() Stop {
	var s *kkt
	err := m.Catch(field.ErrNotFinite, func() { s = m.linearise() })
	if err != nil && m.iterations > 0 && m.history.attempts < maxAttempts {
		return m.restart(gaveUp)
	}
	m.Fail(err)
	if m.Err != nil {
		return Failed
	}
	slope := m.lagrangian(m.at, m.multipliers)
	residual := m.kktError(s, slope)
	m.history.note(m)
	// Constraints may bound a game very far out, and steps that only grow are cheap.
	// Where J has a null space, rounding stops their growth sooner.
	if m.hasRunOff(floats.ScaleTo(m.work, 1e-5, m.at.z)) || m.progress.idle > 20 && m.hasRunOff(m.at.z) {
		if m.history.ahead = m.lookAheadFeasibly(); m.history.ahead != running {
			return m.restart(ranOff)
		}
		return m.iterate()
	}

	hasBarrier := slices.ContainsFunc(m.slacks, func(t float64) bool { return t > 0 })
	short := m.planned <= min(m.Tolerance, m.nextCheck)
	if m.sinceCheck++; m.penalty.distance(m.at.z) <= 1e-3*m.Tolerance && (m.barrier <= 1e-11 || !hasBarrier) && (short || residual <= 1e-13 && m.sinceCheck >= 4) {
		m.sinceCheck, m.nextCheck = 0, m.planned/2
		if stop, settled := m.settle(); settled {
			return stop
		}
		m.elsewhere = true
		if m.matrixFree {
			m.reevaluate()
		}
	}
	solved := residual <= 10*m.barrier || m.planned <= min(m.Tolerance, 10*m.barrier+m.Tolerance/100)
	if solved && m.barrier > lastBarrier && !m.linear {
		m.barrier = max(min(0.2*m.barrier, math.Pow(m.barrier, 1.5)), 1e-3*m.barrier, lastBarrier)
		for p, size := range m.forceSizes(s) {
			m.forces[p] = min(max(m.forces[p], size/100), size)
		}
		m.progress, m.planned = progress{}, math.Inf(1)
	}
	if m.penalty.sets != nil && (solved || residual <= m.penalty.distance(m.at.z)) {
		m.penalty.update(m.at.z)
		m.elsewhere = true
		s = m.linearise()
		slope = m.lagrangian(m.at, m.multipliers)
	}
	if m.infeasibleSteps++; m.violation <= m.leastViolation/2 || m.history.feasible {
		m.infeasibleSteps, m.leastViolation = 0, m.violation
	} else if m.infeasibleSteps > 20 && len(m.Conditions.Blocks) > 0 {
		return m.restart(gaveUp)
	}
	// In these coordinates a move is as long as it is in the scale of the place.
	for i, x := range m.at.z {
		m.work[i] = math.Asinh(x / m.units[i])
	}
	if m.progress.stalled(max(residual, m.violation), m.work, krylov.Norm, 60+20*m.history.attempts) {
		if m.progress.reach < 0.02 {
			return m.restart(stuck)
		}
		return m.restart(circled)
	}
	stop := m.move(s, slope)
	if hasBarrier && m.barrier <= finalBarrier && !m.finishing && !m.linear && m.Sparsity.Found() && m.penalty.sets == nil && m.planned < 0.05 {
		m.finishing, m.warm = true, m.finish(s)
	}
	return stop
}
