package adversarial

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/optim"
)

// tracking is ½·(x − target)² − ½·y², where each batch's target has the given noise. With none there are no batches.
func tracking(mean, noise float64, steps int) (s *Stepper, x *G.Node) {
	g, rng := G.NewGraph(), rand.New(rand.NewPCG(1, 1))
	scalar := func(name string, value float64) *G.Node {
		return G.NewScalar(g, G.Float64, G.WithName(name), G.WithValue(value))
	}
	x, y, target := scalar("x", 0), scalar("y", 0), scalar("target", mean)
	loss := ok(G.Mul(G.NewConstant(0.5), ok(G.Sub(ok(G.Square(ok(G.Sub(x, target)))), ok(G.Square(y))))))
	var batches Batches
	if noise > 0 {
		batches = func(int, int) error { return G.Let(target, mean+noise*rng.NormFloat64()) }
	}
	s = ok(New(loss, G.Nodes{x}, G.Nodes{y}, batches, &Settings{Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}}}))
	for range steps {
		ok(s.Step())
	}
	return s, x
}

func TestCheckCertifiesTheEndOfARunOnAFullBatch(t *testing.T) {
	s, _ := tracking(3, 0, 60)
	if c := ok(s.Check(t.Context())); c.Verdict != optim.StrictNash || len(s.Warnings()) > 0 {
		t.Errorf("got %v, and the warnings %q", c, s.Warnings())
	}
}

func TestARunThatHasNotArrivedSaysSoAndCheckMeasuresItsGradient(t *testing.T) {
	for mean, arrives := range map[float64]bool{2: true, 1e6: false} {
		s, x := tracking(mean, 1, 400)
		before, file := x.Value().Data().(float64), saved(s)
		// One batch's gradient would be off by about 1.
		if c := ok(s.Check(t.Context())); math.Abs(c.OmegaNorm-math.Abs(mean-before)) > 0.3 || math.Abs(c.LambdaX-1) > 1e-9 {
			t.Errorf("at %v, on the way to %v, the certificate is %+v", before, mean, c)
		}
		if warned := strings.Contains(strings.Join(s.Warnings(), " "), "has not arrived"); warned == arrives || math.Abs(mean-before) < 0.3 != arrives {
			t.Errorf("at %v, on the way to %v, the warnings are %q", before, mean, s.Warnings())
		}
		if !slices.Equal(saved(s), file) {
			t.Error("Check changed the Stepper")
		}
	}
}
