package hvp

import (
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

func (l *lowering) productRules() map[string]rule {
	return map[string]rule{
		"A × B": func(n *gorgonia.Node, args []operand) (operand, error) {
			return l.matMul(transposedIf(n, "transA", args[0]), transposedIf(n, "transB", args[1]))
		},
		"A ××× B": l.batchedMatMul,
		"A × b": func(n *gorgonia.Node, args []operand) (operand, error) {
			return l.matMul(transposedIf(n, "transA", args[0]), l.column(args[1]))
		},
		"a ⊗ b": func(_ *gorgonia.Node, args []operand) (operand, error) {
			return l.matMul(l.column(args[0]), l.column(args[1]).transposed())
		},
		"a ⋅ b": func(_ *gorgonia.Node, args []operand) (operand, error) {
			x, y := l.column(args[0]), l.column(args[1])
			if x.shape[0] != y.shape[0] {
				return operand{}, mismatch(args[0], args[1])
			}
			return operand{value: l.tape.Sum(l.tape.Mul(x.value, y.value), x.around(0))}, nil
		},
	}
}

func transposedIf(n *gorgonia.Node, setting string, o operand) operand {
	if opFlag(n, setting) && len(o.shape) == 2 {
		return o.transposed()
	}
	return o
}

// column reads a vector, which Gorgonia lets have the shape (n), (n, 1) or (1, n), as n×1.
func (l *lowering) column(o operand) operand {
	return operand{value: l.stored(o, false), shape: []int{sizeOf(o.shape), 1}}
}

// matMul puts the samples along the vector lanes: they are in the operand that
// isn't a weight, or failing that along the result's longer side.
func (l *lowering) matMul(x, y operand) (operand, error) {
	if len(x.shape) != 2 || len(y.shape) != 2 || x.shape[1] != y.shape[0] {
		return operand{}, mismatch(x, y)
	}
	flipped := x.shape[0] > y.shape[1]
	if l.tape.IsParam(x.value) != l.tape.IsParam(y.value) {
		flipped = l.tape.IsParam(y.value)
	}
	shape := []int{x.shape[0], y.shape[1]}
	if flipped {
		x, y = y.transposed(), x.transposed()
	}
	return operand{l.product(x, y), shape, flipped}, nil
}

// product returns x·y, row-major.
func (l *lowering) product(x, y operand) tape.Value {
	return l.tape.Product(x.value, l.stored(y, false), x.shape[0], y.shape[1], x.shape[1], x.flipped)
}

// batchedMatMul multiplies the matrices on the last two axes, which it stores row-major.
func (l *lowering) batchedMatMul(n *gorgonia.Node, args []operand) (operand, error) {
	stack := func(o operand) operand {
		split := len(o.shape) - 2
		return operand{value: l.stored(o, false), shape: append([]int{sizeOf(o.shape[:split])}, o.shape[split:]...)}
	}
	x, y, transA, transB := stack(args[0]), stack(args[1]), opFlag(n, "transA"), opFlag(n, "transB")
	if transA && transB {
		x, transA = l.permuted(x, []int{0, 2, 1}), false
	}
	rows, depth, yDepth, cols := x.shape[1], x.shape[2], y.shape[1], y.shape[2]
	if transA {
		rows, depth = depth, rows
	}
	if transB {
		yDepth, cols = cols, yDepth
	}
	if x.shape[0] != y.shape[0] || depth != yDepth {
		return operand{}, mismatch(args[0], args[1])
	}
	return operand{value: l.tape.BatchedProduct(x.value, y.value, x.shape[0], rows, cols, depth, transA, transB)}, nil
}
