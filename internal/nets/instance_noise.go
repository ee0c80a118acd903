package nets

import (
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/compiled"
	"github.com/nashgan/nashgan/internal/rng"
)

// InstanceNoise is all that is added to rows before the discriminator sees them. The zero value is none.
//
// Its main part is a compiled.Noise, on real and generated rows alike. Smoothing and Columns are on the real rows alone, so they are learned.
type InstanceNoise struct {
	// Deviation is the annealed noise's at step 0. It falls as a cube, and is gone at Steps.
	Deviation float64
	Steps     int
	// Longest, if above Steps, lets the noise bridge a gap in a column that is wider than Deviation.
	// It then starts at the gap's width, and lasts longer, but no more than so many steps.
	Longest int
	// Floor is the least deviation at any step. It hides single rows of a small table from the discriminator.
	Floor float64
	// Rounding, if above 0, gives a floor of at most this much to each column whose values turn out
	// to be rounded and that has no Spacing. It hides the steps between them.
	Rounding float64
	// SlopeAnnealing anneals the slope of a built-in discriminator's first layer with the noise: no unit's
	// first weights give a slope above 1/(SlopeAnnealing·deviation). Once the noise is gone the game is the plain one.
	SlopeAnnealing float64

	// Smoothing is the deviation of noise on the real rows alone, as in a kernel density estimate.
	Smoothing float64
	// Columns, if set, says how each column is dequantized.
	Columns []Column
}

func (b InstanceNoise) check(dim int) error {
	if b.Columns != nil && len(b.Columns) != dim {
		return fmt.Errorf("gan: InstanceNoise has %d Columns; give one for each of the %d columns, or none", len(b.Columns), dim)
	}
	sizes := []float64{b.Deviation, float64(b.Steps), b.Floor, b.Rounding, b.SlopeAnnealing, b.Smoothing}
	for _, c := range b.Columns {
		sizes = append(sizes, c.Spacing, c.Spread, math.Abs(c.Min))
	}
	if !(slices.Min(sizes) >= 0) || math.IsInf(slices.Max(sizes), 0) {
		return fmt.Errorf("gan: InstanceNoise is %+v; all of it must be finite, and only a Min may be negative", b)
	}
	return nil
}

// fittedNoise draws an InstanceNoise.
type fittedNoise struct {
	compiled.Noise
	smoothing          float64
	columns            []Column
	oneSided, twoSided rng.Stream
}

// newNoise returns the noise before it is fitted to the data.
func (m Model) newNoise() fittedNoise {
	b := m.InstanceNoise
	columns := make([]Column, m.dim())
	copy(columns, b.Columns)
	return fittedNoise{
		Noise:     compiled.Noise{Deviation: b.Deviation, Steps: b.Steps, Floors: slices.Repeat([]float64{b.Floor}, m.dim())},
		smoothing: b.Smoothing, columns: columns, oneSided: rng.New(m.Seed, rng.Jitter), twoSided: rng.New(m.Seed, rng.InstanceNoise),
	}
}

// addToReal adds the noise that is on the real rows alone.
func (n *fittedNoise) addToReal(real []float64, step, slot int) {
	n.oneSided.Seek(step, slot)
	for j, c := range n.columns {
		c.dequantize(real[j:], len(n.columns), n.smoothing, n.oneSided)
	}
}

// addToBoth adds the rest to real, and writes what is to be added to the generated rows.
func (n *fittedNoise) addToBoth(real, fake []float64, step, slot int) {
	clear(fake)
	n.twoSided.Seek(step, slot)
	compiled.AddNoise(n.Noise, step, n.twoSided, real, fake)
}
