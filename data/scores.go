package data

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Scores compare draws with a mixture. A score that doesn't apply is NaN.
// Modes and HighQuality alone reward spikes, so read TV and Spread with them.
type Scores struct {
	// W1 is the Wasserstein-1 distance to the mixture. Above one dimension it is
	// sliced: the mean over fixed directions, on standardised columns.
	W1 float64
	// TV is the total variation over bins half the smallest σ wide, with an edge at 0. It applies in one dimension.
	TV float64
	// HighQuality is the share of draws within 3σ of a mean. Above two
	// dimensions the radius is the one that holds 98.9 % of true draws.
	HighQuality float64
	// Modes counts the modes whose high-quality draws are at least half their fair share, of ModesTotal.
	Modes, ModesTotal int
	// Spread is the standard deviation of each mode's high-quality draws about
	// their own mean, pooled, over what true draws give. Spikes have 0, and the truth 1.
	Spread float64
	// ReverseKL is the divergence of the modes' shares of the high-quality draws from the true shares.
	ReverseKL float64
}

// Succeeded reports whether the draws cover every mode, and over 90 % are of high quality.
func (s Scores) Succeeded() bool { return s.Modes == s.ModesTotal && s.HighQuality > 0.9 }

// Score compares draws with m.
func (m *Mixture) Score(draws mat.Matrix) (Scores, error) {
	if err := checkPoints(draws); err != nil {
		return Scores{}, err
	}
	if _, cols := draws.Dims(); cols != m.Dim() {
		return Scores{}, fmt.Errorf("data: the draws have %d columns, but the mixture has %d", cols, m.Dim())
	}
	points := mat.DenseCopyOf(draws)
	s := m.modeScores(points)
	if m.Dim() > 1 {
		s.W1, s.TV = m.slicedW1(points), math.NaN()
		return s, nil
	}
	line, sorted := m.project(points, []float64{1})
	s.W1, s.TV = line.w1(sorted), line.tv(sorted)
	return s, nil
}

// Nearest returns the mode that is the fewest of its own σ from x, and that distance.
func (m *Mixture) Nearest(x []float64) (mode int, sigmas float64) {
	sigmas = math.Inf(1)
	if len(x) != m.Dim() {
		return 0, math.NaN()
	}
	for k, c := range m.modes {
		var square float64
		for j, mean := range c.Mean {
			square += (x[j] - mean) * (x[j] - mean)
		}
		if square /= c.Sigma * c.Sigma; square < sigmas {
			mode, sigmas = k, square
		}
	}
	return mode, math.Sqrt(sigmas)
}

func (m *Mixture) modeScores(points *mat.Dense) Scores {
	n, dim := points.Dims()
	squareRadius := 9.0
	if dim > 2 {
		squareRadius = distuv.ChiSquared{K: float64(dim)}.Quantile(0.989)
	}
	// Offsets from the true means, in σ.
	counts, sums, squares := make([]float64, len(m.modes)), mat.NewDense(len(m.modes), dim, nil), 0.0
	for i := range n {
		x := points.RawRowView(i)
		k, sigmas := m.Nearest(x)
		if sigmas*sigmas > squareRadius {
			continue
		}
		counts[k]++
		squares += sigmas * sigmas
		for j, mean := range m.modes[k].Mean {
			sums.RawRowView(k)[j] += (x[j] - mean) / m.modes[k].Sigma
		}
	}

	good := floats.Sum(counts)
	s := Scores{HighQuality: good / float64(n), ModesTotal: len(m.modes), Spread: math.NaN()}
	freedom := 0.0
	for k, count := range counts {
		if count >= m.modes[k].Weight*float64(n)/2 {
			s.Modes++
		}
		if count > 0 {
			s.ReverseKL += count / good * math.Log(count/good/m.modes[k].Weight)
			squares -= floats.Dot(sums.RawRowView(k), sums.RawRowView(k)) / count
			freedom += (count - 1) * float64(dim)
		}
	}
	if good == 0 {
		s.ReverseKL = math.NaN()
	}
	if freedom > 0 {
		// Cutting a Gaussian off at the radius shrinks its variance to this.
		trueVariance := distuv.ChiSquared{K: float64(dim + 2)}.CDF(squareRadius) / distuv.ChiSquared{K: float64(dim)}.CDF(squareRadius)
		s.Spread = math.Sqrt(max(0, squares) / freedom / trueVariance)
	}
	return s
}
