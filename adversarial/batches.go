package adversarial

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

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
// Return the error of gorgonia.Let. If it is dropped, the node keeps the batch before.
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

// draw calls b, and turns its panic into an error. inputs are for the message.
func (b Batches) draw(step, slot int, inputs gorgonia.Nodes) (err error) {
	defer func() {
		// gorgonia.Must panics with an error, which deserves the same help as one that is returned.
		switch cause := recover().(type) {
		case nil:
		case error:
			err = fmt.Errorf("panic: %w", cause)
		default:
			err = fmt.Errorf("panic: %v", cause)
		}
		if err != nil {
			err = fmt.Errorf("the batch function, called with (%d, %d): %w", step, slot, explainShape(err, inputs))
		}
	}()
	return b(step, slot)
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

// inputsOf returns the leaves of a graph that can take a batch.
func inputsOf(graph *gorgonia.ExprGraph, weights gorgonia.Nodes) (inputs gorgonia.Nodes) {
	for _, n := range graph.AllNodes() {
		if n.IsVar() && !slices.Contains(weights, n) {
			inputs = append(inputs, n)
		}
	}
	return inputs
}

// explainShape adds the node and the cure to gorgonia.Let's error for a wrong shape, which has neither.
func explainShape(err error, inputs gorgonia.Nodes) error {
	var names []string
	for _, n := range inputs {
		if strings.Contains(err.Error(), fmt.Sprintf("expected shape is %v.", n.Shape())) {
			names = append(names, strconv.Quote(n.Name()))
		}
	}
	if names == nil {
		return err
	}
	return fmt.Errorf("node %s: %w; %s", strings.Join(names, " or "), err, shapeCure)
}
