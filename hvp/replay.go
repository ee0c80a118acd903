package hvp

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// replay is one op and Gorgonia's gradient of it, on a private graph. That graph
// has a fresh leaf for each operand, so Gorgonia can't merge or change the user's nodes.
type replay struct {
	operands []variable
	result   *gorgonia.Node
	// adjoint stands for the gradient by the result. gradients holds that by each operand, or nil if it has none.
	adjoint   variable
	gradients gorgonia.Nodes
}

// catch turns a panic of Gorgonia's into an error.
func catch(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic: %v", r)
	}
}

func newReplay(n *gorgonia.Node, dtype tensor.Dtype, differentiate bool) (r *replay, err error) {
	defer catch(&err)
	r = &replay{}
	graph := gorgonia.NewGraph()
	var leaves gorgonia.Nodes
	for i, kid := range children(n) {
		v := newLeaf(graph, fmt.Sprint("operand ", i), dtype, kid.Shape())
		r.operands, leaves = append(r.operands, v), append(leaves, v.node)
	}
	if r.result, err = gorgonia.ApplyOp(n.Op(), leaves...); err != nil || !differentiate {
		return r, err
	}
	op, ok := r.result.Op().(gorgonia.SDOp)
	if !ok {
		return nil, errors.New("it has no symbolic gradient")
	}
	r.adjoint = newLeaf(graph, "adjoint", dtype, n.Shape())
	r.gradients = make(gorgonia.Nodes, len(leaves))
	if wanted := op.DiffWRT(len(leaves)); slices.Contains(wanted, true) {
		gradients, err := op.SymDiff(leaves, r.result, r.adjoint.node)
		if err != nil {
			return nil, err
		}
		for i := range leaves {
			if wanted[i] {
				r.gradients[i] = gradients[i]
			}
		}
	}
	return r, nil
}

func newLeaf(graph *gorgonia.ExprGraph, name string, dtype tensor.Dtype, shape tensor.Shape) variable {
	var value gorgonia.Value
	switch {
	case len(shape) > 0:
		value = tensor.New(tensor.Of(dtype), tensor.WithShape(shape...))
	case dtype == tensor.Float32:
		value = gorgonia.NewF32(0)
	default:
		value = gorgonia.NewF64(0)
	}
	return newVariable(gorgonia.NodeFromAny(graph, value, gorgonia.WithName(name)))
}

// evaluate computes n by Gorgonia's own ops, on copies. Its machine would not do: that
// overwrites values in place, and panics on a goroutine where no one can recover.
func evaluate(n *gorgonia.Node, known map[*gorgonia.Node]gorgonia.Value) (gorgonia.Value, error) {
	kids := children(n)
	if len(kids) == 0 {
		return n.Value(), nil
	}
	if value, ok := known[n]; ok {
		return value, nil
	}
	args := make([]gorgonia.Value, len(kids))
	for i, kid := range kids {
		value, err := evaluate(kid, known)
		if err != nil {
			return nil, err
		}
		if args[i], err = gorgonia.CloneValue(value); err != nil {
			return nil, err
		}
	}
	value, err := n.Op().Do(args...)
	if err != nil {
		return nil, err
	}
	// A reshape to no axes gives a tensor, which the ops on scalars don't take.
	if t, ok := value.(*tensor.Dense); ok && n.IsScalar() && t.IsScalar() {
		switch x := t.ScalarValue().(type) {
		case float32:
			value = gorgonia.NewF32(x)
		case float64:
			value = gorgonia.NewF64(x)
		}
	}
	known[n] = value
	return value, nil
}

// evaluateInto writes n's value to dst. It must have the given shape, but for axes of length 1.
func evaluateInto(dst []float64, shape tensor.Shape, n *gorgonia.Node, known map[*gorgonia.Node]gorgonia.Value) error {
	value, err := evaluate(n, known)
	if err != nil {
		return err
	}
	if !slices.Equal(squeeze(value.Shape()), squeeze(shape)) {
		return fmt.Errorf("it gives shape %v for %v", value.Shape(), shape)
	}
	return variable{node: n, shape: value.Shape(), dtype: n.Dtype(), size: len(dst)}.read(dst, value)
}

// set gives the operands the values in x, one after the other.
func (r *replay) set(x []float64) {
	for _, v := range r.operands {
		v.write(x)
		x = x[v.size:]
	}
}

// value writes the op's result at x to y.
func (r *replay) value(y, x []float64) (err error) {
	defer catch(&err)
	r.set(x)
	return evaluateInto(y, r.result.Shape(), r.result, map[*gorgonia.Node]gorgonia.Value{})
}

// gradient writes the gradient of ⟨adjoint, result⟩ at x to dst.
func (r *replay) gradient(dst, x, adjoint []float64) (err error) {
	defer catch(&err)
	r.set(x)
	r.adjoint.write(adjoint)
	// An op from another package may note something for its gradient as it runs. Gorgonia's
	// gradients that do so have the result among their operands.
	known := map[*gorgonia.Node]gorgonia.Value{}
	if !isGorgonias(r.result) {
		if _, err := evaluate(r.result, known); err != nil {
			return err
		}
	}
	clear(dst)
	for i, v := range r.operands {
		if r.gradients[i] != nil {
			if err := evaluateInto(dst[:v.size], v.shape, r.gradients[i], known); err != nil {
				return fmt.Errorf("its gradient fails: %w", err)
			}
		}
		dst = dst[v.size:]
	}
	return nil
}
