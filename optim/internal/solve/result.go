package solve

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// Stop says why a search ended. Package optim explains each reason.
type Stop int

// The reasons to stop. running is what a step returns to go on.
const (
	Failed Stop = iota
	Solved
	Stationary
	Exhausted
	IterationLimit
	Stalled
	Diverged
	Cancelled
	Infeasible
	Unbounded
	Circling
	running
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
	Certificate certify.Certificate
	// Multipliers and Violation are the Certificate's, for the conditions that the game is subject to.
	Multipliers certify.Multipliers
	Violation   float64
	// Iterations counts the moves, and Gradients and Products the calls of Grad and HessVec, the certificate's included.
	Iterations, Gradients, Products int
	// MatrixFree means that the steps used Krylov solvers, and didn't form J.
	// For DND and its kin it also means E = min(λ₀, ‖ω‖)·I, since Gershgorin's E needs the entries.
	MatrixFree bool

	sparse bool
	advice string
}

// String says why the search ended, and what it found.
func (r *Result) String() string {
	algebra := "dense"
	if r.MatrixFree {
		algebra = "matrix-free"
	} else if r.sparse {
		algebra = "sparse"
	}
	return fmt.Sprintf("%v after %d iterations (%s); %v%s", r.Stop, r.Iterations, algebra, r.Certificate, r.advice)
}

// result describes a search that has ended so. After a failure there is no certificate.
func (s *solver) result(stop Stop) *Result {
	c := s.judge()
	switch {
	case s.Err != nil:
		if s.Ctx.Err() != nil {
			stop = Cancelled
		} else if stop != Cancelled {
			stop = Failed
		}
		nan := math.NaN()
		c = certify.Certificate{OmegaNorm: nan, Distance: nan, LambdaX: nan, LambdaY: nan, Violation: nan}
	case stop != Diverged && stop != Unbounded && stop != Infeasible && s.accepts(c):
		stop = Solved
	}
	return &Result{
		Z: s.z, Stop: stop, Certificate: c, Multipliers: c.Multipliers, Violation: c.Violation,
		Iterations: s.iterations, Gradients: s.Gradients, Products: s.Products, MatrixFree: s.matrixFree, sparse: s.Method == "interior" && s.Sparsity.Found(), advice: s.advice(stop, c),
	}
}

// advice says what a stop suggests, or names the setting that would accept the point.
func (s *solver) advice(stop Stop, c certify.Certificate) string {
	switch {
	case stop == Solved || s.SkipCurvature:
	case stop == Unbounded:
		return fmt.Sprintf("; %s gains without limit, so its problem is unbounded or, if its variables are multipliers, the other's is infeasible", s.runner)
	case stop == Diverged:
		runner := field.X
		if floats.Norm(s.z[s.NX:], 2) > floats.Norm(s.z[:s.NX], 2) {
			runner = field.Y
		}
		return fmt.Sprintf("; %s's variables keep growing: it may have no best move, or the players may drive each other out; bound them with a Set, or start nearer", runner)
	case stop == Stalled && len(s.Conditions.Blocks) > 0:
		return "; the active constraints may be too degenerate there to have multipliers"
	case c.Verdict == certify.Degenerate:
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
