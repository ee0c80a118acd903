package adversarial

import (
	"errors"
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/compiled"
	"github.com/nashgan/nashgan/internal/rng"
)

// InstanceNoise is annealed normal noise on a discriminator's inputs, real and generated alike (Sønderby et al., 2017).
// While it is wide, the discriminator tells the generator of distant data, so fewer modes are lost.
//
//	noise := &adversarial.InstanceNoise{Deviation: 1, Steps: steps / 2}
//	real, fake = gorgonia.Must(noise.Add(real)), gorgonia.Must(noise.Add(fake))
//	// Build the loss on them, and then:
//	stepper, err := adversarial.New(loss, x, y, noise.Batches(batches), nil)
//
// The draws follow from Seed, the step and the slot, so a restored run goes on with the same noise.
type InstanceNoise struct {
	// Deviation is the noise's at step 0; the data's own standard deviation is a good start.
	// It falls as a cube, and is gone at Steps.
	Deviation float64
	Steps     int
	Seed      uint64

	inputs gorgonia.Nodes
	values []*tensor.Dense
}

// noiseName ends the name of each input that Add makes. It gives the cure in the error for an input without a value.
const noiseName = ", which InstanceNoise.Batches feeds"

// Add returns x plus noise of its own, which is a new input of x's graph.
func (n *InstanceNoise) Add(x *gorgonia.Node) (*gorgonia.Node, error) {
	switch {
	case !(n.Deviation >= 0) || math.IsInf(n.Deviation, 0) || n.Steps < 1:
		return nil, fmt.Errorf("adversarial: InstanceNoise has Deviation %v and Steps %d; give a finite deviation from 0 up, and the steps that it lasts", n.Deviation, n.Steps)
	case x == nil || x.Graph() == nil || x.IsScalar():
		return nil, errors.New("adversarial: InstanceNoise.Add needs a node of a graph that holds a batch")
	case x.Dtype() != tensor.Float32 && x.Dtype() != tensor.Float64:
		return nil, fmt.Errorf("adversarial: InstanceNoise can't be added to %q, which is %v; use Float32 or Float64", x.Name(), x.Dtype())
	case elementsOf(x.Shape()) > mostElements():
		return nil, fmt.Errorf("adversarial: InstanceNoise of shape %v can't fit in this machine's memory; check the shape of %q", x.Shape(), x.Name())
	}
	// Gorgonia merges inputs of one name.
	name := fmt.Sprint("noise ", len(x.Graph().AllNodes()), noiseName)
	input := gorgonia.NewTensor(x.Graph(), x.Dtype(), x.Dims(), gorgonia.WithShape(x.Shape().Clone()...), gorgonia.WithName(name))
	n.inputs, n.values = append(n.inputs, input), append(n.values, tensor.New(tensor.Of(x.Dtype()), tensor.WithShape(x.Shape().Clone()...)))
	return gorgonia.Add(x, input)
}

// Batches returns a function that calls next, unless that is nil, and then draws the noise.
func (n *InstanceNoise) Batches(next Batches) Batches {
	stream, noFloor := rng.New(n.Seed, rng.InstanceNoise), []float64{0}
	return func(step, slot int) error {
		if next != nil {
			if err := next(step, slot); err != nil {
				return err
			}
		}
		stream.Seek(step, slot)
		noise := compiled.Noise{Deviation: n.Deviation, Steps: n.Steps, Floors: noFloor}
		for i, values := range n.values {
			if values.Dtype() == tensor.Float32 {
				clear(values.Float32s())
				compiled.AddNoise(noise, step, stream, values.Float32s())
			} else {
				clear(values.Float64s())
				compiled.AddNoise(noise, step, stream, values.Float64s())
			}
			// Let allocates, and a node keeps the tensor that it was given.
			if n.inputs[i].Value() == gorgonia.Value(values) {
				continue
			}
			if next == nil {
				hvp.Repeated(n.inputs[i]) // No other input is meant to change.
			}
			if err := gorgonia.Let(n.inputs[i], values); err != nil {
				return err
			}
		}
		return nil
	}
}
