package adversarial

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Batches puts a batch into the graph's input nodes: with gorgonia.Let, or by
// writing into the values that they hold. [Feed] makes one from a function that returns tensors.
//
// step counts from 0. A step may ask for several batches, in slots 0, 1 and so on, and they should
// be independent draws. A function that gives the next batch on every call will do.
// One that follows from step and slot alone also repeats a restored run bit for bit.
//
// Return the error of gorgonia.Let. If it is dropped, the node keeps the batch before. A step therefore fails if an input
// misses a Let that it has always had, or if the function changes no input. hvp.Repeated marks an input that is held on purpose.
type Batches func(step, slot int) error

// Feed returns Batches that give each of the inputs the tensor that next returns in its place.
func Feed(inputs gorgonia.Nodes, next func(step, slot int) ([]tensor.Tensor, error)) Batches {
	return func(step, slot int) error {
		if next == nil || slices.Contains(inputs, nil) {
			return errors.New("the function or an input given to Feed is nil")
		}
		values, err := next(step, slot)
		if err != nil {
			return err
		}
		if len(values) != len(inputs) {
			return fmt.Errorf("it returned %d tensors; it must return one for each of Feed's %d inputs", len(values), len(inputs))
		}
		for i, n := range inputs {
			if err := let(n, values[i]); err != nil {
				return fmt.Errorf("node %q: %w", n.Name(), err)
			}
		}
		return nil
	}
}

const shapeCure = "a graph's shapes are fixed, so drop a short last batch, or fill it up with rows from the start of the data"

func let(n *gorgonia.Node, t tensor.Tensor) error {
	if dense, isDense := t.(*tensor.Dense); t == nil || isDense && dense == nil {
		return errors.New("its tensor is nil")
	}
	if !n.Shape().Eq(t.Shape()) {
		return fmt.Errorf("it needs shape %v, not %v; %s", n.Shape(), t.Shape(), shapeCure)
	}
	return gorgonia.Let(n, t)
}
