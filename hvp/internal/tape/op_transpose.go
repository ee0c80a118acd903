package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Transpose returns the transpose of the rows×cols matrix x.
func (b *Builder) Transpose(x Value, rows, cols int) Value {
	_, uniform := b.uniform(x)
	switch n := b.nodes[x]; {
	case rows == 1 || cols == 1 || uniform:
		return x
	case n.op == transpose{rows: cols, cols: rows}:
		return n.args[0]
	case n.op == broadcast{Block: Block{1, rows, cols}}:
		return b.Broadcast(n.args[0], Block{cols, rows, 1})
	case n.op == broadcast{Block: Block{rows, cols, 1}}:
		return b.Broadcast(n.args[0], Block{1, cols, rows})
	}
	return b.push(transpose{rows: rows, cols: cols}, rows*cols, x)
}

// IsCheapToTranspose reports whether transposing x adds no work to a Hessian-vector product.
func (b *Builder) IsCheapToTranspose(x Value) bool {
	_, isBroadcast := b.nodes[x].op.(broadcast)
	return isBroadcast || !b.Varies(x)
}

type transpose struct {
	memoryBound
	rows, cols int
}

func (p transpose) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return linear{y, xs[0], r.transpose(p.rows, p.cols), r.transpose(p.cols, p.rows)}
}

func (p transpose) gradient(b *Builder, _ Value, _ int, g Value) Value {
	return b.Transpose(g, p.cols, p.rows)
}

func (p transpose) shard(s *sharder, n node, w window) Value {
	x := none
	switch axis := w.axis; {
	case axis.Outer%p.cols == 0:
		p.rows, x = w.shrunk(p.rows), s.slice(n.args[0], Block{axis.Outer / p.cols, axis.Count, axis.Inner * p.cols})
	case axis.Inner%p.rows == 0:
		p.cols, x = w.shrunk(p.cols), s.slice(n.args[0], Block{axis.Outer * p.rows, axis.Count, axis.Inner / p.rows})
	}
	return s.push(p, w.size(), x)
}

// transpose returns the map that transposes a rows×cols matrix. Its kernel can't add.
func (r *recorder) transpose(rows, cols int) linearMap {
	overwrite := r.mapOf(kernelOf(transpose{rows: rows, cols: cols}, transposeKernel, transposeKernel))
	return func(dst, src *accumulator) {
		if !dst.filled {
			overwrite(dst, src)
			return
		}
		term := newAccumulator(dst.size)
		overwrite(&term, src)
		r.scale(1)(dst, &term)
	}
}

func transposeKernel[T simd.Float](p transpose, o *operands[T]) {
	o.Transpose(o.x[0], o.x[1], p.rows, p.cols)
}
