// Package structured tests and times Solve on large games with sparse constraints.
package structured

import (
	"testing"

	"github.com/nashgan/nashgan/optim"
)

func solved(tb testing.TB, g optim.Game, start []float64, s *optim.Settings) *optim.Result {
	tb.Helper()
	r, err := optim.Solve(tb.Context(), g, start, s)
	if err != nil {
		tb.Fatal(err)
	}
	if r.Stop != optim.Solved {
		tb.Fatal(r)
	}
	return r
}
