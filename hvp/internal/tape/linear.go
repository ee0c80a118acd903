package tape

import "github.com/nashgan/nashgan/internal/simd"

// linearMap records that a linear function of src is added to dst.
type linearMap func(dst, src *slot)

// mapOf returns the linearMap of a kernel that writes, or adds, to dst.
func (r *recorder[T]) mapOf(kernel func(dst, src []T, add bool)) linearMap {
	return r.mapOfCall(call[T]{run: func(c *call[T]) { kernel(c.x[0], c.x[1], c.add) }})
}

func (r *recorder[T]) mapOfCall(c call[T]) linearMap {
	return func(dst, src *slot) {
		if src.filled {
			r.emit(c, []*slot{dst}, src.array)
		}
	}
}

// linear is y = L·x₁ + L·x₂ + …. Tangents go through L as values do, and adjoints through Lᵀ.
type linear struct {
	y                *variable
	xs               []*variable
	apply, transpose linearMap
}

func (l *linear) forward() {
	for _, x := range l.xs {
		l.apply(&l.y.value, &x.value)
	}
}

func (l *linear) tangent() {
	for _, x := range l.xs {
		l.apply(&l.y.tangent, &x.tangent)
	}
}

func (l *linear) reverse() {
	for _, x := range l.xs {
		if x.active {
			l.transpose(&x.adjoint, &l.y.adjoint)
		}
	}
}

func (l *linear) reverseTangent() {
	for _, x := range l.xs {
		if x.active {
			l.transpose(&x.adjointTangent, &l.y.adjointTangent)
		}
	}
}

func (r *recorder[T]) linear(n node, y *variable) instruction {
	l := &linear{y: y}
	for i := range n.args {
		l.xs = append(l.xs, r.arg(n, i))
	}
	switch n.kind {
	case kindAdd:
		l.apply, l.transpose = r.scale(1), r.scale(1)
	case kindScale:
		l.apply, l.transpose = r.scale(T(n.factor)), r.scale(T(n.factor))
	case kindSpread:
		l.apply, l.transpose = r.spread(n.block), r.sum(n.block)
	case kindSum:
		l.apply, l.transpose = r.sum(n.block), r.spread(n.block)
	case kindTranspose:
		l.apply, l.transpose = r.transpose(n.shape.M, n.shape.N), r.transpose(n.shape.N, n.shape.M)
	}
	return l
}

func (r *recorder[T]) scale(factor T) linearMap {
	k := r.kernels
	return r.mapOf(func(dst, src []T, add bool) { k.Scale(dst, src, factor, add) })
}

func (r *recorder[T]) spread(b Block) linearMap {
	k, ones := r.kernels, r.onesOf(b.Count)
	return r.mapOf(func(dst, src []T, add bool) {
		if b.Inner == 1 {
			k.Product(dst, src, ones, simd.Shape{M: b.Outer, N: b.Count, K: 1}, add)
			return
		}
		for o := range b.Outer {
			k.Product(dst[o*b.Count*b.Inner:], ones, src[o*b.Inner:], simd.Shape{M: b.Count, N: b.Inner, K: 1}, add)
		}
	})
}

func (r *recorder[T]) sum(b Block) linearMap {
	k, ones := r.kernels, r.onesOf(b.Count)
	if b.Inner == 1 {
		return r.mapOfCall(call[T]{prepare: func(c *call[T], ready *simd.Call[T]) {
			ready.SetDots(k, c.x[0], &simd.Terms[T]{A: c.x[1], B: ones}, simd.Shape{M: b.Outer, N: 1, K: b.Count}, c.add)
		}})
	}
	return r.mapOf(func(dst, src []T, add bool) {
		for o := range b.Outer {
			k.Product(dst[o*b.Inner:], ones, src[o*b.Count*b.Inner:], simd.Shape{M: 1, N: b.Inner, K: b.Count}, add)
		}
	})
}

// transpose returns the map that transposes a rows×cols matrix.
func (r *recorder[T]) transpose(rows, cols int) linearMap {
	k := r.kernels
	overwrite := r.mapOf(func(dst, src []T, _ bool) { k.Transpose(dst, src, rows, cols) })
	return func(dst, src *slot) {
		if !dst.filled {
			overwrite(dst, src)
			return
		}
		term := newSlot(dst.size)
		overwrite(&term, src)
		r.scale(1)(dst, &term)
	}
}
