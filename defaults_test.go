package nashgan

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

func TestDefaultsFollowTheDataAndNotItsNameOrTheSeed(t *testing.T) {
	planOf := func(c Config) plan {
		p := startTrainer(t, c).plan
		p.Data, p.Seed, p.Table = "", 0, nil
		return p
	}
	ring := ok(data.Builtin("ring8"))
	want := planOf(Config{Algo: "second", Data: "ring8"})
	for _, c := range []Config{{Data: "grid25", Seed: 3}, {Table: &data.Table{Points: ring.Sample(9000, 1)}}} {
		if c.Algo = "second"; !reflect.DeepEqual(planOf(c), want) {
			t.Errorf("got %+v, want %+v", planOf(c), want)
		}
	}
	if again := planOf(func(c Config) Config { c.Data = "ring8"; return c }(want.Config)); !reflect.DeepEqual(again, want) {
		t.Errorf("a run's own Config gives %+v, want %+v", again, want)
	}
	longer := planOf(Config{Algo: "second", Data: "ring8", Steps: 48000, Hidden: []int{96}})
	if math.Abs(longer.LR*4/want.LR-1) > 1e-12 || longer.DiscriminatorHidden != nil {
		t.Errorf("four times the steps and the width have %+v", longer.Config)
	}
}

func TestASmallTableIsSmoothedByLessThanItsModesWidth(t *testing.T) {
	// The ring's σ is 0.01, and each of its columns has a deviation of √½.
	const sigma = 0.01 * math.Sqrt2 * dataScale
	last := 1.2 * sigma
	for _, rows := range []int{300, 1000, 4000} {
		tr := startTrainer(t, Config{Algo: "second", Table: &data.Table{Points: ok(data.Builtin("ring8")).Sample(rows, 1)}})
		if tr.Smoothing <= 0 || tr.Smoothing >= last {
			t.Errorf("%d rows are smoothed by %v σ", rows, tr.Smoothing/sigma)
		}
		last = tr.Smoothing
	}
}

func TestOnlyRoundedColumnsKeepABlurOfTheirOwn(t *testing.T) {
	// The smaller table is smoothed, and the last column's zeros are spread out. Neither may hide the steps.
	for _, rows := range []int{3000, 20000} {
		random, points := rand.New(rand.NewPCG(1, 1)), mat.NewDense(rows, 5, nil)
		for i := range rows {
			x := random.NormFloat64()
			points.SetRow(i, []float64{x, 7, math.Round(9 * x), math.Round(x) / 2, max(0, math.Round(10*x+12)/10)})
		}
		tr := startTrainer(t, Config{Algo: "second", Table: &data.Table{Points: points}})
		want := []float64{0, 0, tr.RoundingBlur, 0.4 * 0.1 / tr.result.scaling.unit[3]}
		if got := tr.nets.Blur.ColumnFloors; !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%d rows keep a blur of %v, want %v", rows, got, want)
		}
	}
}

func TestInitGainScalesEveryFirstWeight(t *testing.T) {
	usual := startTrainer(t, Config{Algo: "second", Data: "ring8"}).optimizer.Z()[2:]
	halved := startTrainer(t, Config{Algo: "second", Data: "ring8", InitGain: 0.5}).optimizer.Z()[2:]
	// The haze's two widths come first, and are no weights of a layer.
	if floats.Scale(2, halved); !floats.EqualApprox(halved, usual, 1e-5) {
		t.Errorf("they are up to %v off", floats.Distance(halved, usual, math.Inf(1)))
	}
}

func TestSmoothingKeepsTheShareOfZeros(t *testing.T) {
	// One column is positive but crowds against zero, and every fourth value of the other is zero.
	points := mat.NewDense(200, 2, nil)
	for i := range 200 {
		points.SetRow(i, []float64{math.Exp(float64(i%50)/10) / 70, float64(i%4) * math.Sqrt(float64(i))})
	}
	tr := startTrainer(t, Config{Algo: "second", Table: &data.Table{Points: points}})
	batch, row, zeros := make([]float64, 2*5000), make([]float64, 2), [2]float64{}
	ok(0, tr.batches.Batch(batch, 0, 0))
	for draw := range slices.Chunk(batch, 2) {
		ok(0, tr.result.scaling.toData(row, draw))
		for j, x := range row {
			if x == 0 {
				zeros[j] += 1.0 / 5000
			}
		}
	}
	if tr.Smoothing < 0.1 || zeros[0] != 0 || math.Abs(zeros[1]-0.25) > 0.03 {
		t.Errorf("smoothed by %v, the shares of zeros are %v", tr.Smoothing, zeros)
	}
}
