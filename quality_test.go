package nashgan

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// These tests run the default settings. Their bounds are loose enough for any one seed, since each CPU gives another run.

func skipIfSlow(t *testing.T) {
	if testing.Short() || simd.Best32().Name == "portable" {
		t.Skip("a whole run takes a minute without vector kernels")
	}
}

func TestTheMainJobFindsFourSmoothPeaks(t *testing.T) {
	skipIfSlow(t)
	r := ok(Train(t.Context(), Config{}))
	if s := r.Scores; !s.Succeeded() || s.TV > 0.08 || s.HighQuality < 0.97 || math.Abs(s.Spread-1) > 0.1 || r.Steps != 12000 || r.Dir != "" {
		t.Errorf("after %d steps: %+v", r.Steps, s)
	}
	// The peaks are as even as the training points are. So many draws leave little to chance.
	truth := ok(data.Builtin("mog4"))
	shares := func(points *mat.Dense) []float64 {
		shares := make([]float64, 4)
		for i := range points.RawMatrix().Rows {
			mode, _ := truth.Nearest(points.RawRowView(i))
			shares[mode] += 1 / float64(points.RawMatrix().Rows)
		}
		return shares
	}
	if got, want := shares(ok(r.Sample(400000, 1))), shares(truth.Sample(10000, 0)); floats.Distance(got, want, math.Inf(1)) > 0.006 {
		t.Errorf("the modes' shares are %.4f, and those of the training points %.4f", got, want)
	}
}

func TestAShortRunFindsEveryModeOfTheRing(t *testing.T) {
	skipIfSlow(t)
	s := ok(Train(t.Context(), Config{Data: "ring8", Steps: 3000, Seed: 1, SkipCertificate: true})).Scores
	if s.Modes != 8 || s.HighQuality < 0.85 || s.ReverseKL > 0.03 || math.Abs(s.Spread-1) > 0.25 {
		t.Errorf("got %+v", s)
	}
}

func TestAShortRunLearnsATablesClustersAndCorrelations(t *testing.T) {
	skipIfSlow(t)
	random, points := rand.New(rand.NewPCG(1, 2)), mat.NewDense(2000, 3, nil)
	for i := range 2000 {
		size := random.NormFloat64() + 5*float64(i%3/2)
		points.SetRow(i, []float64{size, 100 - 20*size + 30*random.NormFloat64(), math.Round(math.Abs(size + random.NormFloat64()))})
	}
	r := ok(Train(t.Context(), Config{Table: &data.Table{Points: points}, Steps: 2000, Seed: 1, SkipCertificate: true}))
	if r.AllRows.ColumnW1 > 0.1 || r.AllRows.CorrelationGap > 0.1 {
		t.Errorf("against all rows, the samples score %+v", r.AllRows)
	}
}
