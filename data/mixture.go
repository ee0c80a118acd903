// Package data holds the benchmark mixtures, the minibatches that a GAN trains
// on, and the scores of what it draws. Points are the rows of a matrix.
package data

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
)

// Mode is one round Gaussian of a mixture.
type Mode struct {
	Mean []float64
	// Sigma is the standard deviation along every axis, and Weight the share of all draws.
	Sigma, Weight float64
}

// Mixture is a mixture of Gaussians: a distribution whose truth is known. [Builtin] makes one.
type Mixture struct{ modes []Mode }

// Builtins returns the names that [Builtin] takes.
func Builtins() []string { return []string{"mog4", "ring8", "grid25"} }

// Builtin returns a benchmark mixture. Its modes have equal weights.
//
//   - mog4: on a line at −3, −1, 1 and 3, with σ = 0.2.
//   - ring8: evenly on the unit circle from (1, 0), with σ = 0.01.
//   - grid25: at {−4, −2, 0, 2, 4}², with σ = 0.05.
func Builtin(name string) (*Mixture, error) {
	var means [][]float64
	switch name {
	case "mog4":
		return evenMixture([][]float64{{-3}, {-1}, {1}, {3}}, 0.2), nil
	case "ring8":
		for i := range 8 {
			sin, cos := math.Sincos(float64(i) * math.Pi / 4)
			means = append(means, []float64{cos, sin})
		}
		return evenMixture(means, 0.01), nil
	case "grid25":
		for i := range 25 {
			means = append(means, []float64{float64(i/5*2 - 4), float64(i%5*2 - 4)})
		}
		return evenMixture(means, 0.05), nil
	}
	return nil, fmt.Errorf("unknown data %q; choose one of %s", name, strings.Join(Builtins(), ", "))
}

func evenMixture(means [][]float64, sigma float64) *Mixture {
	m := new(Mixture)
	for _, mean := range means {
		m.modes = append(m.modes, Mode{mean, sigma, 1 / float64(len(means))})
	}
	return m
}

// Dim returns the number of columns of a point.
func (m *Mixture) Dim() int { return len(m.modes[0].Mean) }

// Modes returns a copy of the modes.
func (m *Mixture) Modes() []Mode {
	modes := slices.Clone(m.modes)
	for i := range modes {
		modes[i].Mean = slices.Clone(modes[i].Mean)
	}
	return modes
}

// Sample returns n independent draws. The matrix is empty unless n is positive.
func (m *Mixture) Sample(n int, seed uint64) *mat.Dense {
	if n < 1 {
		return new(mat.Dense)
	}
	s, points := rng.New(seed, rng.Points), mat.NewDense(n, m.Dim(), nil)
	for i := range n {
		k := 0
		for u := s.Float64(); u >= m.modes[k].Weight && k < len(m.modes)-1; k++ {
			u -= m.modes[k].Weight
		}
		for j, mean := range m.modes[k].Mean {
			points.Set(i, j, mean+m.modes[k].Sigma*s.NormFloat64())
		}
	}
	return points
}
