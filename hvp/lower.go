package hvp

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// supportedOps is what the error for any other op offers.
const supportedOps = "Add, Sub, HadamardProd, HadamardDiv and their Broadcast forms, Mul of two matrices or by a scalar, " +
	"Neg, Tanh, Sigmoid, Softplus, Sum, Mean and Reshape"

// operand is a node's value on the tape. A flipped matrix is stored as its
// transpose, which is how a batch keeps each feature's samples side by side.
type operand struct {
	value   tape.Value
	shape   []int
	flipped bool
}

// lowering turns a graph into a tape, op by op.
type lowering struct {
	tape   tape.Builder
	dtype  tensor.Dtype
	done   map[*gorgonia.Node]operand
	inputs []*input
}

func (l *lowering) lower(n *gorgonia.Node) (operand, error) {
	if o, ok := l.done[n]; ok {
		return o, nil
	}
	if err := l.checkType(n); err != nil {
		return operand{}, err
	}
	if n.Op() == nil {
		in := &input{variable: newVariable(n)}
		in.value, in.buffer = l.tape.Input(in.size), make([]float64, in.size)
		l.inputs = append(l.inputs, in)
		l.done[n] = operand{value: in.value, shape: in.shape}
		return l.done[n], nil
	}
	o, err := l.lowerOp(n)
	if err != nil {
		return operand{}, err
	}
	o.shape = n.Shape()
	if got := l.tape.Size(o.value); got != sizeOf(o.shape) {
		return operand{}, fmt.Errorf("node %q claims shape %v, but its op gives %d elements; reshape its operands to plain matrices", n.Name(), n.Shape(), got)
	}
	l.done[n] = o
	return o, nil
}

func (l *lowering) checkType(n *gorgonia.Node) error {
	if n.Dtype() != l.dtype {
		return fmt.Errorf("node %q is %v, but the result is %v; build the whole graph in one dtype", n.Name(), n.Dtype(), l.dtype)
	}
	if shape := n.Shape(); slices.ContainsFunc(shape, func(d int) bool { return d < 1 }) || len(shape) == 0 && !n.IsScalar() {
		return fmt.Errorf("node %q has shape %v; give it positive sizes with gorgonia.WithShape", n.Name(), shape)
	}
	return nil
}

func (l *lowering) lowerOp(n *gorgonia.Node) (operand, error) {
	name, kids := opName(n), children(n)
	switch name {
	case "constantScalar", "constantTensor":
		v := newVariable(n)
		data := make([]float64, v.size)
		err := v.read(data, n.Value())
		return operand{value: l.tape.Constant(data...)}, err
	case "sizeOp":
		size := 1
		if shape, axis := kids[0].Shape(), opAxes(n, "axis")[0]; axis < len(shape) {
			size = shape[axis]
		}
		return operand{value: l.tape.Constant(float64(size))}, nil
	}
	rule := l.rule(name, n)
	if rule == nil {
		return operand{}, fmt.Errorf("op %s of node %q is not supported; write the model with %s", name, n.Name(), supportedOps)
	}
	args := make([]operand, len(kids))
	for i, kid := range kids {
		var err error
		if args[i], err = l.lower(kid); err != nil {
			return operand{}, err
		}
	}
	o, ok := rule(args)
	if !ok {
		return operand{}, fmt.Errorf("op %s of node %q can't combine shapes %v and %v; reshape them, or use a Broadcast op",
			name, n.Name(), kids[0].Shape(), kids[1].Shape())
	}
	return o, nil
}

// A rule lowers one op. It fails if its operands' shapes don't fit together.
type rule func(args []operand) (result operand, ok bool)

// rule returns the rule for the named op of n, or nil if there is none.
func (l *lowering) rule(name string, n *gorgonia.Node) rule {
	b := &l.tape
	switch name {
	case "+":
		return l.binary(b.Add)
	case "-":
		return l.binary(func(x, y tape.Value) tape.Value { return b.Add(x, b.Scale(y, -1)) })
	case "⊙":
		return l.binary(b.Mul)
	case "÷":
		return l.binary(func(x, y tape.Value) tape.Value { return b.Mul(x, b.Apply(tape.Inverse, y)) })
	case "neg":
		return unary(func(x tape.Value) tape.Value { return b.Scale(x, -1) })
	case "tanh":
		return l.pointwise(tape.Tanh)
	case "sigmoid":
		return l.pointwise(tape.Sigmoid)
	case "softplus":
		return l.pointwise(tape.Softplus)
	case "A × B":
		return l.matMul
	case "sumOp":
		return l.sum(opAxes(n, "along"))
	case "repeatOp":
		return l.repeat(opAxes(n, "along")[0], sizeOf(n.Shape()))
	case "reshapeOp":
		return l.reshape(n.Shape())
	}
	return nil
}

// stored returns o's value row-major, or its transpose if flipped.
func (l *lowering) stored(o operand, flipped bool) tape.Value {
	switch {
	case o.flipped == flipped || len(o.shape) != 2:
		return o.value
	case o.flipped:
		return l.tape.Transpose(o.value, o.shape[1], o.shape[0])
	}
	return l.tape.Transpose(o.value, o.shape[0], o.shape[1])
}

func unary(f func(tape.Value) tape.Value) rule {
	return func(args []operand) (operand, bool) {
		return operand{value: f(args[0].value), flipped: args[0].flipped}, true
	}
}

func (l *lowering) pointwise(f tape.Function) rule {
	return unary(func(x tape.Value) tape.Value { return l.tape.Apply(f, x) })
}

func (l *lowering) binary(f func(x, y tape.Value) tape.Value) rule {
	return func(args []operand) (operand, bool) {
		x, y := l.spreadScalar(args[0], args[1]), l.spreadScalar(args[1], args[0])
		if !slices.Equal(squeeze(x.shape), squeeze(y.shape)) {
			return operand{}, false
		}
		flipped := x.flipped
		if l.tape.IsCheapToTranspose(x.value) {
			flipped = y.flipped
		}
		return operand{value: f(l.stored(x, flipped), l.stored(y, flipped)), flipped: flipped}, true
	}
}

// spreadScalar gives a single number the shape and the layout of like.
func (l *lowering) spreadScalar(o, like operand) operand {
	if sizeOf(o.shape) == 1 {
		like.value = l.tape.Spread(o.value, tape.Block{Outer: 1, Count: sizeOf(like.shape), Inner: 1})
		return like
	}
	return o
}

// matMul puts the samples along the vector lanes: they are in the operand that
// isn't a weight, or failing that along the result's longer side.
func (l *lowering) matMul(args []operand) (operand, bool) {
	x, y := args[0], args[1]
	if len(x.shape) != 2 || len(y.shape) != 2 || x.shape[1] != y.shape[0] {
		return operand{}, false
	}
	m, k, n := x.shape[0], x.shape[1], y.shape[1]
	flipped := m > n
	if l.tape.IsParam(x.value) != l.tape.IsParam(y.value) {
		flipped = l.tape.IsParam(y.value)
	}
	if flipped {
		return operand{value: l.tape.Product(y.value, l.stored(x, true), n, m, k, !y.flipped), flipped: true}, true
	}
	return operand{value: l.tape.Product(x.value, l.stored(y, false), m, n, k, x.flipped)}, true
}

func (l *lowering) sum(axes []int) rule {
	return func(args []operand) (operand, bool) {
		x, shape := args[0].value, slices.Clone(args[0].shape)
		if args[0].flipped {
			slices.Reverse(shape)
		}
		for _, axis := range axes {
			if args[0].flipped {
				axis = 1 - axis
			}
			x = l.tape.Sum(x, tape.Block{Outer: sizeOf(shape[:axis]), Count: shape[axis], Inner: sizeOf(shape[axis+1:])})
			shape[axis] = 1
		}
		return operand{value: x}, true
	}
}

// repeat lowers the op that Gorgonia's broadcasts are made of.
func (l *lowering) repeat(axis, size int) rule {
	return func(args []operand) (operand, bool) {
		x := args[0]
		split := min(axis+1, len(x.shape))
		block := tape.Block{Outer: sizeOf(x.shape[:split]), Count: size / sizeOf(x.shape), Inner: sizeOf(x.shape[split:])}
		return operand{value: l.tape.Spread(l.stored(x, false), block)}, true
	}
}

func (l *lowering) reshape(to []int) rule {
	return func(args []operand) (operand, bool) {
		if slices.Equal(args[0].shape, to) {
			return args[0], true
		}
		return operand{value: l.stored(args[0], false)}, true
	}
}

func sizeOf(shape []int) int {
	size := 1
	for _, d := range shape {
		size *= d
	}
	return size
}

// squeeze drops the axes of length 1, which don't change how an array is stored.
func squeeze(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(d int) bool { return d == 1 })
}
