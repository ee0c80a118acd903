package optim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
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
)

// shifted is the default method. Its step solves the model with shifts
// ‖ω‖/Δ + κ·(wrong curvature), which bounds the step by the trust radius Δ and
// becomes Newton's near a Nash point. That step alone can settle on a point that
// isn't Nash, circle, or run off to where f is flat: escapes and restarts are for those.
type shifted struct {
	*model
	curvature *curvatures
	attempt

	attempts, degenerates, divergences int
	// centre is what restarts are drawn around.
	centre []float64
	// fallback is the best critical point so far, which is the answer if no Nash point turns up.
	fallback []float64
	// lastTrap stands in for it if there is none. Then a last attempt, polishing, finds the critical point beside it.
	lastTrap  []float64
	polishing bool
}

// attempt is what a restart forgets.
type attempt struct {
	// trust is Δ.
	trust float64
	// arrived means that the last step was short enough for a check; nextCheck is how short the next must be.
	arrived     bool
	nextCheck   float64
	secondLooks int
	// lowestPull was reached idle steps ago.
	lowestPull float64
	idle       int
	// steepest is the largest ‖J‖ so far. fade follows the steps that run out to where f is flat, and retreats counts the ways back.
	steepest float64
	fade     fade
	retreats int
	// traps are the points that were left along wrong curvature.
	traps []trap
}

// fade is a run of steps that lead outwards and stay long, while the pull and the curvature along them keep falling.
type fade struct {
	from                    []float64
	steps                   int
	length, pull, curvature float64
}

type trap struct {
	at       []float64
	distance float64
}

func newShifted(s *solver) stepper {
	m := &shifted{model: s.newModel(), centre: slices.Clone(s.start)}
	m.curvature = s.newCurvatures(m.blocks())
	m.startAttempt()
	return m.step
}

// formJacobians turns to dense algebra, for a game of middling size that is too ill-conditioned for GMRES.
func (m *shifted) formJacobians() {
	m.matrixFree, m.jac = false, nil
	m.model = m.newModel()
	m.curvature = m.newCurvatures(m.blocks())
}

func (m *shifted) size() float64 { return 1 + floats.Norm(m.z, 2) }

func (m *shifted) startAttempt() {
	m.attempts++
	m.attempt = attempt{trust: m.size() / 2, nextCheck: math.Inf(1), lowestPull: math.Inf(1)}
}

func (m *shifted) step() (Stop, error) {
	pull, err := m.press()
	if err != nil {
		return Failed, err
	}
	if m.arrived || pull == 0 {
		c, err := m.judge()
		if err != nil {
			return Failed, err
		}
		// A few more steps may settle a curvature that still changes.
		if c.Verdict == Degenerate && !c.FirstOrderOnly && !m.accepts(c) && pull > 0 && m.secondLooks < maxSecondLooks {
			m.secondLooks, m.nextCheck = m.secondLooks+1, math.Inf(1)
		} else if c.Verdict != NotCritical || pull == 0 {
			return m.settle(c)
		}
	}
	if err := m.linearize(); err != nil {
		return Failed, err
	}
	norm, err := m.jac.norm(m.noise, 2)
	if err != nil {
		return Failed, err
	}
	m.steepest = max(m.steepest, norm)
	switch {
	case m.hasRunOff(m.z):
		m.divergences++
		return m.restart(true)
	// Each attempt is more patient than the last, in case the way really is that flat or that long.
	case m.fade.steps >= 4 && m.fade.curvature < m.steepest*math.Pow(1e-4, 1+float64(m.attempts-1)/3):
		return m.retreat()
	case m.idleSteps(pull) > 30+20*m.attempts:
		return m.restart(false)
	}
	if err := m.curvature.refresh(); err != nil {
		return Failed, err
	}

	lowest := []float64{m.curvature.lowest[field.X].value, m.curvature.lowest[field.Y].value}
	if m.polishing {
		clear(lowest)
	}
	worst := field.Player(floats.MinIdx(lowest))
	// A local minimax point has x's curvature wrong, and the shifted step converges to it.
	wrong := lowest[worst] < -math.Sqrt(m.Precision)*norm && !(m.settings.AcceptMinimax && lowest[field.Y] >= 0)
	for tries, unsolved := 0, 0; tries < maxBacktracks && unsolved < maxUnsolved; tries++ {
		m.shift = field.Shifts(lowest, pull/m.trust, shiftFactor)
		found, err := m.solve(norm)
		if err != nil {
			return Failed, err
		}
		if m.system.struggled && !m.settings.MatrixFree && m.N <= checkDenseLimit {
			m.formJacobians()
			return m.step()
		}
		if !found {
			// As the shifts grow, the step becomes a projected gradient step, which can always be found.
			m.trust, unsolved = m.trust/8, unsolved+1
			continue
		}
		step := floats.SubTo(m.work, m.trial, m.z)
		if wrong && tries == 0 && max(floats.Norm(step, 2)/m.trust, relativeLength(step, m.z)) < shortStep {
			direction := m.Scratch()
			copy(m.Part(direction, worst), m.curvature.lowest[worst].vector)
			return m.escape(direction)
		}
		if taken, err := m.try(); err != nil || taken {
			return running, err
		}
	}
	return m.restart(false)
}

// try moves to the trial point if the model predicted it well enough, and adapts the trust radius.
func (m *shifted) try() (taken bool, err error) {
	planned, tolerance := relativeLength(floats.SubTo(m.work, m.trial, m.z), m.z), m.tolerance()
	if err := m.evaluateOrBacktrack(); err != nil {
		return false, err
	}
	length := floats.Norm(floats.SubTo(m.work, m.trial, m.z), 2)
	// So near the end, rounding would be all that a prediction misses.
	if relativeLength(m.work, m.z) > tolerance {
		surprise, err := m.surprise()
		switch {
		case err != nil:
			return false, err
		case !(surprise <= 1):
			m.trust = min(m.trust, length) / 2
			return false, nil
		case surprise > 0.5:
			m.trust = min(m.trust/2, 2*length)
		case surprise < 0.01:
			m.trust = min(4*m.trust, 1e6*m.size())
		case surprise < 0.25:
			m.trust = min(2*m.trust, 1e6*m.size())
		}
	}
	if planned > tolerance {
		m.nextCheck = math.Inf(1)
	}
	if m.arrived = planned <= min(tolerance, m.nextCheck); m.arrived {
		m.nextCheck = planned / 4
	}
	m.trackFade(length)
	// A matrix-free surprise takes the game back to the old point.
	wentBack := !m.elsewhere
	m.accept()
	m.elsewhere = wentBack
	return true, nil
}
