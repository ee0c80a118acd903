package optim

import (
	"errors"

	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/krylov"
)

const (
	// shiftFactor is κ. At 2 the shift mirrors a player's most wrong eigenvalue.
	shiftFactor = 2
	// maxAttempts counts the first start and the restarts.
	maxAttempts = 12
	// maxDegenerate is how often a search may end at a degenerate point before that is its answer.
	maxDegenerate = 3
	// maxUnsolved is how often one step may fail to solve its model before the attempt ends.
	maxUnsolved = 6
	// circlingAfter is the number of steps without progress after which to look for a cycle.
	circlingAfter = 10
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
	// trust is Δ, and ceiling is what it may grow to.
	trust, ceiling float64
	// arrived means that the last step was short enough for a check; nextCheck is how short the next must be.
	arrived   bool
	nextCheck float64
	// lowestPull was reached idle steps ago.
	lowestPull float64
	idle       int
	// travelled is the length of the steps since the milestone.
	milestone []float64
	travelled float64
	// steepest is the largest ‖J‖ so far, at a point of norm steepestAt.
	steepest, steepestAt float64
	// traps are the points that were left along wrong curvature.
	traps []trap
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
	m.attempt = attempt{trust: m.size() / 2, ceiling: math.Inf(1), nextCheck: math.Inf(1), lowestPull: math.Inf(1)}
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
		if c.Verdict != NotCritical || pull == 0 {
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
	if lost, outwards := m.lost(pull, norm); lost {
		return m.restart(outwards)
	}
	if err := m.curvature.refresh(); err != nil {
		return Failed, err
	}

	lowest := []float64{m.curvature.lowest[playerX].value, m.curvature.lowest[playerY].value}
	if m.polishing {
		clear(lowest)
	}
	worst := player(floats.MinIdx(lowest))
	// A local minimax point has x's curvature wrong, and the shifted step converges to it.
	wrong := lowest[worst] < -math.Sqrt(m.precision)*norm && !(m.settings.AcceptMinimax && lowest[playerY] >= 0)
	for tries, unsolved := 0, 0; tries < maxBacktracks && unsolved < maxUnsolved; tries++ {
		m.shift = shifts(lowest, pull/m.trust, shiftFactor)
		found, err := m.solve(norm)
		if err != nil {
			return Failed, err
		}
		if m.system.struggled && !m.settings.MatrixFree && m.n <= checkDenseLimit {
			m.formJacobians()
			return m.step()
		}
		if !found {
			// As the shifts grow, the step becomes a projected gradient step, which can always be found.
			m.trust, unsolved = m.trust/8, unsolved+1
			continue
		}
		length := floats.Distance(m.trial, m.z, 2)
		if wrong && tries == 0 && length < 0.02*min(m.trust, m.size()) {
			direction := m.scratch()
			copy(m.part(direction, worst), m.curvature.lowest[worst].vector)
			return m.escape(direction)
		}
		if taken, err := m.try(length); err != nil || taken {
			return running, err
		}
	}
	return m.restart(false)
}

// try moves to the trial point if the model predicted it well enough, and adapts the trust radius.
func (m *shifted) try(planned float64) (taken bool, err error) {
	if err := m.evaluateOrBacktrack(); err != nil {
		return false, err
	}
	length, tolerance := floats.Distance(m.trial, m.z, 2), m.tolerance(m.z)
	// So near the end, rounding would be all that a prediction misses.
	if length > tolerance {
		surprise, err := m.surprise()
		switch {
		case err != nil:
			return false, err
		case !(surprise <= 1):
			m.trust = min(m.trust, length) / 2
			return false, nil
		case surprise > 0.5:
			m.trust = min(m.trust/2, 2*length)
		case surprise < 0.25:
			m.trust = min(2*m.trust, m.ceiling, 1e6*m.size())
		}
	}
	if planned > tolerance {
		m.nextCheck = math.Inf(1)
	}
	if m.arrived = planned <= min(tolerance, m.nextCheck); m.arrived {
		m.nextCheck = planned / 4
	}
	m.travelled += length
	revisited := !m.elsewhere
	m.accept()
	m.elsewhere = revisited
	return true, nil
}

// lost reports whether this attempt leads nowhere, and whether that is by running outwards.
func (m *shifted) lost(pull, norm float64) (lost, outwards bool) {
	if m.idle++; pull < m.lowestPull/2 {
		m.lowestPull, m.idle, m.ceiling = pull, 0, 2*m.ceiling
	} else if m.idle%circlingAfter == 0 && m.travelled > 3*floats.Distance(m.z, m.milestone, 2) {
		// Well-predicted steps can still go round in circles. Shorter ones follow the flow of ω, which damps that.
		m.ceiling = min(m.ceiling, m.travelled/circlingAfter) / 2
		m.trust = min(m.trust, m.ceiling)
	}
	if m.idle%circlingAfter == 0 {
		m.milestone, m.travelled = append(m.milestone[:0], m.z...), 0
	}
	if norm >= m.steepest {
		m.steepest, m.steepestAt = norm, m.size()
	}
	if m.size() > divergence*(1+floats.Norm(m.start, 2)) {
		m.divergences++
		return true, true
	}
	// Each attempt is more patient than the last, in case the way really is that flat or that long.
	flat := norm < m.steepest*math.Pow(1e-5, 1+float64(m.attempts-1)/4) && m.size() > m.steepestAt
	return flat || m.idle > 30+20*m.attempts, flat
}

// settle decides what to do at a critical point.
func (m *shifted) settle(c Certificate) (Stop, error) {
	switch {
	case m.accepts(c):
		return Solved, nil
	case c.FirstOrderOnly:
		return Stationary, nil
	case m.polishing:
		return Exhausted, nil
	case c.Verdict == NotNash:
		if m.fallback == nil {
			m.fallback = slices.Clone(m.z)
		}
		return m.escape(c.Direction)
	case c.Verdict == Degenerate:
		m.degenerates++
		m.fallback = slices.Clone(m.z)
	}
	return m.restart(true)
}

// escape lets a player follow its wrong curvature, to the better side and as far as it
// gains. Each time that the search comes back, it goes twice as far, on the other side.
func (m *shifted) escape(direction []float64) (Stop, error) {
	m.lastTrap = slices.Clone(m.z)
	var best struct{ distance, gain float64 }
	for _, side := range [...]float64{1, -1} {
		distance, gain, err := m.follow(direction, side)
		if err != nil {
			return Failed, err
		}
		if gain > best.gain {
			best.distance, best.gain = distance, gain
		}
	}
	returns := 0
	for _, t := range m.traps {
		if floats.Distance(t.at, m.z, 2) < t.distance/4 {
			returns++
		}
	}
	if best.gain == 0 || returns > maxReturns {
		return m.restart(false)
	}
	// Only the latest are kept, so that memory stays in proportion to the game.
	m.traps = append(m.traps[max(0, len(m.traps)-2*maxReturns):], trap{m.lastTrap, math.Abs(best.distance)})
	distance := best.distance * math.Pow(-2, float64(returns))
	m.trust, m.lowestPull, m.arrived, m.nextCheck = math.Abs(distance)/2, math.Inf(1), false, math.Inf(1)
	floats.AddScaledTo(m.trial, m.z, distance, direction)
	return m.jump()
}

// follow doubles a move along side·direction for as long as the mover gains. It
// adds up the gain from the slopes, since a game may know its gradient alone.
func (m *shifted) follow(direction []float64, side float64) (distance, gain float64, err error) {
	slope, sum, last := side*floats.Dot(m.omegaAtZ, direction), 0.0, 0.0
	for reach := m.tolerance(m.z) * 16; reach <= 2*m.size(); reach *= 2 {
		if err := project(m.set, floats.AddScaledTo(m.trial, m.z, side*reach, direction)); err != nil {
			return 0, 0, err
		}
		if err := m.evaluate(); errors.Is(err, ErrNotFinite) {
			break
		} else if err != nil {
			return 0, 0, err
		}
		moved := side * floats.Dot(floats.SubTo(m.work, m.trial, m.z), direction)
		next := side * floats.Dot(m.omegaAtTrial, direction)
		sum, slope, last = sum-(moved-last)*(slope+next)/2, next, moved
		if sum > gain {
			distance, gain = side*reach, sum
		} else if gain > 0 {
			break
		}
	}
	return distance, gain, nil
}

// jump moves to the trial point, or as near to it as the set and the game allow.
func (m *shifted) jump() (Stop, error) {
	err := project(m.set, m.trial)
	if err == nil {
		err = m.evaluateOrBacktrack()
	}
	if err != nil {
		return Failed, err
	}
	m.accept()
	return running, nil
}

// restart begins again at a random point: near the first start, or nearer the origin if the last attempt ran outwards.
func (m *shifted) restart(nearerIn bool) (Stop, error) {
	if m.polishing || m.attempts == maxAttempts || m.degenerates == maxDegenerate || m.divergences == maxDegenerate {
		return m.giveUp()
	}
	if nearerIn {
		floats.Scale(0.5, m.centre)
	}
	m.noise.Normal(m.trial)
	krylov.Normalise(m.trial)
	floats.AddScaledTo(m.trial, m.centre, (1+floats.Norm(m.centre, 2))*(0.5+float64(m.attempts)/4), m.trial)
	stop, err := m.jump()
	m.startAttempt()
	return stop, err
}

func (m *shifted) giveUp() (Stop, error) {
	switch {
	case m.fallback != nil:
		if copy(m.trial, m.fallback); !slices.Equal(m.trial, m.z) {
			if _, err := m.jump(); err != nil {
				return Failed, err
			}
		}
	case m.lastTrap != nil && !m.polishing:
		copy(m.trial, m.lastTrap)
		stop, err := m.jump()
		m.polishing = true
		m.startAttempt()
		return stop, err
	case m.divergences > 0:
		return Diverged, nil
	}
	return Exhausted, nil
}
