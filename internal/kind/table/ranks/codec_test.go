package ranks

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

func generate(n int, kinds []frame.Kind, row func(r *rand.Rand) []float64) *frame.Table {
	r, t := rand.New(rand.NewPCG(7, 8)), &frame.Table{Values: mat.NewDense(n, len(kinds), nil)}
	for _, kind := range kinds {
		t.Columns = append(t.Columns, frame.Column{Kind: kind})
	}
	for i := range n {
		t.Values.SetRow(i, row(r))
	}
	return t
}

func numbers(n int) []frame.Kind { return slices.Repeat([]frame.Kind{frame.Number}, n) }

// decode returns the columns of the rows that some draws stand for. Without any, the generator is untrained.
func decode(t *testing.T, real *frame.Table, draw func(c *Codec, dst []float64)) [][]float64 {
	t.Helper()
	c, err := Fit(t.Context(), real, Options{Rules: true})
	if err == nil {
		err = c.Check()
	}
	if err != nil {
		t.Fatal(err)
	}
	draws, columns := make([]float64, Block*c.Dim()), make([][]float64, len(real.Columns))
	if rng.New(1, rng.Samples).Normal(draws); draw != nil {
		draw(c, draws)
	}
	for _, row := range c.Decoder(1).Decode(mat.NewDense(Block, c.Dim(), draws)) {
		for j, x := range row {
			columns[j] = append(columns[j], x)
		}
	}
	if len(columns[0]) < Block/2 {
		t.Fatalf("got %d rows", len(columns[0]))
	}
	return columns
}

func share(values []float64, has func(x float64) bool) float64 {
	return 1 - float64(len(slices.DeleteFunc(slices.Clone(values), has)))/float64(len(values))
}

func TestNumbersKeepTheirRangeTailsMassesAndPrecision(t *testing.T) {
	for name, c := range map[string]struct {
		draw  func(r *rand.Rand) float64
		valid func(x float64) bool
	}{
		"long tail": {func(r *rand.Rand) float64 { return 40 + math.Round(math.Exp(6+2*r.NormFloat64())) }, func(x float64) bool { return x == math.Trunc(x) }},
		"zeros":     {func(r *rand.Rand) float64 { return float64(r.IntN(7)/6) * frame.Round(900*r.ExpFloat64(), 2) }, func(x float64) bool { return x == frame.Round(x, 2) }},
		"capped":    {func(r *rand.Rand) float64 { return min(100, frame.Round(85+15*r.NormFloat64(), 1)) }, func(x float64) bool { return x == frame.Round(x, 1) }},
		"fifties":   {func(r *rand.Rand) float64 { return float64(25 + 50*r.IntN(9000)) }, func(x float64) bool { return math.Mod(x, 50) == 25 }},
		"codes":     {func(r *rand.Rand) float64 { return []float64{200, 200, 301, 500}[r.IntN(4)] }, func(x float64) bool { return x == 200 || x == 301 || x == 500 }},
		"outlier":   {func(r *rand.Rand) float64 { return 50*r.Float64() + 1e12*float64(r.IntN(1000)/999) }, func(x float64) bool { return x < 51 || x >= 1e12 }},
		"minute":    {func(r *rand.Rand) float64 { return 1e-300 * r.NormFloat64() }, func(x float64) bool { return x != 0 }},
		"huge":      {func(r *rand.Rand) float64 { return 1e300 * r.NormFloat64() }, func(x float64) bool { return x != 0 }},
	} {
		real := generate(2000, numbers(1), func(r *rand.Rand) []float64 { return []float64{c.draw(r)} })
		want, got := slices.Sorted(slices.Values(mat.Col(nil, 0, real.Values))), slices.Sorted(slices.Values(decode(t, real, nil)[0]))
		if got[0] < want[0] || got[len(got)-1] > want[len(want)-1] || share(got, c.valid) < 1 {
			t.Errorf("%s: samples go from %v to %v, and %v are valid", name, got[0], got[len(got)-1], share(got, c.valid))
		}
		if distance := stat.KolmogorovSmirnov(got, nil, want, nil); distance > 0.005 {
			t.Errorf("%s: the distributions are %v apart", name, distance)
		}
		if off := math.Abs(stat.Mean(got, nil)-stat.Mean(want, nil)) / (want[1999] - want[0]); off > 0.001 {
			t.Errorf("%s: the mean is off by %v of the range", name, off)
		}
	}
}

func TestContinuousValuesAreNotCopied(t *testing.T) {
	real := generate(300, numbers(1), func(r *rand.Rand) []float64 { return []float64{r.NormFloat64()} })
	if copied := share(decode(t, real, nil)[0], func(x float64) bool { return slices.Contains(real.Values.RawMatrix().Data, x) }); copied > 0.01 {
		t.Errorf("%v of the samples are real values", copied)
	}
}

func TestARareGroupAndBlanksKeepTheirFeatures(t *testing.T) {
	real := generate(2000, []frame.Kind{frame.Number, frame.Category, frame.Number}, func(r *rand.Rand) []float64 {
		row := []float64{3 + r.NormFloat64(), float64(r.IntN(3)), r.NormFloat64()}
		if r.IntN(100) == 0 {
			row[0], row[1] = row[0]+6, 3
		} else if row[1] == 1 {
			row[2] = math.NaN()
		}
		return row
	})
	got := decode(t, real, nil)
	var rare []float64
	for i, group := range got[1] {
		if math.IsNaN(got[2][i]) != (group == 1) {
			t.Fatalf("group %v has %v", group, got[2][i])
		}
		if group == 3 {
			rare = append(rare, got[0][i])
		}
	}
	want := share(mat.Col(nil, 1, real.Values), func(x float64) bool { return x == 3 })
	if math.Abs(float64(len(rare))/Block-want) > 0.001 || math.Abs(stat.Mean(rare, nil)-9) > 0.7 {
		t.Errorf("%d rows are rare, where a share of %v should be, and their mean is %v", len(rare), want, stat.Mean(rare, nil))
	}
}

func TestTimesKeepTheirHoursAndDays(t *testing.T) {
	real := generate(2000, []frame.Kind{frame.Date}, func(r *rand.Rand) []float64 {
		return []float64{float64((7*(2700+r.IntN(150))+r.IntN(5))*frame.Day + 9*3600 + r.IntN(8*3600))}
	})
	working := share(decode(t, real, nil)[0], func(x float64) bool { return int(x)/frame.Day%7 < 5 && int(x)/3600%24 >= 9 && int(x)/3600%24 < 17 })
	if working < 1 {
		t.Errorf("%v of the samples are in working hours", working)
	}
}

// The source is what a perfect generator would draw. A curve shows what a copula could not.
func TestAPerfectGeneratorsDrawsComeBackAsTheTable(t *testing.T) {
	real := generate(3000, numbers(2), func(r *rand.Rand) []float64 {
		x := r.NormFloat64()
		return []float64{x, x*x + 0.02*r.NormFloat64()}
	})
	got := decode(t, real, func(c *Codec, dst []float64) {
		source, err := c.Source(real.Values, 1, false)
		if err == nil {
			err = source.Batch(dst, 0, 0)
		}
		if err != nil {
			t.Fatal(err)
		}
		if variance := stat.Variance(dst, nil); math.Abs(variance-1) > 0.05 {
			t.Errorf("the nets see a variance of %v", variance)
		}
	})
	var errors []float64
	for i, x := range got[0] {
		errors = append(errors, math.Abs(got[1][i]-x*x))
	}
	if slices.Sort(errors); errors[len(errors)/2] > 0.03 {
		t.Errorf("samples lie %v from the curve, and real rows 0.013", errors[len(errors)/2])
	}
}

func TestACodecHoldsNoOnesTime(t *testing.T) {
	real := generate(900, []frame.Kind{frame.Date}, func(r *rand.Rand) []float64 {
		return []float64{float64(1.7e9 + r.IntN(90*frame.Day))}
	})
	c, err := Fit(t.Context(), real, Options{Rules: true, Least: 5})
	if err != nil {
		t.Fatal(err)
	}
	times := slices.Sorted(slices.Values(mat.Col(nil, 0, real.Values)))
	if clock := c.Clocks[0]; clock.First <= times[4] || clock.Last >= times[len(times)-5] {
		t.Errorf("fewer than 5 people lie beyond the ends of %+v", clock)
	}
}
