package optim

import (
	"testing"

	"github.com/nashgan/nashgan/optim/internal/solve"
)

// Solve converts one kind of Stop to the other by number, so a list that slipped would give the wrong reason without a word.
func TestEachStopHasTheSolversNumber(t *testing.T) {
	for public, private := range map[Stop]solve.Stop{
		Failed: solve.Failed, Solved: solve.Solved, Stationary: solve.Stationary, Exhausted: solve.Exhausted,
		IterationLimit: solve.IterationLimit, Stalled: solve.Stalled, Diverged: solve.Diverged, Cancelled: solve.Cancelled,
		Infeasible: solve.Infeasible, Unbounded: solve.Unbounded, Circling: solve.Circling,
	} {
		if Stop(private) != public {
			t.Errorf("the solver's stop for %q is reported as %q", public, Stop(private))
		}
	}
}
