package nn

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
)

// Initializer fills one layer of a net: its in×out weights, row-major, and its
// out biases, which arrive as zeros. in is the fan-in, and cap(bias) the fan-out: for a convolution,
// its input's channels and its output's, each times its taps. Layers count from 0.
// Gorgonia's own initialisers seed from the clock, so their runs can't be repeated.
type Initializer func(weights, bias []float64, layer int)

// GlorotUniform draws the weights uniformly from ±gain·√(6/(fan-in + fan-out)), and leaves the biases at zero.
// Give each net a seed of its own.
func GlorotUniform(seed uint64, gain float64) Initializer {
	return glorot(seed, gain, func(s rng.Stream) float64 { return math.Sqrt(3) * (2*s.Float64() - 1) })
}

// GlorotNormal draws from the normal distribution with GlorotUniform's variance.
func GlorotNormal(seed uint64, gain float64) Initializer {
	return glorot(seed, gain, func(s rng.Stream) float64 { return s.NormFloat64() })
}

func glorot(seed uint64, gain float64, unitVariance func(rng.Stream) float64) Initializer {
	return func(weights, bias []float64, layer int) {
		s := rng.New(seed, rng.Weights)
		s.Seek(layer, 0)
		deviation := gain * math.Sqrt(2/float64(len(weights)/len(bias)+cap(bias)))
		for i := range weights {
			weights[i] = deviation * unitVariance(s)
		}
	}
}
