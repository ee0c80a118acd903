package main

import (
	"fmt"
	"slices"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// group holds one operand for each of several vectors that go through the same instructions side by side.
type group []op

// pass is one turn of a loop over arrays. It works on a few vectors at once, so that long chains of instructions overlap.
type pass struct {
	lanes
	width int
	at    map[string]mem
}

// all returns a group with x in every place.
func (p pass) all(x op) (g group) {
	for range p.width {
		g = append(g, x)
	}
	return g
}

func (p pass) number(x float64) group { return p.all(p.constant(x)) }

// update emits instruction for each vector. The last group is the destination, and is returned.
func (p pass) update(instruction func(...op), groups ...group) group {
	for i := range p.width {
		var operands []op
		for _, g := range groups {
			operands = append(operands, g[i])
		}
		instruction(operands...)
	}
	return groups[len(groups)-1]
}

// do is update with a fresh destination.
func (p pass) do(instruction func(...op), sources ...group) group {
	var dst group
	for range p.width {
		dst = append(dst, p.register())
	}
	return p.update(instruction, append(sources, dst)...)
}

func (p pass) read(array string) (g group) {
	for i := range p.width {
		g = append(g, p.load(p.at[array].Offset(i*p.vector)))
	}
	return g
}

func (p pass) write(array string, g group) {
	for i, v := range g {
		p.store(v, p.at[array].Offset(i*p.vector))
	}
}

// sweep emits a loop over the n elements of the named arrays, width vectors at a time.
func (t target) sweep(label string, width int, arrays []string, body func(pass)) {
	left, offset, at := t.bytesParam("n"), b.GP64(), map[string]mem{}
	b.XORQ(offset, offset)
	for _, name := range arrays {
		at[name] = mem{Base: param(name), Index: offset, Scale: 1}
	}
	for _, width := range slices.Compact([]int{width, 1}) {
		whileAtLeast(fmt.Sprint(label, width), left, width*t.vector, func() {
			body(pass{lanes{target: t}, width, at})
			b.ADDQ(operand.U32(width*t.vector), offset)
		})
	}
	t.ifTail(label+"_tail", left, func(l lanes) { body(pass{l, 1, at}) })
}

// setOrAdd ends a kernel with dst += term if the parameter add is 1, and dst = term if not.
func (t target) setOrAdd(sources []string, term func(pass) group) {
	arrays := append(sources, "dst")
	unlessZero("overwrite", param("add"), func() {
		t.sweep("add", 2, arrays, func(p pass) { p.write("dst", p.do(t.add, term(p), p.read("dst"))) })
		finish()
	})
	t.sweep("set", 2, arrays, func(p pass) { p.write("dst", term(p)) })
	finish()
}

func (t target) elementwise() {
	t.text("scale", "dst, x *%[1]s, alpha %[1]s, n, add int")
	alpha := t.splatParam("alpha")
	t.setOrAdd([]string{"x"}, func(p pass) group { return p.do(t.mul, p.read("x"), p.all(alpha)) })

	t.text("mul", "dst, a, b *%[1]s, n, add int")
	t.setOrAdd([]string{"a", "b"}, func(p pass) group { return p.do(t.mul, p.read("a"), p.read("b")) })

	t.text("mulPair", "dst, a, b, c, d *%[1]s, n, add int")
	t.setOrAdd([]string{"a", "b", "c", "d"}, func(p pass) group {
		return p.update(t.fma, p.read("c"), p.read("d"), p.do(t.mul, p.read("a"), p.read("b")))
	})

	t.text("dot", "dst, x, y *%[1]s, n, add int")
	sums := t.zeroTile(1, 4)[0]
	t.sweep("loop", 4, []string{"x", "y"}, func(p pass) {
		p.update(t.fma, p.read("x"), p.read("y"), group{sums[0], sums[1], sums[2], sums[3]})
	})
	total := t.apply(t.add, t.apply(t.add, sums[0], sums[1]), t.apply(t.add, sums[2], sums[3]))
	t.storeSums("store", []vec{total}, mem{Base: param("dst")})
	finish()
}

// vectors emits what the optimizers do in float64, and the way to float32 and back.
func (t target) vectors() {
	t.text("combine", "dst, x, y *%[1]s, alpha, beta %[1]s, n int")
	alpha, beta := t.splatParam("alpha"), t.splatParam("beta")
	t.sweep("loop", 4, []string{"dst", "x", "y"}, func(p pass) {
		p.write("dst", p.update(t.fma, p.read("x"), p.all(alpha), p.do(t.mul, p.read("y"), p.all(beta))))
	})
	finish()

	t.text("inverseFourthRoots", "dst, x *%[1]s, factor, floor %[1]s, n int")
	factor, floor := t.splatParam("factor"), t.splatParam("floor")
	t.sweep("loop", 2, []string{"dst", "x"}, func(p pass) {
		root := p.do(t.add, p.all(floor), p.do(t.sqrt, p.do(t.mul, p.all(factor), p.read("x"))))
		p.write("dst", p.do(t.div, p.do(t.sqrt, root), p.number(1)))
	})
	finish()

	// The conversions take whole blocks of 16 elements.
	convert := func(name, params string, body func(half vec, single, double mem)) {
		t.text(name, params)
		single, double, n := param("single"), param("double"), param("n")
		whileAtLeast("loop", n, 16, func() {
			for at := 0; at < 16*8; at += t.vector {
				half := map[int]func() vec{ymm: b.XMM, zmm: b.YMM}[t.vector]()
				body(half, mem{Base: single, Disp: at / 2}, mem{Base: double, Disp: at})
			}
			b.ADDQ(operand.U32(16*4), single)
			b.ADDQ(operand.U32(16*8), double)
		})
		finish()
	}
	convert("narrow", "single *float32, double *float64, n int", func(half vec, single, double mem) {
		map[int]func(...op){ymm: b.VCVTPD2PSY, zmm: b.VCVTPD2PS}[t.vector](double, half)
		b.VMOVUPS(half, single)
	})
	convert("widen", "double *float64, single *float32, n int", func(_ vec, single, double mem) {
		b.VMOVUPS(t.apply(b.VCVTPS2PD, single), double)
	})
}
