package hvp

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// reducer removes the middle axis of a block.
type reducer func(tape.Value, tape.Block) tape.Value

func (l *lowering) reductionRules() map[string]rule {
	along := func(f reducer) rule {
		return func(n *gorgonia.Node, args []operand) (operand, error) { return reduce(f, n, args[0]), nil }
	}
	return map[string]rule{
		"sumOp": along(l.tape.Sum), "maxOp": along(l.tape.Max),
		"softmaxOp": l.softmax, "softmaxDiffOp": l.softmaxGradient,
		"globalAveragePoolOp": l.globalAveragePool,
	}
}

// reduce applies f to x along each of the axes of n's op.
func reduce(f reducer, n *gorgonia.Node, x operand) operand {
	for _, axis := range opInts(n, "along") {
		x = x.resized(axis, 1).with(f(x.value, x.around(axis)))
	}
	return x
}

func (l *lowering) globalAveragePool(_ *gorgonia.Node, args []operand) (operand, error) {
	x := l.reshaped(args[0], []int{args[0].shape[0], args[0].shape[1], sizeOf(args[0].shape[2:])})
	return x.resized(2, 1).with(l.mean(x.value, x.around(2))), nil
}

// shifted returns x − top, and top: the largest elements along the block's middle axis.
// The shift keeps exp from overflowing. It cancels in the end, so it needs no derivatives.
func (l *lowering) shifted(x tape.Value, block tape.Block) (rest, top tape.Value) {
	top = l.tape.Detached(tape.UnlessInfinite, l.tape.Max(x, block))
	return l.tape.Add(x, l.tape.Broadcast(l.neg(top), block)), top
}

func (l *lowering) logSumExp(x tape.Value, block tape.Block) tape.Value {
	b := &l.tape
	rest, top := l.shifted(x, block)
	return b.Add(b.Apply(tape.Log, b.Sum(b.Apply(tape.Exp, rest), block)), top)
}

// softmaxBlock finds the axis of a softmax of x. Gorgonia's default is the last, but the first of a column.
func softmaxBlock(n *gorgonia.Node, x operand) (tape.Block, error) {
	axis, dims := opInt(n, "axis"), len(x.shape)
	switch {
	case axis < -dims || axis >= dims:
		return tape.Block{}, fmt.Errorf("has axis %d, which shape %v lacks; give it one of the operand's axes", axis, tensor.Shape(x.shape))
	case axis == -1 && tensor.Shape(x.shape).IsColVec():
		axis = 0
	case axis < 0:
		axis += dims
	}
	return x.around(axis), nil
}

func (l *lowering) softmax(n *gorgonia.Node, args []operand) (operand, error) {
	b, x := &l.tape, args[0]
	block, err := softmaxBlock(n, x)
	if err != nil {
		return operand{}, err
	}
	rest, _ := l.shifted(x.value, block)
	exp := b.Apply(tape.Exp, rest)
	total := b.Sum(exp, block)
	if opFlag(n, "isLog") {
		return x.with(b.Add(rest, b.Broadcast(l.neg(b.Apply(tape.Log, total)), block))), nil
	}
	return x.with(b.Mul(exp, b.Broadcast(b.Apply(tape.Inverse, total), block))), nil
}

// softmaxGradient lowers the node that Grad builds for a softmax y with the gradient g:
// y⊙(g − Σ y⊙g), or g − exp(y)·Σ g for its logarithm.
func (l *lowering) softmaxGradient(n *gorgonia.Node, args []operand) (operand, error) {
	b, y := &l.tape, args[1]
	block, err := softmaxBlock(n, y)
	if err != nil {
		return operand{}, err
	}
	if !slices.Equal(squeeze(y.shape), squeeze(args[2].shape)) {
		return operand{}, mismatch(y, args[2])
	}
	g := l.stored(l.reshaped(args[2], y.shape), y.flipped)
	total := func(x tape.Value) tape.Value { return b.Broadcast(b.Sum(x, block), block) }
	if opFlag(n, "isLog") {
		return y.with(l.sub(g, b.Mul(b.Apply(tape.Exp, y.value), total(g)))), nil
	}
	return y.with(b.Mul(y.value, l.sub(g, total(b.Mul(y.value, g))))), nil
}
