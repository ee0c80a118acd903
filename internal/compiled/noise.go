package compiled

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/rng"
)

// Noise is instance noise: normal noise on a discriminator's real and generated inputs alike (Sønderby et al., 2017).
// While it is wide the discriminator tells the generator of distant data, so the generator finds every mode
// before it sharpens any. Noise on both sides leaves the best generator as it is.
type Noise struct {
	// Deviation is that at step 0. It falls as a cube, and is gone at Steps.
	Deviation float64
	Steps     int
	// Floors has each column's least deviation at any step, or one for all. It must not be empty.
	Floors []float64
}

// Annealed returns the deviation of the part that fades.
func (n Noise) Annealed(step int) float64 {
	if step >= n.Steps {
		return 0
	}
	left := 1 - float64(step)/float64(n.Steps)
	return n.Deviation * left * left * left
}

// AddNoise adds a step's noise to row-major batches of one size. They take turns at the stream's draws.
func AddNoise[T simd.Float](n Noise, step int, stream rng.Stream, batches ...[]T) {
	annealed := n.Annealed(step)
	if n.IsGone(step) {
		return
	}
	for row := 0; row < len(batches[0]); row += len(n.Floors) {
		for j, floor := range n.Floors {
			deviation := max(annealed, floor)
			for _, batch := range batches {
				batch[row+j] += T(deviation * stream.NormFloat64())
			}
		}
	}
}

// IsGone reports whether no column gets noise at the step.
func (n Noise) IsGone(step int) bool { return n.Annealed(step) == 0 && slices.Max(n.Floors) == 0 }
