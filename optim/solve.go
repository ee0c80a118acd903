package optim

import (
	"context"
	"errors"
	"fmt"

	"github.com/nashgan/nashgan/optim/internal/solve"
)

// Solve searches from z0 for a strict local Nash point. It never changes z0. nil settings mean the defaults.
//
// Finding none is no error: Result.Stop says why the search ended, and
// Result.Certificate what its point is. An error means bad arguments, a failing
// game or a cancelled search; with the last two, the Result holds the last good point.
// A [Stochastic] game is solved on the batch that it holds.
func Solve(ctx context.Context, g Game, z0 []float64, s *Settings) (*Result, error) {
	state, err := newSharedState(g, z0, s)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	p, settings, err := newProblem(ctx, state.game, state.start, state.settings)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	p.SharedState = state.k > 0
	if settings.Rule != "" {
		return nil, fmt.Errorf("optim: the setting Rule is for an Optimizer; give Solve a Method, one of %q", solve.Names())
	}
	options := solve.Options{
		Method: string(settings.Method), MaxIterations: settings.MaxIterations,
		AcceptDegenerate: settings.AcceptDegenerate, AcceptMinimax: settings.AcceptMinimax, Callback: settings.Callback, Multipliers: settings.Multipliers,
	}
	if settings.Method != "" {
		// The default methods have none, and listing them takes as long as a step of a small game.
		options.Constants = settings.constants()
	}
	if err := options.Check(p); err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	r := solve.Run(p, state.start, options)
	p.Fail(state.merge(r, p.Tolerance))
	if err = p.Err; err == nil {
		return r, nil
	}
	if r.Stop == Failed && errors.Is(err, ErrNotFinite) {
		cure := "keep to its domain with a Set"
		if p.Set != nil {
			cure = "narrow the set to where the game is finite"
		}
		err = fmt.Errorf("%w; check the game near the Result's Z with CheckDerivatives, or %s", err, cure)
	}
	return r, fmt.Errorf("optim: after %d iterations: %w", r.Iterations, err)
}

// Stop says why [Solve] ended. What its last point is, the Certificate says.
type Stop = solve.Stop

const (
	// Failed means that the game or the set gave an error or a NaN. It comes with an error.
	Failed = solve.Failed
	// Solved means a strict Nash point, or another kind that the settings accept.
	Solved = solve.Solved
	// Stationary means that the method came to rest at a point that isn't accepted.
	Stationary = solve.Stationary
	// Exhausted means that the default method started again several times and found no point that is accepted.
	Exhausted = solve.Exhausted
	// IterationLimit means that MaxIterations ran out.
	IterationLimit = solve.IterationLimit
	// Stalled means that the steps became too short to move a point that isn't critical.
	Stalled = solve.Stalled
	// Diverged means that the point ran off towards infinity.
	Diverged = solve.Diverged
	// Cancelled means that the context or the callback ended the search. It comes with their error.
	Cancelled = solve.Cancelled
	// Infeasible means that no point was found that meets the constraints. Z violates them least.
	// That is a proof only if they are convex.
	Infeasible = solve.Infeasible
	// Unbounded means that a player gains without limit by moving alone, in a game
	// with conditions or one said to be ConvexConcave. Any other search that runs off ends as Diverged.
	Unbounded = solve.Unbounded
	// Circling means that the players keep answering each other's moves, and ω has stopped falling, from several starts.
	// The game may have no pure Nash point.
	Circling = solve.Circling
)

// Result is the end of a search: its point Z, why it came to a Stop, and the point's Certificate. [solve.Result] describes all its fields.
type Result = solve.Result

// Iteration is what a callback learns after each move: its Number, Z, F and OmegaNorm. See [solve.Iteration].
type Iteration = solve.Iteration
