package families

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nashgan/nashgan/optim"
)

// certified solves a game, which must end at a strict Nash point.
func certified(tb testing.TB, game optim.Game, start []float64, s *optim.Settings) *optim.Result {
	r, err := optim.Solve(tb.Context(), game, start, s)
	if err != nil {
		tb.Fatal(err)
	}
	if r.Certificate.Verdict != optim.StrictNash {
		tb.Fatal(r)
	}
	return r
}

func TestALargeEntropicGameTakesFewProducts(t *testing.T) {
	game, start, s := NewMatrixGame(rand.New(rand.NewPCG(1, 1)), 600, 0.02)
	s.ConvexConcave = true
	r := certified(t, game, start, s)
	if gap := game.Gap(r.Z); gap > r.Certificate.DualityGap+1e-14 || r.Certificate.DualityGap > 1e-8 || r.Products > 600 {
		t.Errorf("the gap is %v after %d products: %v", gap, r.Products, r)
	}
}

func TestRobustLogisticRegressionMinimisesTheWorstCase(t *testing.T) {
	game, start, s := NewRobustLogistic(rand.New(rand.NewPCG(1, 1)), 100, 10, 0.3, 1e-3)
	if err := optim.CheckDerivatives(game, uniform(rand.New(rand.NewPCG(2, 2)), len(start), 0.3)); err != nil {
		t.Fatal(err)
	}
	if r := certified(t, game, start, s); game.WorstSlope(r.Z) > 1e-8 || r.Products > 4000 {
		t.Errorf("the slope is %v after %d products: %v", game.WorstSlope(r.Z), r.Products, r)
	}
}

// Mirror-prox gets the best of several rates on this very game. Its theory allows only about 0.2.
func BenchmarkEntropicMatrixGame(b *testing.B) {
	game, start, s := NewMatrixGame(rand.New(rand.NewPCG(7, 7)), 2000, 0.01)
	var r *optim.Result
	for b.Loop() {
		r = certified(b, game, start, s)
	}
	if gap := game.Gap(r.Z); gap > 1e-8 {
		b.Errorf("the gap is %v", gap)
	}
	best, fewest := time.Duration(0), 200
	for _, rate := range []float64{4, 8, 12, 16, 19, 22} {
		began := time.Now()
		if iterations, reached := game.MirrorProx(rate, 1e-8, fewest); reached {
			best, fewest = time.Since(began), iterations
		}
	}
	b.ReportMetric(float64(r.Iterations), "iterations")
	b.ReportMetric(float64(r.Gradients+r.Products), "passes")
	b.ReportMetric(float64(2*fewest+1), "mirror-prox-passes")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/best.Seconds(), "times-mirror-prox")
}

func BenchmarkRobustLogistic(b *testing.B) {
	game, start, s := NewRobustLogistic(rand.New(rand.NewPCG(7, 7)), 570, 30, 0.3, 1e-3)
	var r *optim.Result
	for b.Loop() {
		r = certified(b, game, start, s)
	}
	b.ReportMetric(float64(r.Iterations), "iterations")
	b.ReportMetric(float64(r.Products), "products")
}
