package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pairSize is the bytes of a pair of offsets. The offsets count elements.
const pairSize = 16

// offsetBy returns base plus one of a pair's offsets.
func (t target) offsetBy(base reg.Register, offset mem) reg.Register {
	at := copyOf(offset)
	b.LEAQ(mem{Base: base, Index: at, Scale: uint8(t.size)}, at)
	return at
}

// eachWidth emits body for whole vectors and for their first lanes, and runs the one that the parameter width asks for.
func (t target) eachWidth(body func(label string, l lanes)) {
	width := t.bytesParam("width")
	b.CMPQ(width, operand.U32(t.vector))
	b.JE(operand.LabelRef("whole"))
	body("part", t.firstBytes(width))
	finish()
	b.Label("whole")
	body("whole", lanes{target: t})
	finish()
}

// eachHeight emits strip for the tallest of the heights that the rows left can fill, again and again.
func eachHeight(label string, rowsLeft reg.Register, heights []int, strip func(label string, rows int)) {
	for _, rows := range heights {
		label := fmt.Sprint(label, "_rows", rows)
		whileAtLeast(label, rowsLeft, rows, func() {
			if rows == 6 {
				// Two tiles of a power of two are faster than one of these and a low one.
				b.CMPQ(rowsLeft, operand.U32(8))
				b.JE(operand.LabelRef(label + "_done"))
			}
			strip(label, rows)
		})
	}
}

// stencil emits a matrix product whose operands lie at listed offsets. For each of m rows i and of n columns (to, from):
//
//	c[i·cRow + to] = bias[i] + Σ over the k terms (u, v) of a[i·aRow + u]·b[from + v]
//
// An element of b or c is a vector of width lanes. n is 1 or a tile's width. The kernel adds to c if add is 1.
func (t target) stencil() {
	t.text("stencil", "c, a, b, bias *%[1]s, terms, columns *[2]int, m, n, k, aRow, cRow, width, add int")
	t.eachWidth(func(label string, l lanes) {
		rowsLeft := param("m")
		strips := func(label string, cols int) {
			eachHeight(label, rowsLeft, []int{6, 4, 3, 2, 1}, func(label string, rows int) { t.stencilTile(label, l, rowsLeft, rows, cols) })
		}
		b.CMPQ(param("n"), operand.U8(1))
		b.JE(operand.LabelRef(label + "_single"))
		strips(label+"_wide", map[int]int{ymm: 2, zmm: 4}[t.vector])
		b.Label(label + "_single")
		strips(label+"_single", 1)
	})
}

func (t target) stencilTile(label string, l lanes, rowsLeft reg.Register, rows, cols int) {
	// row returns the tile's first row, times a parameter in bytes unless that is "".
	row := func(stride string) reg.Register {
		r := param("m")
		b.SUBQ(rowsLeft, r)
		if stride != "" {
			b.IMULQ(t.bytesParam(stride), r)
		}
		return r
	}
	// columnsOf returns base plus the first or the second offset of each column.
	columnsOf := func(base reg.Register, which int) (starts []reg.Register) {
		columns := param("columns")
		for j := range cols {
			starts = append(starts, t.offsetBy(base, mem{Base: columns, Disp: j*pairSize + 8*which}))
		}
		return starts
	}
	acc, bias := t.zeroTile(rows, cols), param("bias")
	unlessZero(label+"_bias", bias, func() {
		first := row("")
		for i := range acc {
			for _, v := range acc[i] {
				t.splat(mem{Base: bias, Index: first, Scale: uint8(t.size), Disp: i * t.size}, v)
			}
		}
	})

	pa := row("aRow")
	b.ADDQ(param("a"), pa)
	sources := columnsOf(param("b"), 1)
	terms, depth, aRow := param("terms"), param("k"), t.bytesParam("aRow")
	whileAtLeast(label+"_depth", depth, 1, func() {
		offset := copyOf(mem{Base: terms, Disp: 8})
		var xs []vec
		for _, source := range sources {
			xs = append(xs, l.load(mem{Base: source, Index: offset, Scale: uint8(t.size)}))
		}
		weights, _ := rowsAt(t.offsetBy(pa, mem{Base: terms}), aRow, rows)
		for i, at := range weights {
			weight := t.apply(t.splat, at)
			for j, x := range xs {
				t.fma(x, weight, acc[i][j])
			}
		}
		b.ADDQ(operand.U8(pairSize), terms)
	})

	pc := row("cRow")
	b.ADDQ(param("c"), pc)
	targets, cRow := columnsOf(pc, 0), t.bytesParam("cRow")
	each := func(visit func(v vec, at mem)) {
		offset := b.GP64()
		b.XORQ(offset, offset)
		for i := range acc {
			for j, v := range acc[i] {
				visit(v, mem{Base: targets[j], Index: offset, Scale: 1})
			}
			b.ADDQ(cRow, offset)
		}
	}
	unlessZero(label+"_add", param("add"), func() { each(func(v vec, at mem) { t.add(l.source(at), v, v) }) })
	each(func(v vec, at mem) { l.store(v, at) })
}

// stencilDots emits dot products of vectors that lie at listed offsets. For m rows i and n columns j:
//
//	c[i·n + j] = Σ over the k terms (u, v) of ⟨a[i·aRow + u], b[j·bRow + v]⟩
//
// The vectors have width lanes. The kernel adds to c if add is 1.
func (t target) stencilDots() {
	t.text("stencilDots", "c, a, b *%[1]s, terms *[2]int, m, n, k, aRow, bRow, width, add int")
	t.eachWidth(func(label string, l lanes) {
		rowsLeft := param("m")
		heights := map[int][]int{ymm: {3, 2, 1}, zmm: {6, 4, 3, 1}}[t.vector]
		if t.vector == ymm && l.mask != nil {
			// The mask takes a register.
			heights = heights[1:]
		}
		eachHeight(label, rowsLeft, heights, func(label string, rows int) {
			colsLeft := param("n")
			for _, cols := range []int{4, 1} {
				label := fmt.Sprint(label, "_cols", cols)
				whileAtLeast(label, colsLeft, cols, func() { t.stencilDotsTile(label, l, rowsLeft, colsLeft, rows, cols) })
			}
		})
	})
}

func (t target) stencilDotsTile(label string, l lanes, rowsLeft, colsLeft reg.Register, rows, cols int) {
	// start returns where the tile's first row, or column, lies in a matrix.
	start := func(matrix, count string, left, stride reg.Register) reg.Register {
		at := param(count)
		b.SUBQ(left, at)
		b.IMULQ(stride, at)
		b.ADDQ(param(matrix), at)
		return at
	}
	aRow, bRow := t.bytesParam("aRow"), t.bytesParam("bRow")
	pa, pb := start("a", "m", rowsLeft, aRow), start("b", "n", colsLeft, bRow)
	acc, terms, depth := t.zeroTile(rows, cols), param("terms"), param("k")
	whileAtLeast(label+"_depth", depth, 1, func() {
		var xs []vec
		aRows, _ := rowsAt(t.offsetBy(pa, mem{Base: terms}), aRow, rows)
		for _, at := range aRows {
			xs = append(xs, l.load(at))
		}
		bRows, _ := rowsAt(t.offsetBy(pb, mem{Base: terms, Disp: 8}), bRow, cols)
		for j, at := range bRows {
			y := l.load(at)
			for i, x := range xs {
				t.fma(x, y, acc[i][j])
			}
		}
		b.ADDQ(operand.U8(pairSize), terms)
	})
	cRow, col := t.bytesParam("n"), param("n")
	b.SUBQ(colsLeft, col)
	pc := start("c", "m", rowsLeft, cRow)
	for i := range acc {
		t.storeSums(fmt.Sprint(label, "_store", i), acc[i], mem{Base: pc, Index: col, Scale: uint8(t.size)})
		b.ADDQ(cRow, pc)
	}
}

// mix emits sums and differences of whole vectors, in each of 8 rows. The table has n pairs: (to, k), and then k terms (from, minus).
//
//	dst[i·dstRow + to] = bias[i] + Σ ±src[i·srcRow + from]
//
// The kernel adds to dst if add is 1.
func (t target) mix() {
	const rows = 8
	t.text("mix", "dst, src, bias *%[1]s, table *[2]int, n, dstRow, srcRow, add int")
	table, left, srcRow, dstRow := param("table"), param("n"), t.bytesParam("srcRow"), t.bytesParam("dstRow")
	whileAtLeast("vectors", left, 1, func() {
		acc, bias := t.zeroTile(1, rows)[0], param("bias")
		each := func(first, stride reg.Register, visit func(v vec, at mem)) {
			places, _ := rowsAt(first, stride, rows)
			for i, at := range places {
				visit(acc[i], at)
			}
		}
		unlessZero("bias", bias, func() {
			for i, v := range acc {
				t.splat(mem{Base: bias, Disp: i * t.size}, v)
			}
		})
		to, terms := t.offsetBy(param("dst"), mem{Base: table}), copyOf(mem{Base: table, Disp: 8})
		b.ADDQ(operand.U8(pairSize), table)
		b.SUBQ(terms, left)
		whileAtLeast("terms", terms, 1, func() {
			from := t.offsetBy(param("src"), mem{Base: table})
			b.CMPQ(mem{Base: table, Disp: 8}, operand.U8(0))
			b.JNE(operand.LabelRef("minus"))
			each(from, srcRow, func(v vec, at mem) { t.add(at, v, v) })
			b.JMP(operand.LabelRef("next"))
			b.Label("minus")
			each(from, srcRow, func(v vec, at mem) { t.sub(at, v, v) })
			b.Label("next")
			b.ADDQ(operand.U8(pairSize), table)
		})
		unlessZero("add", param("add"), func() { each(to, dstRow, func(v vec, at mem) { t.add(at, v, v) }) })
		each(to, dstRow, func(v vec, at mem) { b.VMOVUPS(v, at) })
	})
	finish()
}
