package optim

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// restDetector tells when a method without a stop of its own has arrived. A short
// step would show neither that ω is small nor that the point is Nash.
type restDetector struct {
	*solver
	// threshold is the residual at which to certify next.
	threshold float64
}

func (r *restDetector) check() (bool, error) {
	residual, err := r.residual()
	if err != nil || residual > cmp.Or(r.settings.OmegaTolerance, math.Inf(1)) {
		return false, err
	}
	if residual > r.threshold {
		// The method may have left for another point, which deserves a look in its turn.
		r.threshold = max(r.threshold, residual*1e-4)
		return false, nil
	}
	c, err := r.judge()
	if r.threshold = residual / 4; c.Verdict == NotCritical {
		r.threshold = residual * min(0.5, max(1e-3, r.tolerance()*(1+floats.Norm(r.z, 2))/c.Distance))
	}
	if r.method.leaves && (c.Verdict == NotNash || c.Verdict == NotCritical && (c.LambdaX < 0 || c.LambdaY > 0)) && !r.accepts(c) {
		return false, err
	}
	return c.Verdict != NotCritical || r.settings.OmegaTolerance > 0, err
}
