package nets

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
)

// lineOf returns batches of 4,096 points, of which value gives each from its place between 0 and 1.
func lineOf(value func(place float64) float64) gan.Source {
	points := mat.NewDense(4096, 1, nil)
	for i := range 4096 {
		points.Set(i, 0, value((float64(i)+0.5)/4096))
	}
	return batches.New(points, 1, true)
}

func TestFocusSteepensOnlyTheUnitsAtCloseRows(t *testing.T) {
	// A fiftieth of the rows lies within 0.002 of one in the first half, and within 2 in the second.
	source := lineOf(func(place float64) float64 { return max(place/5, 200*place-100) })
	firstLayer := func(focus float64) (weights, bias []float64) {
		m := Model{Shape: []int{1}, Latent: 1, DiscriminatorHidden: []int{8}, Discriminator: Init{InputGain: 20, OnData: true, Focus: focus}}
		y := ok(m.Game(source, 4)).Start()[2:]
		return y[:8], y[8:16]
	}
	plain, plainBias := firstLayer(0)
	steep, steepBias := firstLayer(0.2)
	slope := floats.Norm(plain, 2) / math.Sqrt(8)
	for _, unit := range []int{1, 2, 5, 6} {
		want := 1.0
		if unit < 4 {
			want = 0.2 / 0.002 / slope
		}
		if by := steep[unit] / plain[unit]; math.Abs(by/want-1) > 0.1 || math.Abs(steepBias[unit]/plainBias[unit]/by-1) > 1e-5 {
			t.Errorf("unit %d is %v times as steep, want %v, and its bias went from %v to %v", unit, by, want, plainBias[unit], steepBias[unit])
		}
	}
	m := Model{Shape: []int{1}, Latent: 1, DiscriminatorHidden: []int{8}, Discriminator: Init{InputGain: 20, OnData: true, Focus: 0.2}}
	if got := ok(m.Game(lineOf(math.Round), 4)).Start()[2] / plain[0]; math.Abs(got-mostFocus) > 1e-4 {
		t.Errorf("at a repeated row a unit is %v times as steep", got)
	}
}

func TestInstanceNoiseBridgesAClustersGapButNotAStrays(t *testing.T) {
	noise := InstanceNoise{Deviation: 1, Steps: 100, Longest: 500}
	for _, c := range []struct {
		share, at, deviation float64
		steps                int
	}{{0.03, 9, 8, 400}, {0.03, 28, 27, 500}, {0.002, 9, 1, 100}, {0.03, 1.5, 1, 100}} {
		source := lineOf(func(place float64) float64 {
			if place > 1-c.share {
				return c.at
			}
			return place / (1 - c.share)
		})
		got := ok(Model{Shape: []int{1}, Latent: 1, InstanceNoise: noise}.Game(source, 4)).model.noise.Noise
		if math.Abs(got.Deviation-c.deviation) > 0.01 || got.Steps != c.steps {
			t.Errorf("%v of the rows at %v give %+v", c.share, c.at, got)
		}
	}
}
