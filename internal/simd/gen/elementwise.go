package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// sweep emits a loop over the n elements of the named arrays. It hands body their current places.
func (t dtype) sweep(label string, unroll int, arrays []string, body func(l lanes, at []mem)) {
	left, offset := t.bytesParam("n"), b.GP64()
	b.XORQ(offset, offset)
	var at []mem
	for _, name := range arrays {
		at = append(at, mem{Base: param(name), Index: offset, Scale: 1})
	}
	loop := func(label string, vectors int) {
		whileAtLeast(label, left, vectors*vectorBytes, func() {
			for u := range vectors {
				var next []mem
				for _, m := range at {
					next = append(next, m.Offset(u*vectorBytes))
				}
				body(lanes{}, next)
			}
			b.ADDQ(operand.U32(vectors*vectorBytes), offset)
		})
	}
	if unroll > 1 {
		loop(label+"_unrolled", unroll)
	}
	loop(label, 1)
	t.ifTail(label+"_tail", left, func(l lanes) { body(l, at) })
	finish()
}

// setOrAdd emits dst = term or dst += term, where dst is the first of the arrays.
func (t dtype) setOrAdd(arrays []string, term func(l lanes, at []mem) vec) {
	jumpUnlessAdd("overwrite")
	t.sweep("add", 2, arrays, func(l lanes, at []mem) {
		l.store(apply(t.add, term(l, at), l.load(at[0])), at[0])
	})
	b.Label("overwrite")
	t.sweep("set", 2, arrays, func(l lanes, at []mem) { l.store(term(l, at), at[0]) })
}

func (t dtype) elementwise() {
	t.text("scale", "dst, x *%[1]s, alpha %[1]s, n int, add bool")
	alpha := apply(t.splat, b.Load(b.Param("alpha"), b.XMM()))
	t.setOrAdd([]string{"dst", "x"}, func(l lanes, at []mem) vec {
		return apply(t.mul, l.load(at[1]), alpha)
	})

	t.text("mul", "dst, a, b *%[1]s, n int, add bool")
	t.setOrAdd([]string{"dst", "a", "b"}, func(l lanes, at []mem) vec {
		return apply(t.mul, l.load(at[1]), l.load(at[2]))
	})

	t.text("mulPair", "dst, a, b, c, d *%[1]s, n int, add bool")
	t.setOrAdd([]string{"dst", "a", "b", "c", "d"}, func(l lanes, at []mem) vec {
		sum := apply(t.mul, l.load(at[1]), l.load(at[2]))
		t.fma(l.load(at[3]), l.load(at[4]), sum)
		return sum
	})
}

// activations emits each function with its first two derivatives. All three
// are written in e = exp(−|x|) or exp(−2|x|), which can't overflow, and in
// e − 1, which keeps the relative accuracy near 0.
func (t dtype) activations() {
	activation := func(name string, body func(x vec) (y, d1, d2 vec)) {
		t.text(name, "y, d1, d2, x *%[1]s, n int")
		t.sweep("loop", 1, []string{"y", "d1", "d2", "x"}, func(l lanes, at []mem) {
			y, d1, d2 := body(l.load(at[3]))
			l.store(y, at[0])
			l.store(d1, at[1])
			l.store(d2, at[2])
		})
	}
	signBit := t.constant(math.Copysign(0, -1))
	minusAbs := func(x vec) vec { return apply(b.VORPS, signBit, x) }
	withSignOf := func(x, v vec) vec {
		return apply(b.VORPS, apply(b.VANDPS, signBit, x), apply(b.VANDNPS, v, apply(b.VMOVUPS, signBit)))
	}
	// logistic returns q = 1/(1+e), the sigmoid of x, and its derivative.
	logistic := func(x, e vec) (q, sigmoid, slope vec) {
		q = t.overSum(t.constant(1), 1, e)
		eq, sigmoid := apply(t.mul, e, q), b.YMM()
		t.blend(x, eq, q, sigmoid)
		return q, sigmoid, apply(t.mul, eq, q)
	}

	activation("tanh", func(x vec) (y, d1, d2 vec) {
		e, em1 := t.exp(minusAbs(apply(t.add, x, x)))
		q := t.overSum(t.constant(1), 1, e)
		y = withSignOf(x, apply(t.mul, em1, q))
		d1 = apply(t.mul, apply(t.mul, t.constant(4), e), apply(t.mul, q, q))
		return y, d1, apply(t.mul, apply(t.mul, t.constant(-2), y), d1)
	})
	activation("sigmoid", func(x vec) (y, d1, d2 vec) {
		e, em1 := t.exp(minusAbs(x))
		q, y, d1 := logistic(x, e)
		bend := apply(t.mul, apply(t.mul, em1, q), d1)
		return y, d1, apply(b.VXORPS, apply(b.VANDPS, signBit, x), bend)
	})
	activation("softplus", func(x vec) (y, d1, d2 vec) {
		e, _ := t.exp(minusAbs(x))
		_, d1, d2 = logistic(x, e)
		return apply(t.add, apply(t.max, t.constant(0), x), t.log1p(e)), d1, d2
	})
}

// overSum returns numerator/(c + v).
func (t dtype) overSum(numerator op, c float64, v vec) vec {
	return apply(t.div, apply(t.add, t.constant(c), v), apply(b.VMOVUPS, numerator))
}

// polynomial returns the sum of coefficient(i)·xⁱ over i < terms.
func (t dtype) polynomial(x vec, terms int, coefficient func(i int) float64) vec {
	p := apply(b.VMOVUPS, t.constant(coefficient(terms-1)))
	for i := terms - 2; i >= 0; i-- {
		t.horner(t.constant(coefficient(i)), x, p)
	}
	return p
}

// exp returns exp(x) and exp(x) − 1 for x ≤ 0, as 2ⁿ·exp(r) with |r| ≤ ½ ln 2.
// Results below the normal range are 0, and NaN stays NaN.
func (t dtype) exp(x vec) (e, em1 vec) {
	mantissa, bias, terms, lowest, ln2High := 23, 127.0, 7, -87.0, 0.693359375
	ln2Low := math.Ln2 - 0.693359375
	if t.bits == 64 {
		mantissa, bias, terms, lowest, ln2High = 52, 1023, 13, -708, 0x1.62e42feep-1
		ln2Low = math.Ln2 - 0x1.62e42feep-1
	}
	// Adding the shifter rounds to an integer and leaves n + bias in the low bits.
	shifter := t.constant(math.Ldexp(1.5, mantissa) + bias)
	shifted := apply(b.VMOVUPS, shifter)
	t.fma(t.constant(math.Log2E), x, shifted)
	n := apply(t.sub, shifter, shifted)
	r := apply(b.VMOVUPS, x)
	t.fma(t.constant(-ln2High), n, r)
	t.fma(t.constant(-ln2Low), n, r)
	p := apply(t.mul, r, t.polynomial(r, terms, func(i int) float64 { return 1 / math.Gamma(float64(i+2)) }))

	const lessThan = operand.U8(1)
	underflows := apply(t.compare, lessThan, t.constant(lowest), x)
	p = apply(b.VANDNPS, p, underflows)
	power := apply(b.VANDNPS, apply(t.shift, operand.U8(mantissa), shifted), underflows)

	e, em1 = apply(b.VMOVUPS, power), apply(t.sub, t.constant(1), power)
	t.fma(p, power, e)
	t.fma(p, power, em1)
	return e, em1
}

// log1p returns log(1 + e) for e in [0, 1], as the series of 2·atanh(e/(2 + e)).
func (t dtype) log1p(e vec) vec {
	terms := 7
	if t.bits == 64 {
		terms = 16
	}
	u := t.overSum(e, 2, e)
	return apply(t.mul, u, t.polynomial(apply(t.mul, u, u), terms, func(i int) float64 { return 2 / float64(2*i+1) }))
}
