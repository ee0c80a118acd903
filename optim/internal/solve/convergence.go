package solve

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
)

// convergenceTest serves the methods that have none of their own. A short step would show neither
// that ω is small nor that the point is Nash, so it asks for a certificate as the residual falls.
type convergenceTest struct {
	*solver
	// threshold is the residual at which to certify next.
	threshold      float64
	omegaTolerance float64
}

func newConvergenceTest(s *solver) *convergenceTest {
	return &convergenceTest{s, math.Inf(1), s.Constants.Float("OmegaTolerance", 0)}
}

func (t *convergenceTest) passes() bool {
	residual := t.residual()
	if residual > cmp.Or(t.omegaTolerance, math.Inf(1)) {
		return false
	}
	if residual > t.threshold {
		// The method may have left for another point, which deserves a look in its turn.
		t.threshold = max(t.threshold, residual*1e-4)
		return false
	}
	c := t.judge()
	if t.threshold = residual / 4; c.Verdict == certify.NotCritical {
		t.threshold = residual * min(0.5, max(1e-3, t.Tolerance*(1+floats.Norm(t.z, 2))/c.Distance))
	}
	if t.method.leaves && (c.Verdict == certify.NotNash || c.Verdict == certify.NotCritical && certify.HasWrongCurvature(c)) && !t.accepts(c) {
		return false
	}
	return c.Verdict != certify.NotCritical || t.omegaTolerance > 0
}

// progress tells when an attempt has stopped getting anywhere.
type progress struct {
	// lowest is the residual that was reached at anchor, idle steps ago.
	lowest       float64
	anchor, last []float64
	idle         int
	// path is the length of the steps since then, and reach is how far from anchor they have led.
	path, reach float64
}

// stalled takes the next point, and reports whether the residual hasn't halved in patience steps or in several laps.
func (p *progress) stalled(residual float64, z []float64, length func([]float64) float64, patience int) bool {
	if p.idle++; p.anchor == nil || residual < p.lowest/2 {
		*p = progress{lowest: residual, anchor: append(p.anchor[:0], z...), last: append(p.last[:0], z...)}
	}
	p.path += length(floats.SubTo(p.last, z, p.last))
	p.reach = max(p.reach, length(floats.SubTo(p.last, z, p.anchor)))
	copy(p.last, z)
	// A circle's path is π times its reach. With more variables, a search may wander for longer and still arrive.
	return p.idle > patience || p.idle > 25 && p.path > float64(2+len(z))*p.reach
}
