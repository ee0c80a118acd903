package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim"
)

func TestThePursuerRoundsTheObstacle(t *testing.T) {
	var out strings.Builder
	if err := run(&out, 12, filepath.Join(t.TempDir(), "pursuit.png")); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"solved", "strict local Nash", "touches the obstacle"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the output lacks %q:\n%s", want, &out)
		}
	}
}

// matchShooting solves the game with an obstacle out of reach, and compares it with the form that has no states.
func matchShooting(tb testing.TB, steps int, solve func(func())) {
	c := chase{steps: steps, obstacle: [2]float64{-9, -9}, radius: 1}
	var got *optim.Result
	solve(func() {
		game, start, settings := c.problem()
		var err error
		if got, err = optim.Solve(tb.Context(), game, start, settings); err != nil {
			tb.Fatal(err)
		}
	})
	shooting := optim.FromHyperdual(2*steps, 2*steps, func(x, y []hd.Number) hd.Number {
		return c.cost(c.rollOut(starts[0], x), c.rollOut(starts[1], y))
	})
	want, err := optim.Solve(tb.Context(), shooting, make([]float64, 4*steps), &optim.Settings{SetX: c.controls(0), SetY: c.controls(1)})
	if err != nil {
		tb.Fatal(err)
	}
	if got.Certificate.Verdict != optim.StrictNash {
		tb.Error(got)
	}
	if controls := slices.Concat(got.Z[:2*steps], got.Z[6*steps:8*steps]); !floats.EqualApprox(controls, want.Z, 1e-6) {
		tb.Errorf("the controls differ by %v", floats.Distance(controls, want.Z, 2))
	}
	tb.Log(got)
}

func TestStatesAsVariablesGiveTheAnswerWithoutThem(t *testing.T) {
	matchShooting(t, 10, func(solve func()) { solve() })
}

func BenchmarkFiftySteps(b *testing.B) {
	matchShooting(b, 50, func(solve func()) {
		for b.Loop() {
			solve()
		}
	})
}
