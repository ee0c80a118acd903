package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

const (
	// shiftFactor is κ. At 2 the shift mirrors a player's most wrong eigenvalue.
	shiftFactor = 2
	// shortStep is the share of Δ, and of the point, below which a step with wrong curvature means a trap.
	shortStep = 0.05
	// maxAttempts counts the first start and the restarts.
	maxAttempts = 12
	// maxDeadEnds is how often a search may end at a degenerate point, or diverge, before that is its answer.
	maxDeadEnds = 3
	// maxUnsolved is how often one step may fail to solve its model before the attempt ends.
	maxUnsolved = 6
	// maxSecondLooks is how often an attempt steps on from a degenerate point.
	maxSecondLooks = 4
	// maxReturns is how often an attempt may come back to a point that it has left.
	maxReturns = 4
	// maxReversals is how often an attempt may escape along a line that it has used before. More is a chase.
	maxReversals = 12
)

// shifted is the default method, a trust-region Newton method for the variational inequality of ω on the Set. It is
// ours, after Levenberg and Marquardt's. Its step solves the model with shifts ‖ω‖/Δ + κ·(wrong curvature), which
// bounds the step by the trust radius Δ and becomes Newton's near a Nash point. That step alone can settle on a
// point that isn't Nash, circle, or run off to where f is flat: escapes and restarts are for those.
type shifted struct {
	*model
	curvature *curvatures
	attempt

	attempts, degenerates, divergences, circles, chases int
	// centre is what restarts are drawn around.
	centre []float64
	// fallback is the best critical point so far, which is the answer if no Nash point turns up.
	fallback []float64
	// lastTrap stands in for it if there is none. Then a last attempt, polishing, finds the critical point beside it.
	lastTrap  []float64
	polishing bool
	// unit is the largest scale. It is 1 unless the start is far out, or all the variables turn out to be tiny.
	unit float64
}

// attempt is what a restart forgets.
type attempt struct {
	// trust is Δ.
	trust float64
	steps int
	// arrived means that the last step was short enough for a check; nextCheck is how short the next must be.
	arrived     bool
	nextCheck   float64
	secondLooks int
	// unbalanced means that the last step's linear systems were slow to solve.
	unbalanced bool
	progress   progress
	// steepest is the largest ‖J‖ so far. fade follows the steps that run out to where f is flat, and retreats counts the ways back.
	steepest float64
	fade     fade
	retreats int
	// traps are the points that were left along wrong curvature.
	traps []trap
	// reversals counts the escapes along much the same line as a recent one.
	reversals int
}

// fade is a run of steps that lead outwards and stay long, while ω and the curvature along them keep falling.
type fade struct {
	from                    []float64
	steps                   int
	length, pull, curvature float64
}

type trap struct {
	at, direction []float64
	distance      float64
}

func newShifted(s *solver) stepper {
	m := &shifted{model: s.newMetric().newModel(), centre: slices.Clone(s.start), unit: 1}
	m.startAttempt()
	m.findEntropies()
	steps := trackingSteps
	if m.entropic != nil {
		// In Fisher's metric an entropy's curvature is one eigenvalue.
		steps /= 3
	}
	m.curvature = s.newCurvatures(m.blocks(), steps)
	return m.iterate
}

// formJacobians turns to dense algebra, for a game of middling size that is too ill-conditioned for GMRES.
func (m *shifted) formJacobians() Stop {
	entropic := m.entropic != nil
	if m.matrixFree, m.jac = false, nil; entropic {
		m.metric = m.newMetric()
	}
	m.model = m.newModel()
	m.curvature = m.newCurvatures(m.blocks(), trackingSteps)
	if !entropic {
		return m.iterate()
	}
	// Straight steps would take long to raise a probability that has become tiny.
	copy(m.trial, m.start)
	m.shorten(0.01)
	m.afterLeap(m.size() / 8)
	m.jump()
	return running
}

func (m *shifted) startAttempt() {
	m.attempts++
	m.attempt = attempt{trust: m.size() / 2, nextCheck: math.Inf(1)}
}

func (m *shifted) iterate() Stop {
	m.followEntropies()
	pull := m.findActiveSet()
	if m.arrived && pull > 0 && m.secondLooks < maxSecondLooks && m.gapIsLoose() {
		m.secondLooks, m.nextCheck = m.secondLooks+1, math.Inf(1)
	} else if m.arrived || pull == 0 {
		c := m.judge()
		// A few more steps may settle a curvature that still changes.
		if c.Verdict == certify.Degenerate && !c.FirstOrderOnly && !m.accepts(c) && pull > 0 && m.secondLooks < maxSecondLooks {
			m.secondLooks, m.nextCheck = m.secondLooks+1, math.Inf(1)
		} else if c.Verdict != certify.NotCritical || pull == 0 {
			return m.settle(c)
		}
	}
	m.linearize()
	pull = m.rescale(pull)
	norm := m.jac.Norm(m.N, m.weights, m.Noise, 2)
	m.steepest = max(m.steepest, norm)
	ahead := running
	if m.hasRunOff(m.z) {
		ahead = m.lookAhead()
		m.revisit()
	}
	switch {
	case ahead != running && m.ConvexConcave:
		return ahead
	case ahead != running:
		m.divergences++
		return m.restart(true)
	// Each attempt is more patient than the last, in case the way really is that flat or that long.
	case !m.restoring && m.fade.steps >= 4 && m.fade.curvature < m.steepest*math.Pow(1e-4, 1+float64(m.attempts-1)/3):
		return m.retreat()
	case m.progress.stalled(pull, m.z, m.metric.length, 30+20*m.attempts):
		m.circles++
		return m.restart(false)
	}
	lowest := []float64{0, 0}
	if !m.polishing && !m.ConvexConcave {
		// Where an entropy has outweighed all wrong curvature, it mostly goes on doing so.
		convex := m.entropic != nil && m.matrixFree && min(m.curvature.lowest[field.X].Value, m.curvature.lowest[field.Y].Value) > -math.Sqrt(m.Precision)*norm
		if !convex || m.steps%8 == 1 {
			m.curvature.refresh()
		}
		lowest[field.X], lowest[field.Y] = m.curvature.lowest[field.X].Value, m.curvature.lowest[field.Y].Value
	}
	return m.move(pull, norm, lowest)
}

// gapIsLoose reports whether a further step would be worth it for the bound on the duality gap, which is linear in the error.
func (m *shifted) gapIsLoose() bool {
	if !m.ConvexConcave {
		return false
	}
	gap := m.Set.Descent(m.z, m.omegaAtZ)
	return gap > m.Tolerance/100*largest(m.omegaAtZ) && !math.IsInf(gap, 0)
}

// move shrinks the trust radius until a step is taken.
func (m *shifted) move(pull, norm float64, lowest []float64) Stop {
	worst := field.Player(floats.MinIdx(lowest))
	// A local minimax point has x's curvature wrong, and the shifted step converges to it.
	wrong := lowest[worst] < -math.Sqrt(m.Precision)*norm && !(m.AcceptMinimax && lowest[field.Y] >= 0)
	for tries, unsolved := 0, 0; tries < maxBacktracks && unsolved < maxUnsolved && m.Err == nil; tries++ {
		m.shift = field.Shifts(lowest, pull/m.trust, shiftFactor)
		before := m.Products
		found := m.solve(norm)
		m.unbalanced = m.matrixFree && m.Products-before > 100
		if slow := m.struggles > 1 || m.entropic != nil && m.steps > 30; slow && !m.MatrixFree && m.N <= linear.DenseLimit {
			return m.formJacobians()
		}
		if !found {
			// As the shifts grow, the step becomes a projected gradient step, which can always be found.
			m.trust, unsolved = m.trust/8, unsolved+1
			continue
		}
		if wrong && tries == 0 && max(m.length(m.step)/m.trust, m.scaledLength(m.step)) < shortStep {
			direction := m.Scratch()
			floats.MulTo(m.Part(direction, worst), m.Part(m.scale, worst), m.curvature.lowest[worst].Vector)
			return m.escape(direction)
		}
		if m.try() {
			return running
		}
	}
	return m.restart(false)
}

// rescale equilibrates the variables, now and then, and returns the new length of pull.
// It keeps the old scales unless they are far off: a formed J needs them only for the shifts.
func (m *shifted) rescale(pull float64) float64 {
	// A point whose short step didn't make it critical may be tiny in every variable.
	size := floats.Norm(floats.DivTo(m.work, m.z, m.scale), math.Inf(1))
	tiny := m.arrived && m.secondLooks == 0 && size > 0 && size < 1e-3 && m.unit == 1
	// A ball's curvature counts with its multiplier, which may change by decades.
	round, every, slack := slices.ContainsFunc(m.Set, isRound), 16, 300.0
	if m.matrixFree && (round || m.weights != nil || m.unbalanced) {
		every, slack = 3, 10
	}
	if m.steps++; m.entropic != nil || !tiny && !m.unbalanced && m.steps%every != 1 {
		return pull
	}
	parts := []krylov.Map{m.jac.Mul}
	if round {
		parts = append(parts, m.boundaryCurvature)
	}
	scale := m.Equilibrate(nil, parts...)
	m.Set.Conform(scale)
	kept, unit := certify.Spread(floats.DivTo(m.work, scale, m.scale)) <= slack, m.unit
	if kept {
		copy(scale, m.scale)
	}
	floats.Scale(1/floats.Max(scale), scale)
	// A start far from the origin suggests that the variables are large.
	if start := largest(floats.DivTo(m.work, m.z, scale)); m.iterations == 0 && start > 100 {
		m.unit = start / 10
	} else if tiny {
		m.unit = size
	}
	if floats.Scale(m.unit, scale); kept && m.unit == unit {
		return pull
	}
	last := m.length(m.step)
	m.setScale(scale)
	if m.steps == 1 || tiny || last == 0 {
		m.trust = m.size() / 2
	} else {
		m.trust *= m.length(m.step) / last
	}
	rescaled := m.findActiveSet()
	m.progress.lowest, m.steepest, m.fade = m.progress.lowest*rescaled/pull, 0, fade{}
	return rescaled
}

func isRound(f convex.Placed) bool {
	_, isBall := f.Factor.(convex.Ball)
	return isBall
}

// try moves to the trial point if the model predicted it well enough, and adapts the trust radius.
func (m *shifted) try() (taken bool) {
	planned := m.relativeLength(floats.SubTo(m.work, m.trial, m.z))
	m.evaluateOrBacktrack()
	if floats.SubTo(m.work, m.trial, m.z); m.entropic == nil {
		copy(m.step, m.work)
	}
	length := m.length(m.step)
	// So near the end, rounding would be all that a prediction misses.
	if m.relativeLength(m.work) > m.Tolerance {
		surprise := m.surprise()
		switch {
		case !(surprise <= 1):
			m.trust = min(m.trust, length) / 2
			return false
		case surprise > 0.5:
			m.trust = min(m.trust/2, 2*length)
		case surprise < 0.01:
			m.trust = min(4*m.trust, 1e6*m.size())
		case surprise < 0.25:
			m.trust = min(2*m.trust, 1e6*m.size())
		}
	}
	if planned > m.Tolerance {
		m.nextCheck = math.Inf(1)
	}
	if m.arrived = planned <= min(m.Tolerance, m.nextCheck); m.arrived {
		m.nextCheck = planned / 4
	}
	m.trackFade(length)
	// A matrix-free surprise takes the game back to the old point.
	wentBack := !m.elsewhere
	m.accept()
	m.elsewhere = wentBack
	return true
}
