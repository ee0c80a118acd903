package tape

import (
	"math"

	"github.com/nashgan/nashgan/internal/simd"
)

// Max returns the largest element of x along the block's middle axis, or NaN if there is one.
// Of several that tie, the first carries the derivatives.
func (b *Builder) Max(x Value, block Block) Value {
	if block.Count == 1 {
		return x
	}
	winners := b.push(argmax{Block: block}, b.Size(x), x)
	return b.push(pick{Block: block}, block.Outer*block.Inner, x, winners)
}

// argmax marks the largest elements along the middle axis with ones among zeros.
type argmax struct {
	memoryBound
	noDerivatives
	Block
}

func (p argmax) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return r.forwardOnly(kernelOf(p.Block, argmaxKernel, argmaxKernel), y, xs)
}

func (p argmax) shard(s *sharder, n node, w window) Value {
	if !p.shrinkAround(w) {
		return none
	}
	return s.push(p, w.size(), s.slice(n.args[0], w.axis))
}

// shrinkAround shrinks b to a window of the array that it views, and reports whether that has all of its middle axis.
func (b *Block) shrinkAround(w window) bool {
	switch {
	case w.axis.Inner%(b.Count*b.Inner) == 0:
		b.Outer = w.shrunk(b.Outer)
	case w.axis.Outer%(b.Outer*b.Count) == 0:
		b.Inner = w.shrunk(b.Inner)
	default:
		return false
	}
	return true
}

func argmaxKernel[T simd.Float](b Block, arrays *operands[T]) {
	winners, x := arrays.zeroed(), arrays.x[1]
	for o := range b.Outer {
		for i := range b.Inner {
			first := o*b.Count*b.Inner + i
			winner := first
			for at := first + b.Inner; at < first+b.Count*b.Inner; at += b.Inner {
				if x[at] > x[winner] || math.IsNaN(float64(x[at])) {
					winner = at
				}
			}
			winners[winner] = 1
		}
	}
}

// pick takes the elements of its first operand that the second marks. Unlike a product
// and a sum, it ignores the others even if they are infinite.
type pick struct {
	memoryBound
	Block
	// back makes it the transpose, which puts elements in the marked places among zeros.
	back bool
}

func (p pick) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	winners, back := xs[1].value.array, p.transposed()
	return linear{y, xs[0], r.mapOf(kernelOf(p, pickKernel, pickKernel), winners), r.mapOf(kernelOf(back, pickKernel, pickKernel), winners)}
}

func (p pick) transposed() pick { return pick{Block: p.Block, back: !p.back} }

func (p pick) gradient(b *Builder, y Value, _ int, g Value) Value {
	x := b.nodes[y].args
	return b.push(p.transposed(), b.Size(x[0]), g, x[1])
}

func (p pick) shard(s *sharder, n node, w window) Value {
	if p.back {
		narrow := w.withInner(w.axis.Inner / p.Count)
		if w.axis.Inner%(p.Count*p.Inner) != 0 {
			narrow = w.withOuter(w.axis.Outer / p.Count)
		}
		if !p.shrinkAround(w) {
			return none
		}
		return s.push(p, w.size(), s.slice(n.args[0], narrow), s.slice(n.args[1], w.axis))
	}
	same := p.Block
	x, winners := s.sliceReduced(n.args[0], &p.Block, w), s.sliceReduced(n.args[1], &same, w)
	return s.push(p, w.size(), x, winners)
}

func pickKernel[T simd.Float](p pick, o *operands[T]) {
	dst, src, winners := o.zeroed(), o.x[1], o.x[2]
	for at, won := range winners {
		if won == 0 {
			continue
		}
		if inY := at/(p.Count*p.Inner)*p.Inner + at%p.Inner; p.back {
			dst[at] += src[inY]
		} else {
			dst[inY] += src[at]
		}
	}
}
