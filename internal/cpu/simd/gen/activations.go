package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// activations emits each function with its first two derivatives. All three
// are written in e = exp(−|x|) or exp(−2|x|), which can't overflow.
func (t target) activations() {
	// body emits the function and its derivatives up to order. The outputs that aren't wanted are nil.
	activation := func(name string, width int, body func(p pass, order int)) {
		t.text(name, "y, d1, d2, x *%[1]s, n int")
		outputs := []string{"y", "d1", "d2"}
		for order := 2; order >= 0; order-- {
			unlessZero("no_"+outputs[order], param(outputs[order]), func() {
				t.sweep(outputs[order]+"_by", width, append([]string{"x"}, outputs[:order+1]...), func(p pass) { body(p, order) })
				finish()
			})
		}
		b.RET()
	}
	activation("tanh", map[int]int{ymm: 3, zmm: 6}[t.vector], func(p pass, order int) {
		e := p.decay(2)
		q := p.overSum(e)
		// Far out this is 1, or the number just below.
		size := p.do(t.mul, e.rest, q)
		y := p.do(b.VXORPS, p.sign(), size)
		p.write("y", y)
		if order > 0 {
			// 1 − y² is (1 − |y|)·(1 + |y|), and the first of those can be had without cancelling.
			d1 := p.do(t.mul, p.do(t.add, e.above, e.above), q)
			p.write("d1", p.update(t.fma, size, d1, d1))
			if order > 1 {
				p.write("d2", p.do(t.mul, p.do(t.mul, p.number(-2), y), d1))
			}
		}
	})
	activation("sigmoid", 2, func(p pass, order int) {
		e := p.decay(1)
		q, y, d1 := p.logistic(e)
		bend := p.do(t.mul, p.do(t.mul, e.rest, q), d1)
		p.writeAll(order, y, d1, p.do(b.VXORPS, p.do(b.VXORPS, p.signBit(), p.sign()), bend))
	})
	activation("softplus", 2, func(p pass, order int) {
		e := p.decay(1)
		_, d1, d2 := p.logistic(e)
		p.writeAll(order, p.do(t.add, p.do(t.max, p.number(0), p.read("x")), p.log1p(e)), d1, d2)
	})
}

func (p pass) writeAll(order int, derivatives ...group) {
	for i, array := range []string{"y", "d1", "d2"}[:order+1] {
		p.write(array, derivatives[i])
	}
}

func (p pass) signBit() group { return p.number(math.Copysign(0, -1)) }

// sign returns the sign bits of x.
func (p pass) sign() group { return p.do(b.VANDPS, p.signBit(), p.read("x")) }

// fraction is above/below, a number in [0, 1]. rest is below − above, and keeps its relative accuracy near 0.
type fraction struct{ above, below, rest group }

// overSum returns 1/(above + below), the one division that most functions of e need.
func (p pass) overSum(e fraction) group {
	return p.do(p.div, p.do(p.add, e.above, e.below), p.number(1))
}

// logistic returns overSum(e), the sigmoid of x, and its derivative.
func (p pass) logistic(e fraction) (q, sigmoid, slope group) {
	q = p.overSum(e)
	low := p.do(p.mul, e.above, q)
	high := p.do(p.sub, low, p.number(1))
	// The larger of low and ±high is low where x is negative, and high elsewhere.
	return q, p.do(p.max, low, p.do(b.VORPS, high, p.sign())), p.do(p.mul, low, high)
}

// polynomial returns the sum of coefficient(i)·xⁱ over i < terms.
func (p pass) polynomial(x group, terms int, coefficient func(i float64) float64) group {
	sum := p.do(b.VMOVUPS, p.number(coefficient(float64(terms-1))))
	for i := terms - 2; i >= 0; i-- {
		p.update(p.horner, p.number(coefficient(float64(i))), x, sum)
	}
	return sum
}

// decay returns exp(−rate·|x|), as 2ⁿ·exp(rate·r) with |rate·r| ≤ ½ ln 2. That is 2ⁿ·a/(a − r) for
// a = r/(1 − exp(−rate·r)), whose series is less than half as long as exp's. Results below the normal range are 0, and NaN stays NaN.
func (p pass) decay(rate float64) fraction {
	// ln 2 happens to be within 2e-9 of a float32. In float64 it needs two parts.
	mantissa, bias, terms, ln2 := 23, 127.0, 2, []float64{math.Ln2}
	if p.size == 8 {
		mantissa, bias, terms, ln2 = 52, 1023, 6, []float64{0x1.62e42feep-1, math.Ln2 - 0x1.62e42feep-1}
	}
	// At the floor n is −bias, and the bits of 2ⁿ are those of 0.
	r := p.do(p.max, p.do(b.VORPS, p.signBit(), p.read("x")), p.number(-bias*math.Ln2/rate))
	// Adding the shifter rounds to an integer and leaves n + bias in the low bits.
	shifter := p.number(math.Ldexp(1.5, mantissa) + bias)
	shifted := p.update(p.fma, p.number(rate*math.Log2E), r, p.do(b.VMOVUPS, shifter))
	n := p.do(p.sub, shifter, shifted)
	for _, part := range ln2 {
		p.update(p.fma, p.number(-part/rate), n, r)
	}
	power := p.do(p.shift, p.all(operand.U8(mantissa)), shifted)
	bernoulli := []float64{1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730}
	a := p.polynomial(p.do(p.mul, r, r), terms, func(i float64) float64 {
		return bernoulli[int(i)] * math.Pow(rate, 2*i+1) / math.Gamma(2*i+3)
	})
	p.update(p.horner, p.number(0.5), r, a)
	p.update(p.horner, p.number(1/rate), r, a)
	above, below := p.do(p.mul, power, a), p.do(p.sub, r, a)
	return fraction{above, below, p.update(p.hornerLess, r, a, p.do(p.sub, power, p.number(1)))}
}

// log1p returns log(1 + e), as the series of 2·atanh(e/(2 + e)).
func (p pass) log1p(e fraction) group {
	terms := 7
	if p.size == 8 {
		terms = 16
	}
	u := p.do(p.div, p.do(p.add, e.above, p.do(p.add, e.below, e.below)), e.above)
	return p.do(p.mul, u, p.polynomial(p.do(p.mul, u, u), terms, func(i float64) float64 { return 2 / (2*i + 1) }))
}
