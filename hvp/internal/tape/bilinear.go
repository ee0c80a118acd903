package tape

import "github.com/nashgan/nashgan/internal/simd"

// bilinearMap writes, or adds, to dst a function that is linear in p and in q.
type bilinearMap[T simd.Float] func(dst, p, q []T, add bool)

// into adds the map of p and q to dst.
func (f bilinearMap[T]) into(dst, p, q *slot[T]) {
	if p.filled && q.filled {
		data, add := dst.claim()
		f(data, p.data, q.data, add)
	}
}

// bilinear is y = apply(a, b). Its derivatives are the product rule.
type bilinear[T simd.Float] struct {
	y, a, b *variable[T]
	apply   bilinearMap[T]
	// toA takes y's adjoint and b to a's adjoint; toB takes it and a to b's.
	toA, toB bilinearMap[T]
}

func (p *bilinear[T]) forward() { p.apply.into(&p.y.value, &p.a.value, &p.b.value) }

func (p *bilinear[T]) tangent() {
	p.apply.into(&p.y.tangent, &p.a.tangent, &p.b.value)
	p.apply.into(&p.y.tangent, &p.a.value, &p.b.tangent)
}

func (p *bilinear[T]) reverse() {
	if p.a.active {
		p.toA.into(&p.a.adjoint, &p.y.adjoint, &p.b.value)
	}
	if p.b.active {
		p.toB.into(&p.b.adjoint, &p.y.adjoint, &p.a.value)
	}
}

func (p *bilinear[T]) reverseTangent() {
	if p.a.active {
		p.toA.into(&p.a.adjointTangent, &p.y.adjointTangent, &p.b.value)
		p.toA.into(&p.a.adjointTangent, &p.y.adjoint, &p.b.tangent)
	}
	if p.b.active {
		p.toB.into(&p.b.adjointTangent, &p.y.adjointTangent, &p.a.value)
		p.toB.into(&p.b.adjointTangent, &p.y.adjoint, &p.a.tangent)
	}
}

func (m *machine[T]) mul(n node, y *variable[T]) instruction {
	mul := m.kernels.Mul
	return &bilinear[T]{y: y, a: &m.vars[n.args[0]], b: &m.vars[n.args[1]], apply: mul, toA: mul, toB: mul}
}

func (m *machine[T]) product(n node, y *variable[T]) instruction {
	k, s := m.kernels, n.shape
	p := bilinear[T]{
		y: y, a: &m.vars[n.args[0]], b: &m.vars[n.args[1]],
		apply: func(y, a, b []T, add bool) { k.Product(y, a, b, nil, s, n.transposeA, add) },
		toA:   func(a, y, b []T, add bool) { k.Dots(a, y, b, simd.Shape{M: s.M, N: s.K, K: s.N}, add) },
		toB: func(b, y, a []T, add bool) {
			k.Product(b, a, y, nil, simd.Shape{M: s.K, N: s.N, K: s.M}, !n.transposeA, add)
		},
	}
	if n.transposeA {
		p.toA = func(a, y, b []T, add bool) { k.Dots(a, b, y, simd.Shape{M: s.K, N: s.M, K: s.N}, add) }
	}
	if n.args[2] == none {
		return &p
	}
	rows := Block{s.M, s.N, 1}
	return &affine[T]{
		bilinear: p, bias: &m.vars[n.args[2]], spread: m.spread(rows), sum: m.sum(rows),
		biased: func(y, a, b, bias []T) { k.Product(y, a, b, bias, s, n.transposeA, false) },
	}
}

// affine is a matrix product plus one bias for each row: a dense layer.
type affine[T simd.Float] struct {
	bilinear[T]
	bias        *variable[T]
	biased      func(y, a, b, bias []T)
	spread, sum linearMap[T]
}

// start fills the empty y with a·b + bias, in one pass if there are both terms.
func (p *affine[T]) start(y, a, b, bias *slot[T]) {
	if a.filled && bias.filled {
		data, _ := y.claim()
		p.biased(data, a.data, b.data, bias.data)
		return
	}
	p.apply.into(y, a, b)
	p.spread.into(y, bias)
}

func (p *affine[T]) forward() { p.start(&p.y.value, &p.a.value, &p.b.value, &p.bias.value) }

func (p *affine[T]) tangent() {
	p.start(&p.y.tangent, &p.a.tangent, &p.b.value, &p.bias.tangent)
	p.apply.into(&p.y.tangent, &p.a.value, &p.b.tangent)
}

func (p *affine[T]) reverse() {
	p.bilinear.reverse()
	if p.bias.active {
		p.sum.into(&p.bias.adjoint, &p.y.adjoint)
	}
}

func (p *affine[T]) reverseTangent() {
	p.bilinear.reverseTangent()
	if p.bias.active {
		p.sum.into(&p.bias.adjointTangent, &p.y.adjointTangent)
	}
}
