package hvp

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// lowering turns a graph into a tape, op by op.
type lowering struct {
	tape   tape.Builder
	dtype  tensor.Dtype
	rules  map[string]rule
	done   map[*gorgonia.Node]operand
	inputs []*input
	// targets holds the nodes that a [Gradient] is taken by.
	targets map[*gorgonia.Node]bool

	options
	forwardOnly bool
	fallbacks   []*fallbackOp
	feeds       []feed
	statistics  []*batchStatistics
	// random is a node that draws random numbers, if there is one.
	random *gorgonia.Node
	// precision is the relative error of the least exact step so far.
	precision float64
}

// A rule lowers the op of n, given its operands. A result without a shape has n's.
// An error goes on from "op … of node …".
type rule func(n *gorgonia.Node, args []operand) (operand, error)

// A pattern recognises the ops from n down that have a rule of their own. It returns their operands and that rule, or nils.
type pattern func(n *gorgonia.Node) (gorgonia.Nodes, rule)

func newLowering(dtype tensor.Dtype, o options, forwardOnly bool) *lowering {
	l := &lowering{
		dtype: dtype, done: map[*gorgonia.Node]operand{},
		options: o, forwardOnly: forwardOnly, precision: epsilonOf(dtype),
	}
	l.rules = map[string]rule{
		gradientName: l.gradient, "randomOp": l.randomNode, "dropoutOp": l.dropout, "BatchNormOp": l.batchNorm, "GroupNormOp": l.groupNorm,
	}
	for _, rules := range []map[string]rule{l.elementwiseRules(), l.productRules(), l.reductionRules(), l.shapeRules(), l.imageRules()} {
		maps.Copy(l.rules, rules)
	}
	return l
}

func (l *lowering) lower(n *gorgonia.Node) (operand, error) {
	if o, ok := l.done[n]; ok {
		return o, nil
	}
	if err := l.checkType(n); err != nil {
		return operand{}, err
	}
	if n.Op() == nil {
		in := l.inputOf(n)
		return l.finish(n, operand{value: in.value, shape: in.shape}), nil
	}
	o, err := l.lowerOp(n)
	if err != nil {
		return operand{}, err
	}
	if o.shape == nil {
		o.shape = n.Shape()
	}
	if got := l.tape.Size(o.value); got != sizeOf(n.Shape()) {
		return operand{}, opError(n, fmt.Errorf("gives %d elements, but the node claims shape %v; reshape its operands to plain matrices", got, n.Shape()))
	}
	return l.finish(n, l.reshaped(o, n.Shape())), nil
}

// inputOf returns the input for a leaf.
func (l *lowering) inputOf(n *gorgonia.Node) *input {
	if i := slices.IndexFunc(l.inputs, func(in *input) bool { return in.node == n }); i >= 0 {
		return l.inputs[i]
	}
	in := &input{variable: newVariable(n)}
	in.value, in.buffer = l.tape.Input(in.size), make([]float64, in.size)
	l.inputs = append(l.inputs, in)
	return in
}

// through is [descend] for ops that are lowered as one. A gradient can't be taken by a node between them.
func (l *lowering) through(n *gorgonia.Node, ops ...string) *gorgonia.Node {
	for i := 1; i < len(ops); i++ {
		if l.targets[descend(n, ops[:i]...)] {
			return nil
		}
	}
	return descend(n, ops...)
}

// finish notes that o stands for n from now on.
func (l *lowering) finish(n *gorgonia.Node, o operand) operand {
	if l.targets[n] {
		o.value = l.tape.Watch(o.value)
	}
	l.done[n] = o
	return o
}

func (l *lowering) checkType(n *gorgonia.Node) error {
	if n.Dtype() != l.dtype {
		return fmt.Errorf("node %q is %v, but the result is %v; build the whole graph in one dtype", n.Name(), n.Dtype(), l.dtype)
	}
	if shape := n.Shape(); slices.ContainsFunc(shape, func(d int) bool { return d < 1 }) || len(shape) == 0 && !n.IsScalar() && n.Op() == nil {
		return fmt.Errorf("node %q has shape %v; give it positive sizes with gorgonia.WithShape", n.Name(), shape)
	}
	return nil
}

func (l *lowering) lowerOp(n *gorgonia.Node) (operand, error) {
	name, kids := opName(n), children(n)
	if err := unsupported(n); err != nil {
		return operand{}, opError(n, err)
	}
	switch name {
	case "constantScalar", "constantTensor":
		v := newVariable(n)
		data := make([]float64, v.size)
		err := v.read(data, n.Value())
		return operand{value: l.tape.Constant(data...)}, err
	case "sizeOp":
		size := 1
		if shape, axis := kids[0].Shape(), opInt(n, "axis"); axis < len(shape) {
			size = shape[axis]
		}
		return operand{value: l.tape.Constant(float64(size))}, nil
	}
	rule := l.rules[name]
	for _, recognise := range []pattern{l.convolution, l.transposedConvolution, l.embedding} {
		if operands, own := recognise(n); own != nil {
			kids, rule = operands, own
		}
	}
	if rule == nil {
		if !l.fallback {
			return operand{}, opError(n, errors.New("is not supported; pass the option hvp.Fallback() to have Gorgonia compute it, with Hv by differences, or write it with the ops in docs/hvp.md"))
		}
		rule = l.fallBack
	}
	args := make([]operand, len(kids))
	for i, kid := range kids {
		var err error
		if args[i], err = l.lower(kid); err != nil {
			return operand{}, err
		}
	}
	o, err := rule(n, args)
	if err != nil {
		return operand{}, opError(n, err)
	}
	return o, nil
}

func epsilonOf(dtype tensor.Dtype) float64 {
	if dtype == tensor.Float32 {
		return 0x1p-23
	}
	return 0x1p-52
}

func opError(n *gorgonia.Node, err error) error {
	return fmt.Errorf("op %s of node %q %w", opName(n), n.Name(), err)
}

func mismatch(x, y operand) error {
	return fmt.Errorf("can't combine shapes %v and %v; reshape them, or use a Broadcast op", tensor.Shape(x.shape), tensor.Shape(y.shape))
}
