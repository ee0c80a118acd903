package nets

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// slopeAnnealing flattens each unit of the discriminator's first layer about its centre, to the scale of the instance noise.
// Under wide noise a steep unit's gradient is mostly chance, while a flat one pulls the generator towards distant rows.
//
// It plays the game f(S·z), where S is diagonal. The zero value leaves the game as it is.
type slopeAnnealing struct {
	// steepness has each unit's first slope, times InstanceNoise.SlopeAnnealing. The layer starts the discriminator's ny weights.
	steepness []float64
	ny        int
	// factors is that part of S, and active says that it isn't all ones.
	factors, work []float64
	active        bool
}

func newSlopeAnnealing(strength float64, y []float64, inputs, units int) slopeAnnealing {
	s := slopeAnnealing{steepness: make([]float64, units), ny: len(y), factors: make([]float64, (inputs+1)*units)}
	for at, weight := range y[:inputs*units] {
		s.steepness[at%units] = math.Hypot(s.steepness[at%units], strength*weight)
	}
	return s
}

func (s *slopeAnnealing) set(deviation float64) {
	if s.active = deviation > 0 && s.factors != nil; !s.active {
		return
	}
	units := len(s.steepness)
	for unit, steepness := range s.steepness {
		s.factors[unit] = 1 / math.Hypot(1, steepness*deviation)
	}
	for at := units; at < len(s.factors); at += units {
		copy(s.factors[at:at+units], s.factors)
	}
}

// times returns S·v, which lasts until the next call.
func (s *slopeAnnealing) times(v []float64) []float64 {
	if !s.active {
		return v
	}
	s.work = append(s.work[:0], v...)
	scale(s, s.work)
	return s.work
}

// scale multiplies a vector that ends with the discriminator's part by S. It leaves one that is too short for hvp to report.
func scale[T simd.Float](s *slopeAnnealing, v []T) {
	if !s.active || len(v) < s.ny {
		return
	}
	layer := v[len(v)-s.ny:][:len(s.factors)]
	for i, factor := range s.factors {
		layer[i] = T(float64(layer[i]) * factor)
	}
}
