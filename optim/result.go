package optim

import (
	"fmt"

	"github.com/nashgan/nashgan/optim/internal/solve"
)

// Stop says why [Solve] ended. What its last point is, the Certificate says.
type Stop int

const (
	// Failed means that the game or the set gave an error or a NaN. It comes with an error.
	Failed = Stop(solve.Failed)
	// Solved means a strict Nash point, or another kind that the settings accept.
	Solved = Stop(solve.Solved)
	// Stationary means that the method came to rest at a point that isn't accepted.
	Stationary = Stop(solve.Stationary)
	// Exhausted means that the default method started again several times and found no point that is accepted.
	Exhausted = Stop(solve.Exhausted)
	// IterationLimit means that MaxIterations ran out.
	IterationLimit = Stop(solve.IterationLimit)
	// Stalled means that the steps became too short to move a point that isn't critical.
	Stalled = Stop(solve.Stalled)
	// Diverged means that the point ran off towards infinity.
	Diverged = Stop(solve.Diverged)
	// Cancelled means that the context or the callback ended the search. It comes with their error.
	Cancelled = Stop(solve.Cancelled)
	// Infeasible means that no point was found that meets the constraints. Z violates them least.
	// That is a proof only if they are convex.
	Infeasible = Stop(solve.Infeasible)
	// Unbounded means that a player gains without limit by moving alone, in a game
	// with conditions or one said to be ConvexConcave. Any other search that runs off ends as Diverged.
	Unbounded = Stop(solve.Unbounded)
	// Circling means that the players keep answering each other's moves, and ω has stopped falling, from several starts.
	// The game may have no pure Nash point.
	Circling = Stop(solve.Circling)
)

// String returns the reason in a few words.
func (s Stop) String() string {
	if s < Failed || s > Circling {
		return fmt.Sprintf("Stop(%d)", int(s))
	}
	return [...]string{
		"failed", "solved", "came to rest without a certified Nash point", "found no strict Nash point from several starts",
		"reached the iteration limit", "stalled", "diverged", "cancelled",
		"infeasible", "unbounded", "circling, with no Nash point in sight",
	}[s]
}

// Result is the end of a search.
type Result struct {
	// Z is the last good point. If the default method found no Nash point, it is a critical point that it met, if it met one.
	Z           []float64
	Stop        Stop
	Certificate Certificate
	// Multipliers and Violation are the Certificate's, for the conditions that the game is subject to.
	Multipliers Multipliers
	Violation   float64
	// Iterations counts the moves, and Gradients and Products the calls of Grad and HessVec, the certificate's included.
	Iterations, Gradients, Products int
	// MatrixFree means that the steps used Krylov solvers, and didn't form J.
	// For DND and its kin it also means E = min(λ₀, ‖ω‖)·I, since Gershgorin's E needs the entries.
	MatrixFree bool

	// runner is the player that ran off.
	runner string
}

// String says why the search ended, and what it found.
func (r *Result) String() string {
	algebra := "dense"
	if r.MatrixFree {
		algebra = "matrix-free"
	}
	return fmt.Sprintf("%v after %d iterations (%s); %v%s", r.Stop, r.Iterations, algebra, r.Certificate, r.advice())
}

// advice says what a stop suggests, or names the setting that would accept the point.
func (r *Result) advice() string {
	switch c := r.Certificate; {
	case r.Stop == Solved || c.skipped:
	case r.Stop == Unbounded && r.runner != "":
		return fmt.Sprintf("; %s gains without limit, so its problem is unbounded or, if its variables are multipliers, the other's is infeasible", r.runner)
	case r.Stop == Diverged && r.runner != "":
		return fmt.Sprintf("; %s's variables keep growing: it may have no best move, or the players may drive each other out; bound them with a Set, or start nearer", r.runner)
	case r.Stop == Stalled && c.hasConditions():
		return "; the active constraints may be too degenerate there to have multipliers"
	case c.Verdict == Degenerate:
		return "; set AcceptDegenerate to take such a point as solved, or ConvexConcave if the game is, as a matrix game or a linear program is"
	case c.LocalMinimax:
		return "; set AcceptMinimax to take it as solved"
	}
	return ""
}

// Iteration is what a callback learns after each move.
type Iteration struct {
	// Number counts from 1.
	Number int
	// Z is the solver's own slice: copy it to keep it.
	Z []float64
	// F is f(Z), and OmegaNorm is ‖ω‖, or under constraints ‖z − Π(z − ω)‖.
	F, OmegaNorm float64
}
