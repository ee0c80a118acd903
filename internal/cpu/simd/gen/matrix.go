package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is a block of accumulators in registers.
type tile [][]vec

func (t target) zeroTile(rows, cols int) tile {
	acc := make(tile, rows)
	for i := range acc {
		for range cols {
			v := t.register()
			b.VXORPS(v, v, v)
			acc[i] = append(acc[i], v)
		}
	}
	return acc
}

// rowsAt addresses n rows that are stride bytes apart. It returns the registers that they hang from, one for every three.
func rowsAt(first, stride reg.Register, n int) (rows []mem, bases []reg.Register) {
	for i := range n {
		if i%3 > 0 {
			rows = append(rows, mem{Base: first, Index: stride, Scale: uint8(i % 3)})
			continue
		}
		if i > 0 {
			first = b.GP64()
			b.LEAQ(rows[i-1], first)
			b.ADDQ(stride, first)
		}
		rows, bases = append(rows, mem{Base: first}), append(bases, first)
	}
	return rows, bases
}

// eachTerm emits body once, and runs it on the parameters a and b, and then on a2 and b2 unless those are nil.
func eachTerm(label string, body func(pa, pb reg.Register)) {
	pa, pb, next := param("a"), param("b"), param("a2")
	b.Label(label + "_term")
	body(pa, pb)
	unlessZero(label+"_summed", next, func() {
		b.MOVQ(next, pa)
		b.Load(b.Param("b2"), pb)
		b.XORQ(next, next)
		b.JMP(operand.LabelRef(label + "_term"))
	})
}

// dots emits c = a·bᵀ + a2·b2ᵀ, and adds to c if add is 1: each element is made of dot products of rows.
func (t target) dots() {
	t.text("dots", "c, a, b, a2, b2 *%[1]s, m, n, k, add int")
	c, m, k := param("c"), param("m"), t.bytesParam("k")
	aSkip, bSkip := b.GP64(), b.GP64()
	b.XORQ(aSkip, aSkip)

	block := func(label string, rows, cols int) {
		acc := t.zeroTile(rows, cols)
		eachTerm(label, func(pa, pb reg.Register) {
			b.ADDQ(aSkip, pa)
			b.ADDQ(bSkip, pb)
			aRows, aBases := rowsAt(pa, k, rows)
			bRows, bBases := rowsAt(pb, k, cols)
			step := func(l lanes) {
				var as []vec
				for _, row := range aRows {
					as = append(as, l.load(row))
				}
				for j, row := range bRows {
					y := l.load(row)
					for i, x := range as {
						t.fma(x, y, acc[i][j])
					}
				}
			}
			left := copyOf(k)
			whileAtLeast(label+"_depth", left, t.vector, func() {
				step(lanes{target: t})
				for _, base := range append(aBases, bBases...) {
					b.ADDQ(operand.U32(t.vector), base)
				}
			})
			t.ifTail(label+"_tail", left, step)
		})
		places, _ := rowsAt(c, t.bytesParam("n"), rows)
		for i, at := range places {
			for j := 0; j < cols; j += 4 {
				t.storeSums(fmt.Sprint(label, "_store", i, "_", j), acc[i][j:min(j+4, cols)], at.Offset(j*t.size))
			}
		}
	}

	for _, rows := range []int{2, 1} {
		label := fmt.Sprint("rows", rows)
		whileAtLeast(label, m, rows, func() {
			left := param("n")
			b.XORQ(bSkip, bSkip)
			for _, cols := range []int{8, 4, 1}[rows-1:] {
				label := fmt.Sprint(label, "_cols", cols)
				whileAtLeast(label, left, cols, func() {
					block(label, rows, cols)
					b.ADDQ(operand.U32(cols*t.size), c)
					b.LEAQ(mem{Base: bSkip, Index: k, Scale: uint8(cols)}, bSkip)
				})
			}
			if rows == 2 {
				b.ADDQ(t.bytesParam("n"), c)
			}
			b.LEAQ(mem{Base: aSkip, Index: k, Scale: uint8(rows)}, aSkip)
		})
	}
	finish()
}

// storeSums writes the sums of the lanes of one or four vectors side by side, or adds them if the parameter add is 1.
func (t target) storeSums(label string, vs []vec, at mem) {
	add, move := t.add, b.VMOVUPS
	if len(vs) == 1 {
		add, move = t.addScalar, t.moveScalar
	}
	// Interleave and add pairs of vectors until every 16 bytes hold one partial sum for each vector.
	zipLow, zipHigh := t.zipLow, t.zipHigh
	for perHalf := 16 / t.size; perHalf > 1; perHalf /= 2 {
		var sums []vec
		for i := 0; i < len(vs); i += 2 {
			next := vs[min(i+1, len(vs)-1)]
			sums = append(sums, t.apply(t.add, t.apply(zipLow, next, vs[i]), t.apply(zipHigh, next, vs[i])))
		}
		vs, zipLow, zipHigh = sums, b.VUNPCKLPD, b.VUNPCKHPD
	}
	for i, v := range vs {
		if t.vector == zmm {
			upper := b.YMM()
			b.VEXTRACTF64X4(operand.U8(1), v, upper)
			t.add(v.AsY(), upper, upper)
			v, vs[i] = upper, upper
		}
		high := b.XMM()
		b.VEXTRACTF128(operand.U8(1), v.AsY(), high)
		t.add(high, v.AsX(), v.AsX())
	}
	unlessZero(label, param("add"), func() {
		for i, v := range vs {
			add(at.Offset(16*i), v.AsX(), v.AsX())
		}
	})
	for i, v := range vs {
		move(v.AsX(), at.Offset(16*i))
	}
}

// transpose emits dst = srcᵀ for the whole blocks of src, which are a vector high and half a vector wide.
func (t target) transpose() {
	t.text("transpose", "dst, src *%[1]s, rows, cols int")
	dst, src, rowsLeft := param("dst"), param("src"), param("rows")
	dstStride, srcStride, half := t.bytesParam("rows"), t.bytesParam("cols"), 16/t.size
	whileAtLeast("rows", rowsLeft, 2*half, func() {
		from, bases := rowsAt(copyOf(src), srcStride, 2*half)
		to, left := copyOf(dst), param("cols")
		whileAtLeast("cols", left, half, func() {
			vs := make([]vec, half)
			for i := range vs {
				vs[i] = b.YMM()
				b.VMOVUPS(from[i], vs[i].AsX())
				b.VINSERTF128(operand.U8(1), from[half+i], vs[i], vs[i])
			}
			// Perfect shuffles transpose the square in each half of the registers.
			for n := half; n > 1; n /= 2 {
				var next []vec
				for i, v := range vs[:half/2] {
					next = append(next, t.apply(t.zipLow, vs[half/2+i], v), t.apply(t.zipHigh, vs[half/2+i], v))
				}
				vs = next
			}
			for _, v := range vs {
				b.VMOVUPS(v, mem{Base: to})
				b.ADDQ(dstStride, to)
			}
			for _, base := range bases {
				b.ADDQ(operand.U32(16), base)
			}
		})
		b.ADDQ(operand.U32(ymm), dst)
		b.LEAQ(mem{Base: src, Index: srcStride, Scale: uint8(2 * half)}, src)
	})
	finish()
}
