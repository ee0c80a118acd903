package density

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/data"
)

func TestCurveMatchesTrueDrawsAndShowsASpike(t *testing.T) {
	truth, _ := data.Builtin("mog4")
	c := newCurve(truth, truth.Sample(400000, 1))
	for i, want := range c.truth {
		if math.Abs(c.learned[i].Y-want.Y) > 0.03 {
			t.Fatalf("at %v the estimate is %v and the truth %v", want.X, c.learned[i].Y, want.Y)
		}
	}
	// One draw in twenty on a single point, and one far outside.
	draws := truth.Sample(40000, 1)
	copy(draws.RawMatrix().Data, slices.Repeat([]float64{0.01, 99}, 2000))
	c = newCurve(truth, draws)
	if bin, _ := c.axis.bin(0.01); c.learned[bin].Y < 2 || math.Abs(c.outside-0.05) > 1e-3 {
		t.Errorf("the spike is %v high, and %v is outside", c.learned[bin].Y, c.outside)
	}
}

func TestCloseUpOfTrueDrawsPeaksAtOne(t *testing.T) {
	truth, _ := data.Builtin("grid25")
	p := newPlane(truth, truth.Sample(400000, 1))
	if peak := floats.Max(p.closeUp.cells); math.Abs(peak-1.05) > 0.1 || p.whole.outside != 0 {
		t.Errorf("the peak is %v, and %v is outside", peak, p.whole.outside)
	}
}

func TestAGeneratorThatMissesEverythingIsStillDrawn(t *testing.T) {
	for _, name := range []string{"mog4", "ring8"} {
		truth, _ := data.Builtin(name)
		draws := mat.NewDense(1, truth.Dim(), slices.Repeat([]float64{-1e38}, truth.Dim()))
		scores, _ := truth.Score(draws)
		estimate := ForMixture(truth)(draws)
		if _, err := estimate.PNG(name); err != nil {
			t.Error(err)
		}
		if _, err := ProgressPNG(name, []Stage{{"start", estimate}}, []*plot.Plot{Distances("", Series{"w1", plotter.XYs{{Y: scores.W1}}})}); err != nil {
			t.Error(err)
		}
	}
}
