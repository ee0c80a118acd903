package tape

import "github.com/nashgan/nashgan/internal/simd"

// linearMap writes, or adds, a linear function of src to dst.
type linearMap[T simd.Float] func(dst, src []T, add bool)

// into adds the map of src to dst.
func (f linearMap[T]) into(dst, src *slot[T]) {
	if src.filled {
		data, add := dst.claim()
		f(data, src.data, add)
	}
}

// linear is y = L·x₁ + L·x₂ + …. Tangents go through L as values do, and adjoints through Lᵀ.
type linear[T simd.Float] struct {
	y                *variable[T]
	xs               []*variable[T]
	apply, transpose linearMap[T]
}

func (l *linear[T]) forward() {
	for _, x := range l.xs {
		l.apply.into(&l.y.value, &x.value)
	}
}

func (l *linear[T]) tangent() {
	for _, x := range l.xs {
		l.apply.into(&l.y.tangent, &x.tangent)
	}
}

func (l *linear[T]) reverse() {
	for _, x := range l.xs {
		if x.active {
			l.transpose.into(&x.adjoint, &l.y.adjoint)
		}
	}
}

func (l *linear[T]) reverseTangent() {
	for _, x := range l.xs {
		if x.active {
			l.transpose.into(&x.adjointTangent, &l.y.adjointTangent)
		}
	}
}

func (m *machine[T]) linear(n node, y *variable[T]) instruction {
	l := &linear[T]{y: y}
	for _, arg := range n.args {
		l.xs = append(l.xs, &m.vars[arg])
	}
	switch n.kind {
	case kindAdd:
		l.apply, l.transpose = m.scale(1), m.scale(1)
	case kindScale:
		l.apply, l.transpose = m.scale(T(n.factor)), m.scale(T(n.factor))
	case kindSpread:
		l.apply, l.transpose = m.spread(n.block), m.sum(n.block)
	case kindSum:
		l.apply, l.transpose = m.sum(n.block), m.spread(n.block)
	case kindTranspose:
		l.apply, l.transpose = transpose[T](n.shape.M, n.shape.N), transpose[T](n.shape.N, n.shape.M)
	}
	return l
}

func (m *machine[T]) scale(factor T) linearMap[T] {
	return func(dst, src []T, add bool) { m.kernels.Scale(dst, src, factor, add) }
}

func (m *machine[T]) spread(b Block) linearMap[T] {
	ones := m.onesOf(b.Count)
	return func(dst, src []T, add bool) {
		if b.Inner == 1 {
			m.kernels.Product(dst, src, ones, nil, simd.Shape{M: b.Outer, N: b.Count, K: 1}, false, add)
			return
		}
		for o := range b.Outer {
			m.kernels.Product(dst[o*b.Count*b.Inner:], ones, src[o*b.Inner:], nil, simd.Shape{M: b.Count, N: b.Inner, K: 1}, false, add)
		}
	}
}

func (m *machine[T]) sum(b Block) linearMap[T] {
	ones := m.onesOf(b.Count)
	return func(dst, src []T, add bool) {
		if b.Inner == 1 {
			m.kernels.Dots(dst, src, ones, simd.Shape{M: b.Outer, N: 1, K: b.Count}, add)
			return
		}
		for o := range b.Outer {
			m.kernels.Product(dst[o*b.Inner:], ones, src[o*b.Count*b.Inner:], nil, simd.Shape{M: 1, N: b.Inner, K: b.Count}, false, add)
		}
	}
}

func transpose[T simd.Float](rows, cols int) linearMap[T] {
	return func(dst, src []T, add bool) {
		if !add {
			clear(dst)
		}
		for i := range rows {
			for j, x := range src[i*cols:][:cols] {
				dst[j*rows+i] += x
			}
		}
	}
}
