package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
)

// Equilibria is what [SolveMany] found.
type Equilibria struct {
	// Points lists the distinct points at which a search was Solved, those reached most often first.
	Points []Equilibrium
	// Results and Errors are what Solve returned for each start. Both are nil for a start that a cancellation cut off.
	Results []*Result
	Errors  []error
}

// Equilibrium is a point that one or more searches ended at.
type Equilibrium struct {
	Z           []float64
	Certificate Certificate
	// Starts lists the indexes of those searches.
	Starts []int
}

// SolveMany runs [Solve] from each start, on all cores, and merges the points that
// it finds. It calls newGame once for each core, and calls the Callback from
// several goroutines at once. The outcome doesn't depend on the number of cores.
//
// A search that fails stops no other. The error is then the first start's that
// failed, or ctx's, and comes with all that was found.
func SolveMany(ctx context.Context, newGame func() (Game, error), starts [][]float64, s *Settings) (*Equilibria, error) {
	if ctx == nil || newGame == nil {
		return nil, errors.New("optim: SolveMany needs a context, and a function that makes games")
	}
	settings, err := s.checked()
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	games := make([]Game, min(runtime.GOMAXPROCS(0), len(starts)))
	for i := range games {
		if games[i], err = newGame(); err != nil {
			return nil, fmt.Errorf("optim: making a game: %w", err)
		}
	}
	e := &Equilibria{Results: make([]*Result, len(starts)), Errors: make([]error, len(starts))}
	var taken atomic.Int64
	var workers sync.WaitGroup
	for _, game := range games {
		workers.Go(func() {
			for i := taken.Add(1) - 1; i < int64(len(starts)) && ctx.Err() == nil; i = taken.Add(1) - 1 {
				e.Results[i], e.Errors[i] = Solve(ctx, game, starts[i], &settings)
			}
		})
	}
	workers.Wait()

	err = ctx.Err()
	for i, r := range e.Results {
		if err == nil && e.Errors[i] != nil {
			err = fmt.Errorf("start %d: %w", i, e.Errors[i])
		}
		if r != nil && r.Stop == Solved {
			e.add(i, r)
		}
	}
	slices.SortStableFunc(e.Points, func(a, b Equilibrium) int { return cmp.Compare(len(b.Starts), len(a.Starts)) })
	return e, err
}

// add counts two points as one if they are no further apart than their certificates allow.
func (e *Equilibria) add(start int, r *Result) {
	for i, known := range e.Points {
		gap := floats.SubTo(make([]float64, len(r.Z)), known.Z, r.Z)
		if floats.Norm(gap, 2) <= 4*(known.Certificate.Distance+r.Certificate.Distance) || isRounding(gap, r.Z) {
			e.Points[i].Starts = append(known.Starts, start)
			return
		}
	}
	e.Points = append(e.Points, Equilibrium{r.Z, r.Certificate, []int{start}})
}

// isRounding reports whether gap is far below the tolerance, and below z itself, which may be tiny.
func isRounding(gap, z []float64) bool {
	return certify.RelativeLength(gap, z) <= 1e-7 && floats.Norm(gap, 2) <= 1e-14+1e-4*floats.Norm(z, 2)
}
