package adversarial

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/pbnjay/memory"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/merging"
)

// Sample returns so many rows of a node, such as a generator's output, at the weights that the
// graph's nodes hold. It calls batches with the steps 0, 1 and so on, in slot 0, until it has enough.
// The node's first axis gives the rows, and its other axes are flattened into the columns.
//
// It infers: Dropout drops nothing and BatchNorm takes its running statistics, unless hvp.Training() is given.
// Random nodes draw anew in each call, unless hvp.Seed(n) is given.
func Sample(node *gorgonia.Node, rows int, batches Batches, options ...hvp.Option) (_ *mat.Dense, err error) {
	defer prefix(&err, "adversarial")
	if node == nil || node.Graph() == nil {
		return nil, errors.New("the node to sample is nil, or on no graph; check the error of the call that built it")
	}
	// The first batch shows which inputs the function fills. It does no harm if such an input was made anew for each call of Sample.
	feeder := newFeeder(batches, node.Graph(), nil)
	if err := feeder.draw(0, 0); err != nil {
		return nil, err
	}
	for _, in := range feeder.inputs {
		if in.changed {
			merging.MarkFilled(in.node)
		}
	}
	// With no parameters named, the weights are inputs, which are read from their nodes.
	f, err := hvp.CompileFunc(node, nil, append([]hvp.Option{hvp.Inference(), hvp.Seed(rand.Uint64())}, options...)...)
	if err != nil {
		return nil, err
	}
	feeder.mayIdle = feeder.mayIdle || f.IsRandom()
	size, perBatch := max(1, node.Shape().TotalSize()), 1
	if node.Dims() > 0 {
		perBatch = node.Shape()[0]
	}
	columns := size / perBatch
	most := int(mostElements()) / columns
	switch {
	case rows < 1 || rows > most:
		return nil, fmt.Errorf("the number of rows is %d; it must be from 1 to %d, which fill half the memory", rows, most)
	case batches == nil && rows > perBatch && !f.IsRandom():
		return nil, errors.New("the rows asked for are more than one batch; give a batch function that draws new inputs")
	}
	values := make([]float64, (rows+perBatch-1)/perBatch*size)
	for step := range len(values) / size {
		if step > 0 {
			if err := feeder.draw(step, 0); err != nil {
				return nil, err
			}
		}
		if err := f.Eval(values[step*size:][:size], nil); err != nil {
			return nil, err
		}
	}
	return mat.NewDense(rows, columns, values[:rows*columns]), nil
}

// mostElements returns how many float64 fill half the memory, or 8 GB if that is unknown. It keeps a slip in a size from ending the program.
func mostElements() float64 { return float64(cmp.Or(memory.TotalMemory()/16, 1<<30)) }

// elementsOf multiplies in floating point, which can't wrap around.
func elementsOf(shape []int) float64 {
	size := 1.0
	for _, length := range shape {
		size *= float64(length)
	}
	return size
}
