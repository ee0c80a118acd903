package gan

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/rng"
)

// Blur is normal noise on real and generated rows alike, which fades. While it lasts
// the discriminator sees far, so the generator finds every mode before it sharpens any.
// The zero value is no noise.
type Blur struct {
	// Deviation is the noise's at step 0. It falls as a cube, and is gone at Steps.
	Deviation float64
	Steps     int
	// Longest, if above Steps, lets the noise bridge a gap in a column that is wider than Deviation.
	// It then starts at the gap's width, and lasts longer, but no more than so many steps.
	Longest int
	// Floor is the least deviation at any step. It hides single rows of a small table from the discriminator.
	Floor float64
	// ColumnFloors, if set, has a further least deviation for each column. It hides the steps of rounded values.
	ColumnFloors []float64
	// Softening flattens the first layer of a built-in discriminator while the noise fades: no unit's
	// first weights give a slope above 1/(Softening·deviation). Once it has faded the game is the plain one.
	Softening float64
}

func (b Blur) check(dim int) error {
	if b.ColumnFloors != nil && len(b.ColumnFloors) != dim {
		return fmt.Errorf("gan: Blur has %d ColumnFloors; give one for each of the %d columns, or none", len(b.ColumnFloors), dim)
	}
	if all := append([]float64{b.Deviation, b.Floor, b.Softening}, b.ColumnFloors...); !(slices.Min(all) >= 0) || math.IsInf(slices.Max(all), 0) || b.Steps < 0 {
		return fmt.Errorf("gan: Blur is %+v; all of it must be finite and not negative", b)
	}
	return nil
}

// bridging returns the blur for data with such a gap. The generator needs time to split a far cluster off.
func (b Blur) bridging(gap float64) Blur {
	if b.Longest > b.Steps && b.Deviation > 0 && gap > b.Deviation {
		b.Steps = int(min(float64(b.Longest), float64(b.Steps)*math.Pow(gap/b.Deviation, 2.0/3)))
		b.Deviation = gap
	}
	return b
}

func (b Blur) at(step int) float64 { return max(b.Floor, b.fading(step)) }

func (b Blur) fading(step int) float64 {
	if step >= b.Steps {
		return 0
	}
	left := 1 - float64(step)/float64(b.Steps)
	return b.Deviation * left * left * left
}

// blurring applies a Blur to the batches of one pass.
type blurring struct {
	Blur
	stream rng.Stream
	// floors is ColumnFloors, or zeros.
	floors []float64
	// fake is added to the generator's output. silent means that it is bound, and all zero.
	fake   feed
	silent bool
}

// newBlurring returns nil if the model has no blur.
func (m Model) newBlurring(g *gorgonia.ExprGraph, batch int) *blurring {
	floors := make([]float64, m.Dim)
	if copy(floors, m.Blur.ColumnFloors); max(m.Blur.at(0), slices.Max(floors)) == 0 {
		return nil
	}
	return &blurring{Blur: m.Blur, stream: rng.New(m.Seed, rng.Blur), floors: floors, fake: newFeed(g, "blur", batch, m.Dim)}
}

// apply adds noise to real, and gives the games the noise for their generated rows.
func (b *blurring) apply(real []float64, step, slot int, games ...*hvp.Game) error {
	common := b.at(step)
	silent := max(common, slices.Max(b.floors)) == 0
	if silent && b.silent {
		return nil
	}
	b.stream.Seek(step, slot)
	for row := 0; row < len(real); row += len(b.floors) {
		for j, floor := range b.floors {
			deviation := max(common, floor)
			real[row+j] += deviation * b.stream.NormFloat64()
			b.fake.rows[row+j] = float32(deviation * b.stream.NormFloat64())
		}
	}
	b.silent = silent
	return b.fake.bind(games...)
}
