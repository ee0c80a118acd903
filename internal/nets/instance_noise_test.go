package nets

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/gan"
)

func TestInstanceNoiseFadesOnBothSidesAndLeavesThePlainGame(t *testing.T) {
	const rows = 2000
	m := Model{Shape: []int{2}, Latent: 2, Hidden: []int{3}, Loss: gan.NonSaturating}
	plain := ok(m.Game(ringBatches(), rows))
	for _, floor := range []float64{0, 0.1} {
		m.InstanceNoise = InstanceNoise{Deviation: 8, Steps: 10, Floor: floor}
		game := ok(m.Game(ringBatches(), rows))
		// Out of order, as after a failed step or a resume.
		for _, at := range []struct {
			step int
			want float64
		}{{0, 8}, {10, floor}, {5, 1}, {99, floor}} {
			ok(0, game.Draw(at.step, 0))
			ok(0, plain.Draw(at.step, 0))
			onReal := floats.SubTo(make([]float64, 2*rows), game.current.batch, plain.current.batch)
			for _, noise := range [][]float64{onReal, doubles(game.current.fakeNoise)} {
				if got := stat.StdDev(noise, nil); math.Abs(got-at.want) > 0.05*at.want {
					t.Errorf("step %d: the deviation is %v, want %v", at.step, got, at.want)
				}
			}
			z := game.Start()
			if same := ok(game.XObjective().Grad(game.Start(), z)) == ok(plain.XObjective().Grad(game.Start(), z)); same != (at.want == 0) {
				t.Errorf("step %d: the generator's loss is the plain one: %v", at.step, same)
			}
		}
	}
}

func TestUnitsBendAtTheData(t *testing.T) {
	m := Model{Shape: []int{2}, Latent: 1, Hidden: []int{2}, DiscriminatorHidden: []int{5}, Discriminator: Init{InputGain: 9, OutputGain: 1e-3, OnData: true}}
	game, rows := ok(m.Game(ringBatches(), 4)), make([]float64, 10)
	ok(0, ringBatches().Batch(rows, 0, 0))
	nx, ny := game.Dims()
	y := game.Start()[nx:]
	for unit := range 5 {
		if got := plainNet(y, rows[2*unit:][:2], 5); math.Abs(got[unit]) > 1e-5 || floats.Norm(got, 2) < 0.1 {
			t.Errorf("at row %d the first layer gives %v", unit, got)
		}
	}
	if ny != 21 || slices.Max(y[15:]) > 1e-3 {
		t.Errorf("the discriminator starts as %v", y)
	}
}
