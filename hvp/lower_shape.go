package hvp

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/merging"
)

func (l *lowering) shapeRules() map[string]rule {
	return map[string]rule{
		"reshapeOp": l.reshape, merging.OpName: l.reshape, "repeatOp": l.repeat, "transposeOp": l.transpose,
		"concatOp": l.concat, "sliceOp": l.slice, "sliceIncrOp": l.sliceGradient, "atOp": l.element,
	}
}

// reshape has nothing to do: [lowering.lower] gives every result its node's shape.
func (l *lowering) reshape(_ *gorgonia.Node, args []operand) (operand, error) { return args[0], nil }

// repeat lowers the op that Gorgonia's broadcasts are made of.
func (l *lowering) repeat(n *gorgonia.Node, args []operand) (operand, error) {
	x, along := args[0], opInt(n, "along")
	count := sizeOf(n.Shape()) / sizeOf(x.shape)
	// Images are flipped, and so should their biases be. The builder turns a matrix's broadcast around at no cost.
	if len(x.shape) > 2 && along < len(x.shape) && (x.flipped || !hasTwoLayouts(x.shape)) {
		x.flipped = true
		block := x.around(along)
		x.value = l.tape.Broadcast(x.value, tape.Block{Outer: block.Outer * block.Count, Count: count, Inner: block.Inner})
		return x.resized(along, block.Count*count), nil
	}
	split := min(along+1, len(x.shape))
	block := tape.Block{Outer: sizeOf(x.shape[:split]), Count: count, Inner: sizeOf(x.shape[split:])}
	return operand{value: l.tape.Broadcast(l.stored(x, false), block)}, nil
}

func (l *lowering) transpose(n *gorgonia.Node, args []operand) (operand, error) {
	if len(args[0].shape) == 2 {
		return args[0].transposed(), nil
	}
	return l.permuted(args[0], opInts(n, "pattern")), nil
}

// permuted returns x with its axes in the given order. If the samples stay first, those of a flipped x move together.
func (l *lowering) permuted(x operand, axes []int) operand {
	flipped, width, index := x.flipped && axes[0] == 0, 1, []int{0}
	y := operand{flipped: flipped}
	for i, axis := range axes {
		if y.shape = append(y.shape, x.shape[axis]); flipped && i == 0 {
			width = x.shape[0]
		} else {
			index = subdivide(index, x.shape[axis], x.around(axis).Inner/width)
		}
	}
	return y.with(l.tape.Gather(x.value, index, width))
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
	if start+count*step < end {
		return nil, fmt.Errorf("takes %d:%d:%d, of which Gorgonia drops the last; make end − start a multiple of the step, or Concat a slice of that last one", start, end, step)
	}
	rows := subdivide([]int{start * block.Inner}, block.Outer, block.Count*block.Inner)
	return subdivide(subdivide(rows, count, step*block.Inner), block.Inner, 1), nil
}

// sliced returns x in the shape of the slice that has this index, with all its axes.
func sliced(n *gorgonia.Node, x operand, index []int) operand {
	axis := opInt(n, "along")
	return x.resized(axis, len(index)*x.shape[axis]/sizeOf(x.shape))
}

func (l *lowering) slice(n *gorgonia.Node, args []operand) (operand, error) {
	index, err := sliceIndex(n, args[0])
	if err != nil {
		return operand{}, err
	}
	return sliced(n, args[0], index).with(l.tape.Gather(args[0].value, index, 1)), nil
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
	return operand{value: l.tape.Gather(x.value, []int{at}, 1)}, nil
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
	g = l.reshaped(g, sliced(n, x, index).shape)
	return x.with(l.tape.Scatter(l.stored(g, x.flipped), index, 1, sizeOf(x.shape))), nil
}
