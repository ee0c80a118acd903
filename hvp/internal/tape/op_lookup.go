package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Lookup returns the slices of x, along the block's middle axis, that the numbers in index name.
// Those must be whole and in range. It is an embedding.
func (b *Builder) Lookup(x Value, block Block, index Value) Value {
	return b.push(lookup{table: block}, block.Outer*b.Size(index)*block.Inner, x, index)
}

type lookup struct {
	memoryBound
	table Block
	// back makes it the transpose, which adds slices to a table of zeros.
	back bool
}

func (p lookup) transposed() lookup { return lookup{table: p.table, back: !p.back} }

func (p lookup) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	index := xs[1].value.array
	return linear{y, xs[0], r.mapOf(kernelOf(p, lookupKernel, lookupKernel), index), r.mapOf(kernelOf(p.transposed(), lookupKernel, lookupKernel), index)}
}

func (p lookup) gradient(b *Builder, y Value, _ int, g Value) Value {
	x := b.nodes[y].args
	return b.push(p.transposed(), b.Size(x[0]), g, x[1])
}

func (p lookup) shard(s *sharder, n node, w window) Value {
	// A sample may have several indices, as a sentence has words.
	indices := s.source.Size(n.args[1])
	if p.back || w.axis.Outer != p.table.Outer || indices%w.axis.Count != 0 {
		return none
	}
	return s.push(p, w.size(), s.whole(n.args[0]), s.slice(n.args[1], Block{1, w.axis.Count, indices / w.axis.Count}))
}

func lookupKernel[T simd.Float](p lookup, o *operands[T]) {
	dst, src, index, length := o.zeroed(), o.x[1], o.x[2], p.table.Inner
	for outer := range p.table.Outer {
		for i, row := range index {
			to, from := (outer*len(index)+i)*length, (outer*p.table.Count+int(row))*length
			if p.back {
				to, from = from, to
			}
			o.Scale(dst[to:][:length], src[from:], 1, true)
		}
	}
}
