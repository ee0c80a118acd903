package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is a block of accumulators in registers.
type tile [][]vec

func zeroTile(rows, cols int) tile {
	acc := make(tile, rows)
	for i := range acc {
		for range cols {
			v := b.YMM()
			b.VXORPS(v, v, v)
			acc[i] = append(acc[i], v)
		}
	}
	return acc
}

// each visits the accumulators with their places in a matrix at c whose rows are stride bytes apart.
func (acc tile) each(c, stride reg.Register, visit func(vec, mem)) {
	row := copyOf(c)
	for i := range acc {
		if i > 0 {
			b.ADDQ(stride, row)
		}
		for j, v := range acc[i] {
			visit(v, mem{Base: row, Disp: j * vectorBytes})
		}
	}
}

// rowsAt addresses up to four rows that are stride bytes apart.
func rowsAt(first, stride reg.Register, n int) []mem {
	rows := []mem{{Base: first}, {Base: first, Index: stride, Scale: 1}, {Base: first, Index: stride, Scale: 2}}
	if n == 4 {
		second := b.GP64()
		b.LEAQ(rows[1], second)
		rows = append(rows, mem{Base: second, Index: stride, Scale: 2})
	}
	return rows[:n]
}

// product emits c = a·b + bias (+ c). It spreads elements of a across the
// lanes, so a may have any strides and few rows. Eight accumulators keep both
// multiply-add units busy.
func (t dtype) product() {
	t.text("product", "c, a, b, bias *%[1]s, m, n, k, aRow, aCol int, add bool")
	c, a, bias, m := param("c"), param("a"), param("bias"), param("m")
	n, aRow, aCol := t.bytesParam("n"), t.bytesParam("aRow"), t.bytesParam("aCol")

	block := func(label string, rows, cols int, left reg.Register, l lanes) {
		acc := zeroTile(rows, cols)
		b.TESTQ(bias, bias)
		b.JZ(operand.LabelRef(label + "_unbiased"))
		for i := range acc {
			for _, v := range acc[i] {
				t.splat(mem{Base: bias, Disp: i * t.size()}, v)
			}
		}
		b.Label(label + "_unbiased")

		pa, pb, k := copyOf(a), param("b"), param("k")
		b.ADDQ(n, pb)
		b.SUBQ(left, pb)
		b.Label(label + "_depth")
		var bs []vec
		if rows > 1 {
			for j := range cols {
				bs = append(bs, l.load(mem{Base: pb, Disp: j * vectorBytes}))
			}
		}
		for i, element := range rowsAt(pa, aRow, rows) {
			x := apply(t.splat, element)
			for j, v := range acc[i] {
				if rows == 1 {
					bs = append(bs, l.load(mem{Base: pb, Disp: j * vectorBytes}))
				}
				t.fma(bs[j], x, v)
			}
		}
		b.ADDQ(aCol, pa)
		b.ADDQ(n, pb)
		b.DECQ(k)
		b.JNZ(operand.LabelRef(label + "_depth"))

		jumpUnlessAdd(label + "_store")
		acc.each(c, n, func(v vec, at mem) { t.add(l.load(at), v, v) })
		b.Label(label + "_store")
		acc.each(c, n, l.store)
	}

	for _, rows := range []int{4, 1} {
		label := fmt.Sprintf("rows%d", rows)
		whileAtLeast(label, m, rows, func() {
			left := copyOf(n)
			for _, cols := range []int{8 / rows, 1} {
				label := fmt.Sprintf("%s_cols%d", label, cols)
				whileAtLeast(label, left, cols*vectorBytes, func() {
					block(label, rows, cols, left, lanes{})
					b.ADDQ(operand.U32(cols*vectorBytes), c)
				})
			}
			t.ifTail(label+"_tail", left, func(l lanes) { block(label+"_tail", rows, 1, left, l) })
			b.ADDQ(left, c)
			for range rows - 1 {
				b.ADDQ(n, c)
			}
			b.LEAQ(mem{Base: a, Index: aRow, Scale: uint8(rows)}, a)
			b.TESTQ(bias, bias)
			b.JZ(operand.LabelRef(label + "_next"))
			b.ADDQ(operand.U32(rows*t.size()), bias)
			b.Label(label + "_next")
		})
	}
	finish()
}

// dots emits c = a·bᵀ (+ c): each element is the dot product of two rows.
func (t dtype) dots() {
	t.text("dots", "c, a, b *%[1]s, m, n, k int, add bool")
	c, a, m := param("c"), param("a"), param("m")
	n, k := t.bytesParam("n"), t.bytesParam("k")

	block := func(label string, rows, cols int, bRows reg.Register) {
		acc := zeroTile(rows, cols)
		pa, pb, left := copyOf(a), copyOf(bRows), copyOf(k)
		step := func(l lanes) {
			var as []vec
			for _, row := range rowsAt(pa, k, rows) {
				as = append(as, l.load(row))
			}
			for j, row := range rowsAt(pb, k, cols) {
				y := l.load(row)
				for i, x := range as {
					t.fma(x, y, acc[i][j])
				}
			}
		}
		whileAtLeast(label+"_depth", left, vectorBytes, func() {
			step(lanes{})
			b.ADDQ(operand.U32(vectorBytes), pa)
			b.ADDQ(operand.U32(vectorBytes), pb)
		})
		t.ifTail(label+"_tail", left, step)
		for i, at := range rowsAt(c, n, rows) {
			t.storeSums(fmt.Sprintf("%s_store%d", label, i), acc[i], at)
		}
	}

	for _, rows := range []int{2, 1} {
		label := fmt.Sprintf("rows%d", rows)
		whileAtLeast(label, m, rows, func() {
			left, bRows := copyOf(n), param("b")
			for _, cols := range []int{4, 1} {
				label := fmt.Sprintf("%s_cols%d", label, cols)
				whileAtLeast(label, left, cols*t.size(), func() {
					block(label, rows, cols, bRows)
					b.ADDQ(operand.U32(cols*t.size()), c)
					b.LEAQ(mem{Base: bRows, Index: k, Scale: uint8(cols)}, bRows)
				})
			}
			for range rows - 1 {
				b.ADDQ(n, c)
			}
			b.LEAQ(mem{Base: a, Index: k, Scale: uint8(rows)}, a)
		})
	}
	finish()
}

// storeSums writes the sums of the lanes of one or four vectors side by side.
func (t dtype) storeSums(label string, vs []vec, at mem) {
	add, move := t.add, b.VMOVUPS
	if len(vs) == 1 {
		add, move = t.addScalar, t.moveScalar
	}
	// Add neighbouring lanes until each half register holds one partial sum for each vector.
	for perHalf := 16 / t.size(); perHalf > 1; perHalf /= 2 {
		var sums []vec
		for i := 0; i < len(vs); i += 2 {
			t.addPairs(vs[min(i+1, len(vs)-1)], vs[i], vs[i])
			sums = append(sums, vs[i])
		}
		vs = sums
	}
	for _, v := range vs {
		high := b.XMM()
		b.VEXTRACTF128(operand.U8(1), v, high)
		t.add(high, v.AsX(), v.AsX())
	}
	jumpUnlessAdd(label)
	for i, v := range vs {
		add(at.Offset(16*i), v.AsX(), v.AsX())
	}
	b.Label(label)
	for i, v := range vs {
		move(v.AsX(), at.Offset(16*i))
	}
}
