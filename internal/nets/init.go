package nets

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/nn"
)

// mostFocus bounds how much steeper a unit gets, since a repeated row has no width at all.
const mostFocus = 30

// Init describes a net's first weights. The zero value is plain Glorot-uniform, with zero biases.
type Init struct {
	// Gain scales the weights of every layer but the first, which has InputGain. Zero means 1, and for InputGain it means Gain.
	Gain      float64 `json:"gain"`
	InputGain float64 `json:"input_gain"`
	// OutputGain is for the last of several layers (Gain).
	OutputGain float64 `json:"output_gain,omitempty"`
	// Reach spreads the centres of the first layer's units, where their input is zero, from −Reach to Reach.
	// With zero biases all are centred on the origin, so steep ones are saturated everywhere else.
	Reach float64 `json:"reach"`
	// OnData centres each unit of a discriminator's first layer on a real row, in the place of Reach.
	OnData bool `json:"on_data,omitempty"`
	// Focus makes such a unit steeper where the rows lie close together, so that it sees a narrow mode's shape. Its slope
	// becomes about Focus over the distance within which a fiftieth of the rows lie. No unit gets flatter.
	Focus float64 `json:"focus,omitempty"`
}

func (i Init) check() error {
	for _, x := range []float64{i.Gain, i.InputGain, i.OutputGain, i.Reach, i.Focus} {
		if !(x >= 0) || math.IsInf(x, 0) {
			return fmt.Errorf("gan: Init is %+v; its gains, reach and focus must be finite and not negative", i)
		}
	}
	return nil
}

// initializer is for a net with so many hidden layers. centres is nil, or has one for each unit of the first layer.
func (i Init) initializer(seed uint64, hidden int, centres []centre) nn.Initializer {
	return func(weights, bias []float64, layer int) {
		gain := i.Gain
		switch layer {
		case 0:
			gain = i.InputGain
		case hidden:
			gain = i.OutputGain
		}
		if nn.GlorotUniform(seed, cmp.Or(gain, i.Gain, 1))(weights, bias, layer); layer > 0 {
			return
		}
		if centres != nil {
			slope := floats.Norm(weights, 2) / math.Sqrt(float64(len(bias)))
			for at := range weights {
				input, unit := at/len(bias), at%len(bias)
				if by := i.Focus / (slope * centres[unit].radius); by > 1 {
					weights[at] *= min(by, mostFocus)
				}
				bias[unit] -= weights[at] * centres[unit].row[input]
			}
			return
		}
		// Along every axis the centres are evenly spaced, in random order.
		order, units := rng.New(seed, rng.Bends), len(bias)
		for row := 0; row < len(weights); row += units {
			for unit, place := range order.Perm(units) {
				bias[unit] -= weights[row+unit] * i.Reach * (float64(2*place+1)/float64(units) - 1)
			}
		}
	}
}
