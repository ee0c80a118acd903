package gan

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/nn"
)

// Init describes a net's first weights. The zero value is plain Glorot-uniform, with zero biases.
type Init struct {
	// Gain scales the weights of every layer but the first, which has InputGain. Zero means 1, and for InputGain it means Gain.
	Gain      float64 `json:"gain"`
	InputGain float64 `json:"input_gain"`
	// Reach spreads the first layer's units over inputs from −Reach to Reach. With
	// zero biases they all bend at the origin, so steep ones see nothing elsewhere.
	Reach float64 `json:"reach"`
}

func (i Init) check() error {
	for _, x := range []float64{i.Gain, i.InputGain, i.Reach} {
		if !(x >= 0) || math.IsInf(x, 0) {
			return fmt.Errorf("gan: Init is %+v; its gains and reach must be finite and not negative", i)
		}
	}
	return nil
}

func (i Init) initializer(seed uint64) nn.Initializer {
	return func(weights, bias []float64, layer int) {
		if layer > 0 {
			nn.GlorotUniform(seed, cmp.Or(i.Gain, 1))(weights, bias, layer)
			return
		}
		nn.GlorotUniform(seed, cmp.Or(i.InputGain, i.Gain, 1))(weights, bias, layer)
		// Each unit bends at a point of its own. Along every axis the points are evenly spaced, in random order.
		order, units := rng.New(seed, rng.Bends), len(bias)
		for row := 0; row < len(weights); row += units {
			for unit, place := range order.Perm(units) {
				bias[unit] -= weights[row+unit] * i.Reach * (float64(2*place+1)/float64(units) - 1)
			}
		}
	}
}
