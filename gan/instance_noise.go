package gan

import (
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/rng"
)

// Blur is instance noise: all that is added to rows before the discriminator sees them. The zero value is none.
//
// Its main part is annealed, and is normal noise on real and generated rows alike (Sønderby et al., 2017). While that is
// wide the discriminator tells the generator of distant rows, so the generator finds every mode before it sharpens any.
// Noise on both sides leaves the best generator as it is. Smoothing and Columns are on the real rows alone, so they are learned.
type Blur struct {
	// Deviation is the annealed noise's at step 0. It falls as a cube, and is gone at Steps.
	Deviation float64
	Steps     int
	// Longest, if above Steps, lets the noise bridge a gap in a column that is wider than Deviation.
	// It then starts at the gap's width, and lasts longer, but no more than so many steps.
	Longest int
	// Floor is the least deviation at any step. It hides single rows of a small table from the discriminator.
	Floor float64
	// ColumnFloors, if set, has a further least deviation for each column.
	ColumnFloors []float64
	// Rounding, if above 0, gives a floor of at most this much to each column whose values turn out
	// to be rounded and that has no Spacing. It hides the steps between them.
	Rounding float64
	// Softening anneals the slope of a built-in discriminator's first layer with the noise: no unit's
	// first weights give a slope above 1/(Softening·deviation). Once the noise is gone the game is the plain one.
	Softening float64

	// Smoothing is the deviation of noise on the real rows alone, as in a kernel density estimate.
	Smoothing float64
	// Columns, if set, says how each column is dequantized.
	Columns []Column
}

func (b Blur) check(dim int) error {
	if b.ColumnFloors != nil && len(b.ColumnFloors) != dim {
		return fmt.Errorf("gan: Blur has %d ColumnFloors; give one for each of the %d columns, or none", len(b.ColumnFloors), dim)
	}
	if b.Columns != nil && len(b.Columns) != dim {
		return fmt.Errorf("gan: Blur has %d Columns; give one for each of the %d columns, or none", len(b.Columns), dim)
	}
	sizes := append([]float64{b.Deviation, float64(b.Steps), b.Floor, b.Rounding, b.Softening, b.Smoothing}, b.ColumnFloors...)
	for _, c := range b.Columns {
		sizes = append(sizes, c.Spacing, c.Spread, math.Abs(c.Min))
	}
	if !(slices.Min(sizes) >= 0) || math.IsInf(slices.Max(sizes), 0) {
		return fmt.Errorf("gan: Blur is %+v; all of it must be finite, and only a Min may be negative", b)
	}
	return nil
}

// annealed returns the deviation of the part that fades.
func (b Blur) annealed(step int) float64 {
	if step >= b.Steps {
		return 0
	}
	left := 1 - float64(step)/float64(b.Steps)
	return b.Deviation * left * left * left
}

// instanceNoise draws a Blur that has a floor and a Column for each column.
type instanceNoise struct {
	Blur
	oneSided, twoSided rng.Stream
}

func (m Model) instanceNoise() instanceNoise {
	n := instanceNoise{m.Blur, rng.New(m.Seed, rng.Jitter), rng.New(m.Seed, rng.Blur)}
	n.ColumnFloors, n.Columns = make([]float64, m.Dim), make([]Column, m.Dim)
	copy(n.ColumnFloors, m.Blur.ColumnFloors)
	copy(n.Columns, m.Blur.Columns)
	return n
}

// onBothSides reports whether generated rows get any noise at the step.
func (n *instanceNoise) onBothSides(step int) bool {
	return max(n.annealed(step), n.Floor, slices.Max(n.ColumnFloors)) > 0
}

// addToReal adds the noise that is on the real rows alone.
func (n *instanceNoise) addToReal(real []float64, step, slot int) {
	n.oneSided.Seek(step, slot)
	for j, c := range n.Columns {
		c.dequantize(real[j:], len(n.Columns), n.Smoothing, n.oneSided)
	}
}

// addToBoth adds the rest to real, and writes what is to be added to the generated rows.
func (n *instanceNoise) addToBoth(real []float64, fake []float32, step, slot int) {
	common := max(n.Floor, n.annealed(step))
	n.twoSided.Seek(step, slot)
	for row := 0; row < len(real); row += len(n.ColumnFloors) {
		for j, floor := range n.ColumnFloors {
			deviation := max(common, floor)
			real[row+j] += deviation * n.twoSided.NormFloat64()
			fake[row+j] = float32(deviation * n.twoSided.NormFloat64())
		}
	}
}
