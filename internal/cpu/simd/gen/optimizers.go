package main

import "fmt"

// meanSquares emits the two halves of RMSProp.
func (t target) meanSquares() {
	t.text("meanSquare", "dst, old, x *%[1]s, memory, share %[1]s, n int")
	memory, share, least := t.splatParam("memory"), t.splatParam("share"), t.constant(1e-30)
	t.sweep("loop", 2, []string{"dst", "old", "x"}, func(p pass) {
		x, kept := p.read("x"), p.update(t.horner, p.all(least), p.all(memory), p.read("old"))
		p.write("dst", p.update(t.fma, x, p.do(t.mul, x, p.all(share)), kept))
	})
	finish()

	t.text("inverseRoot", "dst, x *%[1]s, factor, floor %[1]s, n int")
	factor, floor, one := t.splatParam("factor"), t.splatParam("floor"), t.constant(1)
	t.sweep("loop", 2, []string{"dst", "x"}, func(p pass) {
		p.write("dst", p.do(t.div, p.do(t.add, p.all(floor), p.do(t.sqrt, p.do(t.mul, p.all(factor), p.read("x")))), p.all(one)))
	})
	finish()
}

// adam emits simd.Adam's update, with a loop for each choice of its two optional vectors.
func (t target) adam() {
	t.text("adam", "z, previous, mean, square, d, constants *%[1]s, n int")
	constants := param("constants")
	field := func(i int) vec { return t.apply(t.splat, mem{Base: constants, Disp: i * t.size}) }
	squareMemory, squareFactor, meanMemory, meanFactor, epsilon, ofStep, ofPrevious := field(0), field(1), field(2), field(3), field(4), field(5), field(6)
	squareShare, meanShare, guard := t.apply(t.sub, squareMemory, t.constant(1)), t.apply(t.sub, meanMemory, t.constant(1)), t.constant(1e-280)
	loop := func(hasMean, hasPrevious bool) {
		t.sweep(fmt.Sprint("loop_", hasMean, "_", hasPrevious, "_"), 1, []string{"z", "previous", "mean", "square", "d"}, func(p pass) {
			running := func(array string, memory, share vec, x group) group {
				sum := p.update(t.fma, p.read(array), p.all(memory), p.do(t.mul, x, p.all(share)))
				sum = p.do(t.sub, p.all(guard), p.do(t.add, p.all(guard), sum))
				p.write(array, sum)
				return sum
			}
			d := p.read("d")
			square := running("square", squareMemory, squareShare, p.do(t.mul, d, d))
			root := p.do(t.add, p.all(epsilon), p.do(t.sqrt, p.do(t.mul, p.all(squareFactor), square)))
			if hasMean {
				d = running("mean", meanMemory, meanShare, d)
			}
			step := p.do(t.div, root, p.do(t.mul, d, p.all(meanFactor)))
			z := p.update(t.fma, step, p.all(ofStep), p.read("z"))
			if hasPrevious {
				p.update(t.fma, p.read("previous"), p.all(ofPrevious), z)
				p.write("previous", p.do(t.mul, step, p.number(-1)))
			}
			p.write("z", z)
		})
		finish()
	}
	unlessZero("no_mean", param("mean"), func() {
		unlessZero("only_mean", param("previous"), func() { loop(true, true) })
		loop(true, false)
	})
	unlessZero("neither", param("previous"), func() { loop(false, true) })
	loop(false, false)
}
