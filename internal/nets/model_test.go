package nets

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/optim"
)

var (
	_ optim.Stochastic = (*Game)(nil)
	_ optim.Joint      = (*Game)(nil)
	_ optim.Imprecise  = (*Game)(nil)
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ringBatches() gan.Source {
	return batches.New(ok(data.Builtin("ring8")).Sample(200, 1), 1, true)
}

func TestNoiseIsNormalAndEvenNoiseIsCalmer(t *testing.T) {
	const batch, steps = 64, 500
	for _, dim := range []int{1, 2, 8} {
		wobble := func(even bool) float64 {
			n, all, sum := newLatentNoise(1, batch, dim, even), make([]float64, steps*batch*dim), 0.0
			for step := range steps {
				drawn := Feed{Values: make([]float32, batch*dim)}
				n.fill(step, 0, drawn.Values)
				rows := doubles(drawn)
				copy(all[step*batch*dim:], rows)
				sum += math.Abs(floats.Sum(rows))
			}
			var covariance mat.SymDense
			stat.CovarianceMatrix(&covariance, mat.NewDense(steps*batch, dim, all), nil)
			if !mat.EqualApprox(&covariance, mat.NewDiagDense(dim, slices.Repeat([]float64{1}, dim)), 0.04) || math.Abs(stat.ExKurtosis(all, nil)) > 0.1 {
				t.Errorf("dim %d, even %v: covariance %v", dim, even, mat.Formatted(&covariance))
			}
			return sum
		}
		if even, plain := wobble(true), wobble(false); even > plain/2 {
			t.Errorf("dim %d: batch means wobble by %v, and without even noise by %v", dim, even, plain)
		}
	}
}

func TestSamplerRunsTheGivenGenerator(t *testing.T) {
	sampler := ok(Model{Shape: []int{2}, Latent: 1}.Sampler())
	// With no hidden layer a draw is (3, −1)·noise + (10, 20).
	weights := []float64{3, -1, 10, 20}
	long, short := ok(sampler.Sample(weights, 10000, 1)), ok(sampler.Sample(weights, 300, 1))
	mean, deviation := stat.MeanStdDev(mat.Col(nil, 0, long), nil)
	if last := long.RawRowView(9999); math.Abs(mean-10) > 0.1 || math.Abs(deviation-3) > 0.1 || math.Abs(last[0]+3*last[1]-70) > 1e-4 {
		t.Errorf("mean %v, deviation %v, last row %v", mean, deviation, last)
	}
	if !mat.Equal(short, long.Slice(0, 300, 0, 2)) || mat.Equal(short, ok(sampler.Sample(weights, 300, 2))) {
		t.Error("draws must follow from the seed alone")
	}
	if _, err := sampler.Sample([]float64{1e300, 0, 0, 0}, 1, 1); !errors.Is(err, optim.ErrNotFinite) {
		t.Errorf("weights beyond float32 gave %v", err)
	}
}

// Sample collects the first n rows. It then clears each, which must not affect those that follow.
func (s *Sampler) Sample(weights []float64, n int, seed uint64) (*mat.Dense, error) {
	var draws []float64
	for row, err := range s.Rows(weights, seed) {
		if err != nil {
			return nil, err
		}
		if draws = append(draws, row...); len(draws) == n*len(row) {
			break
		}
		clear(row)
	}
	return mat.NewDense(n, s.dim, draws), nil
}

func TestRowsComeInConstantMemory(t *testing.T) {
	sampler, weights := ok(Model{Shape: []int{2}, Latent: 1}.Sampler()), []float64{3, -1, 10, 20}
	allocations := func(n int) float64 {
		return testing.AllocsPerRun(3, func() {
			left := n
			for _, err := range sampler.Rows(weights, 1) {
				if left--; ok(left, err) == 0 {
					break
				}
			}
		})
	}
	if few, many := allocations(1), allocations(10000); many > few {
		t.Errorf("%v allocations for one draw, and %v for many", few, many)
	}
}

func TestBadModelsAreRefused(t *testing.T) {
	for want, m := range map[string]Model{
		"unknown loss":    {Shape: []int{2}, Latent: 1, Loss: "hinge"},
		"Latent 0":        {Shape: []int{2}},
		"Hidden [-1]":     {Shape: []int{2}, Latent: 1, Hidden: []int{-1}},
		"gain":            {Shape: []int{2}, Latent: 1, Generator: Init{Gain: math.NaN()}},
		"only the losses": {Shape: []int{2}, Latent: 1, Penalty: 1},
		"Penalty is NaN":  {Shape: []int{2}, Latent: 1, Penalty: math.NaN()},
		"Threads is -1":   {Shape: []int{2}, Latent: 1, Threads: -1},
		"3 columns":       {Shape: []int{3}, Latent: 1},
	} {
		if _, err := m.Game(ringBatches(), 4); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}

func TestReachSpreadsTheBendsEvenly(t *testing.T) {
	weights, bias := make([]float64, 4), make([]float64, 4)
	Init{InputGain: 3, Reach: 8}.initializer(1, 1, nil)(weights, bias, 0)
	floats.Div(bias, weights)
	if slices.Sort(bias); !floats.EqualApprox(bias, []float64{-6, -2, 2, 6}, 1e-12) {
		t.Errorf("the units bend at %v", bias)
	}
}
