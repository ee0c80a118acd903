package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// shortestVectorRun is the length from which a kernel's call costs less than a loop.
const shortestVectorRun = 8

// run is a stretch of elements that stay side by side when they are moved.
type run struct{ to, from, length int }

// extend appends next to runs, as part of the last one if it goes on from there.
func extend(runs []run, next run) []run {
	if n := len(runs) - 1; n >= 0 && runs[n].to+runs[n].length == next.to && runs[n].from+runs[n].length == next.from {
		runs[n].length += next.length
		return runs
	}
	return append(runs, next)
}

// Gather views x as rows of width elements, and returns those that index lists. A negative index gives zeros.
func (b *Builder) Gather(x Value, index []int, width int) Value {
	return b.move(len(index)*width, []Value{x}, [][]run{gatherRuns(index, width)})
}

// Scatter is the transpose of Gather: it returns size zeros, with each row of x added where index says.
func (b *Builder) Scatter(x Value, index []int, width, size int) Value {
	return b.move(size, []Value{x}, [][]run{reversed(gatherRuns(index, width))})
}

func gatherRuns(index []int, width int) (runs []run) {
	for to, from := range index {
		if from >= 0 {
			runs = extend(runs, run{to * width, from * width, width})
		}
	}
	return runs
}

// Concat views each of xs as a matrix with the given number of rows, and sets them side by side.
func (b *Builder) Concat(rows int, xs ...Value) Value {
	size := 0
	for _, x := range xs {
		size += b.Size(x)
	}
	runs, column := make([][]run, len(xs)), 0
	for i, x := range xs {
		width := b.Size(x) / rows
		for row := range rows {
			runs[i] = extend(runs[i], run{row*(size/rows) + column, row * width, width})
		}
		column += width
	}
	return b.move(size, xs, runs)
}

func (b *Builder) move(size int, xs []Value, runs [][]run) Value {
	if len(xs) == 1 && size == b.Size(xs[0]) && slices.Equal(runs[0], []run{{0, 0, size}}) {
		return xs[0]
	}
	return b.push(&move{runs: runs, axes: map[operandAxis]Block{}}, size, xs...)
}

// move adds elements of its operands to their places in the result: a gather, a scatter or a concatenation.
type move struct {
	memoryBound
	// runs has a list for each operand.
	runs [][]run
	// axes holds what sourceAxis has found, for all shards.
	axes map[operandAxis]Block
}

// operandAxis is an operand of a move, and the axis along which the result is sliced.
type operandAxis struct {
	operand int
	axis    Block
}

func (p *move) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	terms := make(linearSum, len(xs))
	for i, x := range xs {
		terms[i] = linear{y, x, r.mapOf(kernelOf(p.runs[i], moveKernel, moveKernel)), r.mapOf(kernelOf(reversed(p.runs[i]), moveKernel, moveKernel))}
	}
	return terms
}

func (p *move) gradient(b *Builder, y Value, i int, g Value) Value {
	return b.move(b.Size(b.nodes[y].args[i]), []Value{g}, [][]run{reversed(p.runs[i])})
}

func reversed(runs []run) []run {
	return mapped(runs, func(r run) run { return run{to: r.from, from: r.to, length: r.length} })
}

func moveKernel[T simd.Float](runs []run, o *operands[T]) {
	dst, src := o.zeroed(), o.x[1]
	for _, r := range runs {
		to, from := dst[r.to:][:r.length], src[r.from:][:r.length]
		if r.length >= shortestVectorRun {
			o.Scale(to, from, 1, true)
			continue
		}
		for i, x := range from {
			to[i] += x
		}
	}
}

// shard succeeds if the move keeps each element with its sample.
func (p *move) shard(s *sharder, n node, w window) Value {
	runs, args := make([][]run, len(n.args)), make([]Value, len(n.args))
	for i, x := range n.args {
		from := w
		from.axis = remember(p.axes, operandAxis{i, w.axis}, func() Block { return sourceAxis(s.source.Size(x), p.runs[i], w.axis) })
		if from.axis.Count == 0 {
			return none
		}
		// The window is one stretch of every period of the result.
		period, start, end := w.axis.Count*w.axis.Inner, w.from*w.axis.Inner, w.to*w.axis.Inner
		for _, r := range p.runs[i] {
			for base := r.to / period * period; base < r.to+r.length; base += period {
				for to := max(r.to, base+start); to < min(r.to+r.length, base+end); to++ {
					runs[i] = extend(runs[i], run{w.inside(to), from.inside(to - r.to + r.from), 1})
				}
			}
		}
		args[i] = s.slice(x, from.axis)
	}
	return s.push(&move{runs: runs}, w.size(), args...)
}

// sourceAxis returns the axis of an operand of that size which runs carry to the given one, or zero if there is none.
func sourceAxis(size int, runs []run, axis Block) Block {
	others := size / axis.Count
	// A shorter stride may fit too, by wrapping around the axis.
	for inner := others; inner >= 1 && size%axis.Count == 0; inner-- {
		from := Block{others / inner, axis.Count, inner}
		strays := func(r run) bool {
			for j := range r.length {
				if from.middle(r.from+j) != axis.middle(r.to+j) {
					return true
				}
			}
			return false
		}
		if others%inner == 0 && !slices.ContainsFunc(runs, strays) {
			return from
		}
	}
	return Block{}
}

// middle returns where element i lies along the middle axis.
func (b Block) middle(i int) int { return i / b.Inner % b.Count }

// inside returns the place in the window of element i of the whole array.
func (w window) inside(i int) int {
	b := w.axis
	return (i/(b.Count*b.Inner)*(w.to-w.from)+b.middle(i)-w.from)*b.Inner + i%b.Inner
}
