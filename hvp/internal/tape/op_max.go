package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Max returns the largest element of x along the block's middle axis, or NaN if there is one.
// Of several that tie, the first carries the derivatives.
func (b *Builder) Max(x Value, block Block) Value {
	if block.Count == 1 {
		return x
	}
	if block.Count > MaxIndex {
		panic("a maximum is taken over more elements than float32 can count")
	}
	size := block.Outer * block.Inner
	return b.push(pick{Block: block}, size, x, b.push(argmax{Block: block}, size, x))
}

// MaxIndex bounds the indices that a program holds among its numbers.
const MaxIndex = 1 << 24

// argmax gives the index of the largest element along the middle axis.
type argmax struct {
	memoryBound
	noDerivatives
	Block
}

func (p argmax) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	top := newAccumulator(y.value.size)
	r.compute(kernelOf(p.Block, argmaxKernel, argmaxKernel), []*accumulator{&y.value, &top}, xs[0].value.array)
	return noDerivatives{}
}

func (p argmax) shard(s *sharder, n node, w window) Value {
	x := s.sliceReduced(n.args[0], &p.Block, w)
	return s.push(p, w.size(), x)
}

func argmaxKernel[T simd.Float](b Block, o *operands[T]) {
	index, top := o.zeroed(), o.x[1]
	for i := range b.Outer {
		x := o.x[2][i*b.Count*b.Inner:]
		index, top := index[i*b.Inner:][:b.Inner], top[i*b.Inner:][:b.Inner]
		copy(top, x)
		for j := 1; j < b.Count; j++ {
			if b.Inner > 1 {
				o.Larger(top, index, x[j*b.Inner:], T(j))
			} else if x[j] > top[0] || x[j] != x[j] {
				top[0], index[0] = x[j], T(j)
			}
		}
	}
}

// pick takes the elements of its first operand at the indices in the second. Unlike a product
// with a mask, it ignores the others even if they are infinite.
type pick struct {
	memoryBound
	Block
	// back makes it the transpose, which puts elements at the indices among zeros.
	back bool
}

func (p pick) transposed() pick { return pick{Block: p.Block, back: !p.back} }

func (p pick) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	index := xs[1].value.array
	return linear{y, xs[0], r.mapOf(kernelOf(p, pickKernel, pickKernel), index), r.mapOf(kernelOf(p.transposed(), pickKernel, pickKernel), index)}
}

func (p pick) gradient(b *Builder, y Value, _ int, g Value) Value {
	x := b.nodes[y].args
	return b.push(p.transposed(), b.Size(x[0]), g, x[1])
}

func (p pick) shard(s *sharder, n node, w window) Value {
	if p.back {
		same := p.Block
		x, index := s.sliceExpanded(n.args[0], &p.Block, w), s.sliceExpanded(n.args[1], &same, w)
		return s.push(p, w.size(), x, index)
	}
	x := s.sliceReduced(n.args[0], &p.Block, w)
	return s.push(p, w.size(), x, s.slice(n.args[1], w.axis))
}

func pickKernel[T simd.Float](p pick, o *operands[T]) {
	dst, src, index := o.zeroed(), o.x[1], o.x[2]
	for i := range p.Outer {
		switch {
		case p.Inner == 1 && p.back:
			dst[i*p.Count+int(index[i])] += src[i]
		case p.Inner == 1:
			dst[i] += src[i*p.Count+int(index[i])]
		default:
			for j := range p.Count {
				to, from := i*p.Inner, (i*p.Count+j)*p.Inner
				if p.back {
					to, from = from, to
				}
				o.Pick(dst[to:][:p.Inner], src[from:], index[i*p.Inner:], T(j), true)
			}
		}
	}
}
