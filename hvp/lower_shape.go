package hvp

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

func (l *lowering) shapeRules() map[string]rule {
	return map[string]rule{
		"reshapeOp": l.reshape, "repeatOp": l.repeat, "transposeOp": l.transpose,
		"concatOp": l.concat, "sliceOp": l.slice, "sliceIncrOp": l.sliceGradient, "atOp": l.element,
	}
}

func (l *lowering) reshape(n *gorgonia.Node, args []operand) (operand, error) {
	if slices.Equal(args[0].shape, n.Shape()) {
		return args[0], nil
	}
	return operand{value: l.stored(args[0], false)}, nil
}

// repeat lowers the op that Gorgonia's broadcasts are made of.
func (l *lowering) repeat(n *gorgonia.Node, args []operand) (operand, error) {
	x := args[0]
	split := min(opInt(n, "along")+1, len(x.shape))
	block := tape.Block{Outer: sizeOf(x.shape[:split]), Count: sizeOf(n.Shape()) / sizeOf(x.shape), Inner: sizeOf(x.shape[split:])}
	return operand{value: l.tape.Broadcast(l.stored(x, false), block)}, nil
}

func (l *lowering) transpose(n *gorgonia.Node, args []operand) (operand, error) {
	x := args[0]
	if len(x.shape) == 2 {
		return x.transposed(), nil
	}
	index := []int{0}
	for _, axis := range opInts(n, "pattern") {
		block := x.around(axis)
		index = subdivide(index, block.Count, block.Inner)
	}
	return operand{value: l.tape.Gather(x.value, index)}, nil
}

// subdivide adds an inner axis to a list of positions: count of them, stride apart, from each.
func subdivide(starts []int, count, stride int) []int {
	index := make([]int, 0, len(starts)*count)
	for _, start := range starts {
		for i := range count {
			index = append(index, start+i*stride)
		}
	}
	return index
}

func (l *lowering) concat(n *gorgonia.Node, args []operand) (operand, error) {
	whole := operand{shape: n.Shape(), flipped: l.flips(n.Shape(), args...)}
	parts := make([]tape.Value, len(args))
	for i, x := range args {
		parts[i] = l.stored(x, whole.flipped)
	}
	// Gorgonia reads the axis −1 as 0.
	return whole.with(l.tape.Concat(whole.around(max(opInt(n, "axis"), 0)).Outer, parts...)), nil
}

// sliceIndex lists where x's array holds the elements that n's op selects, in x's layout.
func sliceIndex(n *gorgonia.Node, x operand) ([]int, error) {
	axis := opInt(n, "along")
	if axis >= len(x.shape) {
		return nil, fmt.Errorf("slices axis %d, which shape %v lacks; slice one axis in each call", axis, tensor.Shape(x.shape))
	}
	block := x.around(axis)
	start, end, step, err := tensor.SliceDetails(opSlice(n), block.Count)
	if err != nil || end <= start || step < 0 {
		return nil, fmt.Errorf("selects nothing of shape %v; give the slice a start below its end, and a positive step", tensor.Shape(x.shape))
	}
	step = max(step, 1)
	count := max((end-start)/step, 1)
	if axis > 0 && start+count*step < end {
		return nil, fmt.Errorf("takes %d:%d:%d, for which Gorgonia's shape and value disagree; make end − start a multiple of the step", start, end, step)
	}
	rows := subdivide([]int{start * block.Inner}, block.Outer, block.Count*block.Inner)
	return subdivide(subdivide(rows, count, step*block.Inner), block.Inner, 1), nil
}

func (l *lowering) slice(n *gorgonia.Node, args []operand) (operand, error) {
	index, err := sliceIndex(n, args[0])
	if err != nil {
		return operand{}, err
	}
	return args[0].with(l.tape.Gather(args[0].value, index)), nil
}

// element lowers At, whose coordinates Gorgonia doesn't check until it runs.
func (l *lowering) element(n *gorgonia.Node, args []operand) (operand, error) {
	x, coordinates := args[0], opInts(n, "coordinates")
	at, inside := 0, len(coordinates) == len(x.shape)
	for axis, i := range coordinates {
		if inside = inside && 0 <= i && i < x.shape[axis]; inside {
			at += i * x.around(axis).Inner
		}
	}
	if !inside {
		return operand{}, fmt.Errorf("takes the element %v, which shape %v lacks; give one coordinate for each axis, from 0", coordinates, tensor.Shape(x.shape))
	}
	return operand{value: l.tape.Gather(x.value, []int{at})}, nil
}

// sliceGradient lowers the node that Grad builds for a slice: the slice's gradient among zeros.
func (l *lowering) sliceGradient(n *gorgonia.Node, args []operand) (operand, error) {
	x, g := args[0], args[1]
	index, err := sliceIndex(n, x)
	if err != nil {
		return operand{}, err
	}
	if len(index) != sizeOf(g.shape) {
		return operand{}, mismatch(x, g)
	}
	return x.with(l.tape.Scatter(l.stored(g, x.flipped), index, sizeOf(x.shape))), nil
}
