package checkpoint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/optim"
)

// Weights holds the nets' last weights, the generator's moving average and the optimizer's state, as named tensors.
type Weights map[string]tensorfile.Tensor

const (
	averagePrefix   = "average."
	optimizerPrefix = "optimizer."
	// weightsVector is the optimizer's name for the weights of both nets.
	weightsVector = "z"
)

// Nets names the parts of the optimizer's single vector of weights.
type Nets struct{ Generator, Discriminator []nets.Weight }

// Split names the parts of a state and an average. They share their memory.
func (n Nets) Split(state optim.State, average []float64) Weights {
	w := Weights{}
	w.put("", slices.Concat(n.Generator, n.Discriminator), state.Vectors[weightsVector])
	w.put(averagePrefix, n.Generator, average)
	for name, values := range state.Vectors {
		if name != weightsVector {
			w[optimizerPrefix+name] = tensorfile.Vector(values)
		}
	}
	return w
}

func (w Weights) put(prefix string, parts []nets.Weight, values []float64) {
	for _, part := range parts {
		w[prefix+part.Name], values = tensorfile.Tensor{Shape: part.Shape, Values: values[:part.Size()]}, values[part.Size():]
	}
}

// Join undoes Split. It puts both nets' last weights in state, and returns the average.
func (n Nets) Join(w Weights, state optim.State) (average []float64, err error) {
	x, err := w.get("", n.Generator)
	if err != nil {
		return nil, err
	}
	y, err := w.get("", n.Discriminator)
	if err != nil {
		return nil, err
	}
	state.Vectors[weightsVector] = slices.Concat(x, y)
	return w.Average(n.Generator)
}

// Average returns the moving average of a generator's weights.
func (w Weights) Average(generator []nets.Weight) ([]float64, error) {
	return w.get(averagePrefix, generator)
}

// Optimizer returns the optimizer's state at a step, without the weights.
func (w Weights) Optimizer(step int) optim.State {
	return optim.State{Step: step, Vectors: w.under(optimizerPrefix)}
}

// get joins the parts of one net, and checks that the stored ones are those of this net.
func (w Weights) get(prefix string, parts []nets.Weight) (values []float64, err error) {
	for _, part := range parts {
		switch stored, found := w[prefix+part.Name]; {
		case !found:
			return nil, fmt.Errorf("the net has a weight %s, and the checkpoint has none", part.Name)
		case !slices.Equal(stored.Shape, part.Shape):
			return nil, fmt.Errorf("%s has shape %v in the net, and %v in the checkpoint", part.Name, part.Shape, stored.Shape)
		default:
			values = append(values, stored.Values...)
		}
	}
	net, _, _ := strings.Cut(parts[0].Name, ".")
	if stored := len(w.under(prefix + net + ".")); stored != len(parts) {
		return nil, fmt.Errorf("the %s has %d tensors of weights, and the checkpoint has %d", net, len(parts), stored)
	}
	return values, nil
}

// under returns the tensors whose names have a prefix, by the rest of their names.
func (w Weights) under(prefix string) map[string][]float64 {
	found := map[string][]float64{}
	for name, tensor := range w {
		if rest, has := strings.CutPrefix(name, prefix); has {
			found[rest] = tensor.Values
		}
	}
	return found
}
