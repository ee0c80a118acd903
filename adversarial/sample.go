package adversarial

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
)

// Sample returns so many rows of a node, such as a generator's output, at the weights that the
// graph's nodes hold. It calls batches with the steps 0, 1 and so on, in slot 0, until it has enough.
// The node's first axis gives the rows, and its other axes are flattened into the columns.
func Sample(node *gorgonia.Node, rows int, batches Batches, options ...hvp.Option) (*mat.Dense, error) {
	samples, err := sample(node, rows, batches, options)
	return samples, named(err)
}

func sample(node *gorgonia.Node, rows int, batches Batches, options []hvp.Option) (*mat.Dense, error) {
	// With no parameters named, the weights are inputs, which are read from their nodes.
	f, err := hvp.CompileFunc(node, nil, options...)
	if err != nil {
		return nil, err
	}
	size, perBatch := max(1, node.Shape().TotalSize()), 1
	if node.Dims() > 0 {
		perBatch = node.Shape()[0]
	}
	columns := size / perBatch
	switch {
	case rows < 1 || rows > maxSampled/columns:
		return nil, fmt.Errorf("the number of rows is %d; it must be from 1 to %d", rows, maxSampled/columns)
	case batches == nil && rows > perBatch && !f.IsRandom():
		return nil, errors.New("the rows asked for are more than one batch; give a batch function that draws new inputs")
	}
	inputs, values := inputsOf(node.Graph(), nil), make([]float64, (rows+perBatch-1)/perBatch*size)
	for step := range len(values) / size {
		if batches != nil {
			if err := batches.draw(step, 0, inputs); err != nil {
				return nil, err
			}
		}
		if err := f.Eval(values[step*size:][:size], nil); err != nil {
			return nil, err
		}
	}
	return mat.NewDense(rows, columns, values[:rows*columns]), nil
}

// maxSampled keeps a slip in the number of rows from exhausting the memory.
const maxSampled = 1 << 30
