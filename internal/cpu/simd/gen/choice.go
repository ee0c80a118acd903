package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// The predicates of a vector comparison.
const equal, less, unordered, greater = 0x00, 0x11, 0x03, 0x1e

// where returns the lanes in which x and y meet the predicate.
func (p pass) where(predicate uint8, x, y group) (masks group) {
	for i := range p.width {
		var mask op = b.K()
		if p.vector == ymm {
			mask = p.register()
		}
		p.compare(operand.U8(predicate), y[i], x[i], mask)
		masks = append(masks, mask)
	}
	return masks
}

// choose returns yes in the lanes of mask, and no in the others.
func (p pass) choose(mask, yes, no group) group {
	if p.vector == ymm {
		return p.do(func(x ...op) { b.VBLENDVPS(x[0], x[1], x[2], x[3]) }, mask, yes, no)
	}
	return p.do(p.blend, yes, no, mask)
}

// choices emits the kernels that choose between numbers.
func (t target) choices() {
	t.text("ramp", "y, slope, x *%[1]s, below, at, above %[1]s, n int")
	below, at, above := t.splatParam("below"), t.splatParam("at"), t.splatParam("above")
	zero := t.zeroTile(1, 1)[0][0]
	slopeOf := func(p pass, x group) group {
		slope := p.choose(p.where(less, x, p.all(zero)), p.all(below), p.all(at))
		slope = p.choose(p.where(greater, x, p.all(zero)), p.all(above), slope)
		return p.choose(p.where(unordered, x, x), x, slope)
	}
	unlessZero("only_slope", param("y"), func() {
		t.sweep("both", 2, []string{"y", "slope", "x"}, func(p pass) {
			x := p.read("x")
			slope := slopeOf(p, x)
			p.write("slope", slope)
			p.write("y", p.do(t.mul, slope, x))
		})
		finish()
	})
	t.sweep("slope", 2, []string{"slope", "x"}, func(p pass) { p.write("slope", slopeOf(p, p.read("x"))) })
	finish()

	t.text("larger", "top, index, x *%[1]s, label %[1]s, n int")
	label := t.splatParam("label")
	t.sweep("loop", 2, []string{"top", "index", "x"}, func(p pass) {
		x, top, index := p.read("x"), p.read("top"), p.read("index")
		for _, wins := range []group{p.where(greater, x, top), p.where(unordered, x, x)} {
			top, index = p.choose(wins, x, top), p.choose(wins, p.all(label), index)
		}
		p.write("top", top)
		p.write("index", index)
	})
	finish()

	t.text("pick", "dst, x, index *%[1]s, label %[1]s, n, add int")
	label, zero = t.splatParam("label"), t.zeroTile(1, 1)[0][0]
	t.setOrAdd([]string{"x", "index"}, func(p pass) group {
		return p.choose(p.where(equal, p.read("index"), p.all(label)), p.read("x"), p.all(zero))
	})
}
