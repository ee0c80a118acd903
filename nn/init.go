package nn

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
)

// Initializer fills the fanIn×fanOut weights of a net's layer, row-major. Layers count from 0.
// Gorgonia's own initialisers seed from the clock, so their runs can't be repeated.
type Initializer func(weights []float64, layer, fanIn, fanOut int)

// GlorotUniform draws uniformly from ±gain·√(6/(fanIn+fanOut)). Give each net a seed of its own.
func GlorotUniform(seed uint64, gain float64) Initializer {
	return glorot(seed, gain, func(s rng.Stream) float64 { return math.Sqrt(3) * (2*s.Float64() - 1) })
}

// GlorotNormal draws from the normal distribution with GlorotUniform's variance.
func GlorotNormal(seed uint64, gain float64) Initializer {
	return glorot(seed, gain, func(s rng.Stream) float64 { return s.NormFloat64() })
}

func glorot(seed uint64, gain float64, unitVariance func(rng.Stream) float64) Initializer {
	return func(weights []float64, layer, fanIn, fanOut int) {
		s := rng.New(seed, rng.Weights)
		s.Seek(layer, 0)
		deviation := gain * math.Sqrt(2/float64(fanIn+fanOut))
		for i := range weights {
			weights[i] = deviation * unitVariance(s)
		}
	}
}
