package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Sum adds up x along the block's middle axis.
func (b *Builder) Sum(x Value, block Block) Value {
	if block.Count == 1 {
		return x
	}
	return b.push(sum{Block: block}, block.Outer*block.Inner, x)
}

// Broadcast repeats x along the block's middle axis. It is the transpose of Sum.
func (b *Builder) Broadcast(x Value, block Block) Value {
	if block.Count == 1 {
		return x
	}
	// Broadcasts along neighbouring axes are one.
	if p, ok := b.nodes[x].op.(broadcast); ok && block.Outer%p.Outer == 0 && block.Inner%p.Inner == 0 {
		return b.Broadcast(b.nodes[x].args[0], Block{p.Outer, p.Count * block.Count, p.Inner})
	}
	return b.push(broadcast{Block: block}, b.Size(x)*block.Count, x)
}

type sum struct {
	memoryBound
	Block
}

func (p sum) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return linear{y, xs[0], r.sum(p.Block), r.broadcast(p.Block)}
}

func (p sum) gradient(b *Builder, _ Value, _ int, g Value) Value { return b.Broadcast(g, p.Block) }

func (p sum) shard(s *sharder, n node, w window) Value {
	x := s.sliceReduced(n.args[0], &p.Block, w)
	return s.push(p, w.size(), x)
}

// sliceReduced returns the window of x that gives the window w of its reduction along block, and shrinks block to that.
func (s *sharder) sliceReduced(x Value, block *Block, w window) Value {
	switch axis := w.axis; {
	case axis.Inner%block.Inner == 0:
		block.Outer = w.shrunk(block.Outer)
		return s.slice(x, w.withInner(axis.Inner*block.Count))
	case axis.Outer%block.Outer == 0:
		block.Inner = w.shrunk(block.Inner)
		return s.slice(x, w.withOuter(axis.Outer*block.Count))
	}
	return none
}

type broadcast struct {
	memoryBound
	Block
}

func (p broadcast) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return linear{y, xs[0], r.broadcast(p.Block), r.sum(p.Block)}
}

func (p broadcast) gradient(b *Builder, _ Value, _ int, g Value) Value { return b.Sum(g, p.Block) }

func (p broadcast) shard(s *sharder, n node, w window) Value {
	x := none
	if w.axis.Outer%p.Outer == 0 && w.axis.Inner%p.Inner == 0 {
		// The samples are among the copies.
		p.Count, x = w.shrunk(p.Count), s.whole(n.args[0])
	} else {
		x = s.sliceExpanded(n.args[0], &p.Block, w)
	}
	return s.push(p, w.size(), x)
}

// sliceExpanded is [sharder.sliceReduced] for a step that gives x the block's middle axis.
func (s *sharder) sliceExpanded(x Value, block *Block, w window) Value {
	switch axis := w.axis; {
	case axis.Inner%(block.Count*block.Inner) == 0:
		block.Outer = w.shrunk(block.Outer)
		return s.slice(x, w.withInner(axis.Inner/block.Count))
	case axis.Outer%(block.Outer*block.Count) == 0:
		block.Inner = w.shrunk(block.Inner)
		return s.slice(x, w.withOuter(axis.Outer/block.Count))
	}
	return none
}

// Both maps are products with a vector of ones.

func (r *recorder) sum(b Block) linearMap {
	c := call{kernel: kernelOf(b, sumKernel, sumKernel)}
	if b.Inner == 1 {
		c = call{form: dotsForm, shape: simd.Shape{M: b.Outer, N: 1, K: b.Count}, sumsRows: true}
	}
	return r.mapOfCall(c, r.ones(b.Count))
}

func (r *recorder) broadcast(b Block) linearMap {
	c := call{kernel: kernelOf(b, broadcastKernel, broadcastKernel)}
	if b.Inner == 1 {
		c.form = repeatForm
	}
	return r.mapOfCall(c, r.ones(b.Count))
}

func sumKernel[T simd.Float](b Block, o *operands[T]) {
	dst, src, ones := o.x[0], o.x[1], o.x[2]
	for i := range b.Outer {
		o.Product(dst[i*b.Inner:], ones, src[i*b.Count*b.Inner:], simd.Shape{M: 1, N: b.Inner, K: b.Count}, o.add)
	}
}

func broadcastKernel[T simd.Float](b Block, o *operands[T]) {
	dst, src, ones := o.x[0], o.x[1], o.x[2]
	if b.Inner == 1 {
		o.Product(dst, src, ones, simd.Shape{M: b.Outer, N: b.Count, K: 1}, o.add)
		return
	}
	for i := range b.Outer {
		o.Product(dst[i*b.Count*b.Inner:], ones, src[i*b.Inner:], simd.Shape{M: b.Count, N: b.Inner, K: 1}, o.add)
	}
}
