package adversarial

import (
	"math"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/optim"
)

// A weight that is no part of a net hurries in a short run.
func TestAShortRunOnQuietBatchesReachesItsSolution(t *testing.T) {
	for _, steps := range []int{200, 300, 600} {
		g := G.NewGraph()
		x, y := G.NewScalar(g, G.Float64, G.WithName("x"), G.WithValue(0.0)), G.NewScalar(g, G.Float64, G.WithName("y"), G.WithValue(0.5))
		target := ok(G.Mean(G.GaussianRandomNode(g, G.Float64, 2, 1, 64, 64)))
		loss := ok(G.Sub(ok(G.Square(ok(G.Sub(x, target)))), ok(G.Square(y))))
		stepper := ok(New(loss, G.Nodes{x}, G.Nodes{y}, nil, &Settings{Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}}}))
		for range steps {
			ok(stepper.Step())
		}
		if got := valuesOf(x)[0]; !(math.Abs(got-2) < 0.02) {
			t.Errorf("%d steps end at %v, want 2", steps, got)
		}
	}
}
