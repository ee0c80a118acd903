package hvp

import (
	"slices"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// operand is a node's value on the tape. It has one of two layouts: row-major, or flipped, with
// the first axis last. That transposes a matrix, and keeps the samples of each feature or pixel side by side.
type operand struct {
	value   tape.Value
	shape   []int
	flipped bool
}

// hasTwoLayouts reports whether flipping an array of this shape moves any element.
func hasTwoLayouts(shape []int) bool { return len(shape) >= 2 && shape[0] > 1 && sizeOf(shape[1:]) > 1 }

// with returns an operand of o's shape and layout.
func (o operand) with(value tape.Value) operand { return operand{value, o.shape, o.flipped} }

// resized returns o with another length along one axis.
func (o operand) resized(axis, length int) operand {
	o.shape = slices.Clone(o.shape)
	o.shape[axis] = length
	return o
}

// transposed returns the transpose of a matrix, which is the same array read in the other layout.
func (o operand) transposed() operand {
	return operand{o.value, []int{o.shape[1], o.shape[0]}, !o.flipped}
}

// around views o's array with the given axis in the middle.
func (o operand) around(axis int) tape.Block {
	block := tape.Block{Outer: sizeOf(o.shape[:axis]), Count: o.shape[axis], Inner: sizeOf(o.shape[axis+1:])}
	switch {
	case o.flipped && axis == 0:
		block.Outer, block.Inner = block.Inner, 1
	case o.flipped:
		block.Outer, block.Inner = block.Outer/o.shape[0], block.Inner*o.shape[0]
	}
	return block
}

// stored returns o's value in the given layout.
func (l *lowering) stored(o operand, flipped bool) tape.Value {
	switch {
	case o.flipped == flipped || !hasTwoLayouts(o.shape):
		return o.value
	case o.flipped:
		return l.tape.Transpose(o.value, sizeOf(o.shape[1:]), o.shape[0])
	}
	return l.tape.Transpose(o.value, o.shape[0], sizeOf(o.shape[1:]))
}

// reshaped returns o in another shape of the same size. It stays flipped if its first axis stays.
func (l *lowering) reshaped(o operand, shape []int) operand {
	if o.flipped && hasTwoLayouts(shape) && shape[0] == o.shape[0] {
		return operand{o.value, shape, true}
	}
	return operand{value: l.stored(o, false), shape: shape}
}

// flips chooses the layout in which operands meet to give an array of the given shape:
// that of one that is costly to transpose, or else with the longer side along the vector lanes.
func (l *lowering) flips(shape []int, operands ...operand) bool {
	if !hasTwoLayouts(shape) {
		return false
	}
	varies := false
	for _, o := range operands {
		if hasTwoLayouts(o.shape) && !l.tape.IsCheapToTranspose(o.value) {
			return o.flipped
		}
		varies = varies || l.tape.Varies(o.value)
	}
	if !varies {
		return operands[0].flipped
	}
	return len(shape) > 2 || shape[0] > shape[1]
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
