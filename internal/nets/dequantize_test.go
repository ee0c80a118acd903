package nets

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/batches"
)

// realRows returns the rows that the discriminator sees at a step.
func realRows(game *Game, step int) []float64 {
	ok(0, game.Draw(step, 0))
	return slices.Clone(game.current.batch)
}

func TestWholeNumbersGetFreshNoiseThatRoundsAway(t *testing.T) {
	source := lineOf(func(place float64) float64 { return math.Floor(4 * place) })
	// The uniform noise is wider than this smoothing, so it is all that there is.
	game := ok(Model{Shape: []int{1}, Latent: 1, InstanceNoise: InstanceNoise{Smoothing: 0.2, Columns: []Column{{Spacing: 1}}}}.Game(source, 2000))
	offsets := slices.Concat(realRows(game, 0), realRows(game, 1))
	for i, x := range offsets {
		if math.Abs(x-1.5) > 2 {
			t.Fatalf("a count from 0 to 3 became %v", x)
		}
		offsets[i] -= math.Round(x)
	}
	if variance := stat.Variance(offsets, nil); math.Abs(12*variance-1) > 0.1 {
		t.Errorf("the noise has variance %v", variance)
	}
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(offsets)))); distinct != 4000 {
		t.Errorf("two batches have only %d different values", distinct)
	}
	if !slices.Equal(realRows(game, 1), realRows(ok(game.WithBatch(2000)), 1)) {
		t.Error("a step's rows can't be drawn again")
	}
}

func TestSmoothingKeepsTheShareOfRowsAtTheBound(t *testing.T) {
	for _, share := range []float64{0, 0.25} {
		source := lineOf(func(place float64) float64 { return max(0, place-share) - 2 })
		m := Model{Shape: []int{1}, Latent: 1, InstanceNoise: InstanceNoise{Smoothing: 0.5, Columns: []Column{{Bounded: true, Min: -2}}}}
		rows := realRows(ok(m.Game(source, 4000)), 0)
		if below := floats.Count(func(x float64) bool { return x <= -2 }, rows); math.Abs(float64(below)/4000-share) > 0.01*share {
			t.Errorf("%v of the data is at the bound, and %d of 4000 rows", share, below)
		}
		if slices.Max(rows) < -0.5 {
			t.Errorf("the rows end at %v, as if they had no noise", slices.Max(rows))
		}
	}
}

func TestOnlyRoundedColumnsGetAFloor(t *testing.T) {
	random, points := rand.New(rand.NewPCG(1, 1)), mat.NewDense(3000, 4, nil)
	for i := range 3000 {
		x := random.NormFloat64()
		points.SetRow(i, []float64{x, math.Round(9 * x), math.Round(x), max(0, math.Round(10*x+12)/10)})
	}
	// Neither the smoothing nor the spread of the zeros may hide the steps.
	noise := InstanceNoise{Rounding: 0.3, Smoothing: 0.1, Columns: []Column{{}, {Spacing: 1}, {}, {Bounded: true, Spread: 0.1}}}
	game := ok(Model{Shape: []int{4}, Latent: 1, InstanceNoise: noise}.Game(batches.New(points, 1, true), 4))
	if got, want := game.model.noise.Floors, []float64{0, 0, 0.3, 0.04}; !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("the floors are %v, want %v", got, want)
	}
}
