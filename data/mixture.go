// Package data holds what a GAN learns from, mixtures and tables, the minibatches
// that it trains on, and the scores of what it draws. Points are the rows of a matrix.
package data

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/rng"
)

// Mode is one round Gaussian of a mixture.
type Mode struct {
	Mean []float64
	// Sigma is the standard deviation along every axis, and Weight the share of all draws.
	Sigma, Weight float64
}

// Mixture is a mixture of Gaussians: a distribution whose truth is known.
// [Builtin], [NewMixture] and [ReadMixture] make one.
type Mixture struct{ modes []Mode }

const (
	mostModes = 1000
	// A mode must be wide enough, beside its mean, for float64 to show its shape.
	narrowestShare, narrowest = 1e-12, 1e-300
)

// NewMixture returns a mixture of a copy of modes, with their weights scaled to add up to 1.
func NewMixture(modes []Mode) (*Mixture, error) {
	if len(modes) == 0 || len(modes) > mostModes {
		return nil, fmt.Errorf("a mixture needs 1 to %d modes, not %d", mostModes, len(modes))
	}
	total := 0.0
	for k, c := range modes {
		if err := c.check(len(modes[0].Mean)); err != nil {
			return nil, fmt.Errorf("mode %d: %w", k+1, err)
		}
		total += c.Weight
	}
	m := &Mixture{(&Mixture{modes}).Modes()}
	// Weights that are shares already stay as they are, so that a saved mixture gives the same draws.
	if math.Abs(total-1) > 1e-12 {
		for k := range m.modes {
			if m.modes[k].Weight /= total; m.modes[k].Weight == 0 {
				return nil, fmt.Errorf("mode %d: its weight is nothing beside the others'; leave it out", k+1)
			}
		}
	}
	return m, nil
}

func (c Mode) check(dim int) error {
	const largest = tabular.MaxValue / 1000
	switch {
	case len(c.Mean) == 0 || len(c.Mean) > tabular.MaxColumns:
		return fmt.Errorf("its mean has %d numbers; give 1 to %d", len(c.Mean), tabular.MaxColumns)
	case len(c.Mean) != dim:
		return fmt.Errorf("its mean has %d numbers, but the first mode's has %d", len(c.Mean), dim)
	case !(c.Sigma >= narrowest && c.Sigma <= largest):
		return fmt.Errorf("its width is %v; give a positive standard deviation, from %v to %v", c.Sigma, narrowest, largest)
	case !(c.Weight > 0 && c.Weight <= largest):
		return fmt.Errorf("its weight is %v; give a positive number up to %v, or leave the mode out", c.Weight, largest)
	}
	for _, x := range c.Mean {
		if !(math.Abs(x) <= largest) {
			return fmt.Errorf("its mean holds %v; give numbers within ±%v", x, largest)
		}
		if c.Sigma < narrowestShare*math.Abs(x) {
			return fmt.Errorf("its width of %v is lost in rounding beside a mean of %v; move the means nearer to 0", c.Sigma, x)
		}
	}
	return nil
}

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
