package nets

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

func TestSlopeAnnealingPlaysTheGameOfFlatterUnits(t *testing.T) {
	const units = 3
	m := Model{Shape: []int{2}, Latent: 2, Hidden: []int{units}, Loss: gan.NonSaturating, Discriminator: Init{InputGain: 4, OnData: true}, InstanceNoise: InstanceNoise{Deviation: 4, Steps: 10}}
	plain := ok(m.Game(ringBatches(), 50))
	m.InstanceNoise.SlopeAnnealing = 2
	soft := ok(m.Game(ringBatches(), 50))
	z, v := soft.Start(), soft.Start()
	slices.Reverse(v)
	nx, _ := soft.Dims()
	for step, deviation := range map[int]float64{0: 4, 5: 0.5, 10: 0} {
		factors := slices.Repeat([]float64{1}, len(z))
		for at := range 3 * units {
			slope := math.Hypot(z[nx+at%units], z[nx+units+at%units])
			factors[nx+at] = 1 / math.Hypot(1, 2*slope*deviation)
		}
		times := func(x []float64) []float64 { return floats.MulTo(make([]float64, len(x)), factors, x) }
		ok(0, soft.Draw(step, 0))
		ok(0, plain.Draw(step, 0))
		for _, pair := range [][2]optim.Game{{soft, plain}, {soft.XObjective(), plain.XObjective()}} {
			got, want := make([]float64, len(z)), make([]float64, len(z))
			if f, wantF := ok(pair[0].Grad(got, z)), ok(pair[1].Grad(want, times(z))); math.Abs(f-wantF) > 1e-6 || !floats.EqualApprox(got, times(want), 1e-6) {
				t.Errorf("step %d: f is %v and ∇f %v, want %v and %v", step, f, got, wantF, times(want))
			}
			ok(0, pair[0].HessVec(got, v))
			if ok(0, pair[1].HessVec(want, times(v))); !floats.EqualApprox(got, times(want), 1e-5) {
				t.Errorf("step %d: Hv is %v, want %v", step, got, times(want))
			}
		}
	}
	ok(0, soft.Draw(0, 0))
	if _, err := soft.Grad(z[:2], z[:3]); err == nil {
		t.Error("vectors of the wrong length gave no error")
	}
}
