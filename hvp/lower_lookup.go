package hvp

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// embedding recognises ByIndices. Its indices are integers, so they are no operand like the others.
func (l *lowering) embedding(n *gorgonia.Node) (gorgonia.Nodes, rule) {
	if opName(n) != "byIndicesOp" {
		return nil, nil
	}
	return children(n)[:1], func(n *gorgonia.Node, args []operand) (operand, error) {
		table := operand{value: l.stored(args[0], false), shape: args[0].shape}
		block, indices := table.around(opInt(n, "axis")), children(n)[1]
		for opName(indices) == "reshapeOp" {
			indices = children(indices)[0]
		}
		if len(children(indices)) > 0 {
			return operand{}, errors.New("takes indices that the graph computes; make them an input node of Int")
		}
		if block.Count > tape.MaxIndex {
			return operand{}, fmt.Errorf("chooses among %d slices; split the table into parts of at most %d", block.Count, tape.MaxIndex)
		}
		in := l.inputOf(indices)
		if in.limit == 0 || block.Count < in.limit {
			in.limit = block.Count
		}
		return operand{value: l.tape.Lookup(table.value, block, in.value)}, nil
	}
}

// readIndices copies a value of Int to the input's buffer.
func (in *input) readIndices(value gorgonia.Value) error {
	if err := in.check(value); err != nil {
		return err
	}
	dense, ok := value.(*tensor.Dense)
	if !ok {
		return fmt.Errorf("node %q needs a dense tensor of indices", in.node.Name())
	}
	for i := range in.buffer {
		index := dense.Ints()[offset(dense, i)]
		if index < 0 || index >= in.limit {
			return fmt.Errorf("node %q holds the index %d; its table takes 0 to %d", in.node.Name(), index, in.limit-1)
		}
		in.buffer[i] = float64(index)
	}
	return nil
}
