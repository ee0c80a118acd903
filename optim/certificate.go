package optim

import (
	"context"
	"fmt"

	"github.com/nashgan/nashgan/optim/internal/certify"
)

// Verdict says what kind of point a [Certificate] is about.
type Verdict = certify.Verdict

const (
	// NotCritical means that no point with ω = 0 is within the tolerance.
	NotCritical = certify.NotCritical
	// StrictNash means a critical point with λx > 0 and λy < 0.
	StrictNash = certify.StrictNash
	// NotNash means a critical point where a player's curvature is wrong.
	NotNash = certify.NotNash
	// Degenerate means a critical point whose curvature proves nothing either way, as in bilinear games.
	Degenerate = certify.Degenerate
)

// Certificate is a verdict on a point, with the figures behind it. [certify.Certificate] describes its fields.
type Certificate = certify.Certificate

// Multipliers has those of SubjectToX, SubjectToY and SubjectTo in its fields X, Y and Shared. See [certify.Multipliers].
type Multipliers = certify.Multipliers

// Progress is what a certificate reports as it works: its Stage, and the Products so far. See [certify.Progress].
type Progress = certify.Progress

// Check says what z is, from ω and the curvature there. The verdict allows for the scale of f
// and for the units of each variable. It reads the sets, the conditions, Dynamics,
// Tolerance, MatrixFree, Seed, ConvexConcave, SkipCertificate and Progress from s.
//
// Up to 512 variables the eigenvalues are dense and exact. Above that they come from Lanczos,
// and a point is StrictNash only if the chance of a miss is below 1e-6; up to 2,000, dense algebra
// takes over where Lanczos can't tell. A sparse game with conditions is factorised instead, at any size.
// A [Stochastic] game is judged on the batch that it holds.
//
// It tests the derivatives against differences (see Certificate.WrongProducts). A critical point
// whose gradients don't match their values is an error. In float32 it tests only near a critical point.
//
// A variable whose solution is exactly 0 has no size to be measured by. It is critical within Tolerance of 0,
// or less if its set is narrow, or if f is far stiffer in it than in other variables or than 10⁶. Only there does the scale
// of f count, and only against a point. A probability below Tolerance counts as 0, unless its slope would raise it above that.
func Check(g Game, z []float64, s *Settings) (Certificate, error) {
	return CheckContext(context.Background(), g, z, s)
}

// CheckContext is [Check], but gives up with ctx's error once that is done.
func CheckContext(ctx context.Context, g Game, z []float64, s *Settings) (Certificate, error) {
	state, err := newSharedState(g, z, s)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	p, _, err := newProblem(ctx, state.game, state.start, state.settings)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	p.SharedState = state.k > 0
	c := p.Check(state.start)
	state.mergeDirection(&c)
	if p.Err != nil {
		return Certificate{}, fmt.Errorf("optim: checking the point: %w", p.Err)
	}
	return c, nil
}
