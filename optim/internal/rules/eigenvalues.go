package rules

import (
	"slices"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// trackEigenvalues prepares a search for λx and λy, which only the report reads. The
// step's own search finds the eigenvalues of the preconditioned blocks, which are other numbers.
func (e *Env) trackEigenvalues(l lanczos) {
	tracker := field.NewTracker(e.field, e.field.OwnBlocks(), l.steps, e.constants.Seed())
	e.eigenvalues = curvature{l, tracker, e.state.Vector("second.lowest", 2), e.state.Optional("second.eigenvectors", e.field.N)}
}

// reportEigenvalues puts λx and λy into the report. When they are due, it measures them at the z of the last gradient.
func (e *Env) reportEigenvalues() {
	// A state that was saved without the eigenvectors has no eigenvalues in second.lowest either.
	c := e.eigenvalues
	if c.isDue(e.step) || !slices.ContainsFunc(c.vectors.Values, func(v float64) bool { return v != 0 }) {
		c.refresh(e.step)
	}
	c.report(e)
}
