package main

import (
	"fmt"
	"maps"
	"slices"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// product holds the registers that last through the kernel of that name. The strides are in bytes.
type product struct {
	target
	n, aRow, aCol, rowsLeft reg.Register
	// The tile starts at this row, and at this byte of the row.
	row, col reg.Register
}

// block is the form of a tile.
type block struct {
	rows, cols int
	// last has the lanes of the last column.
	last lanes
	// paired lays each two rows end to end, in three vectors. It is for rows of a vector and a half.
	paired bool
}

// product emits c = (a·b + a2·b2 + bias)⊙gate + p⊙q + old, where all after b may be nil.
// It spreads elements of a across the lanes, so a may have any strides and few rows.
// Unless pace is 0, the largest tiles fetch what lies at ahead, and move that on by pace bytes for each element of k.
func (t target) product() {
	t.text("product", "c, a, b, a2, b2, bias, gate, p, q, old, ahead *%[1]s, m, n, k, aRow, aCol, pace int")
	p := product{t, t.bytesParam("n"), t.bytesParam("aRow"), t.bytesParam("aCol"), param("m"), b.GP64(), b.GP64()}
	b.XORQ(p.row, p.row)
	whole := lanes{target: t}

	// Eight accumulators just keep two multiply-add units busy. A tile takes up to three quarters of the registers.
	narrow, widest := map[int][]int{3: {4, 2, 1}, 4: {3, 2, 1}}, map[int]int{6: 2, 4: 2, 2: 4, 1: 4}
	if t.vector == zmm {
		narrow, widest = map[int][]int{1: {12, 8, 4, 1}, 2: {12, 8, 4, 1}, 3: {8, 4, 1}}, map[int]int{6: 4, 4: 4, 2: 4, 1: 4}
		b.CMPQ(p.n, operand.U32(zmm+ymm))
		b.JNE(operand.LabelRef("paired_not"))
		p.eachStrip("paired", []int{12, 8, 4}, func(label string, rows int) { p.tile(label, block{rows, 3, whole, true}) })
		b.Label("paired_not")
	}
	// A narrow matrix is one tile wide. Only AVX-512 masks the last vector at no cost.
	for _, cols := range slices.Sorted(maps.Keys(narrow)) {
		label, last := fmt.Sprint("wide", cols), whole
		b.CMPQ(p.n, operand.U32(cols*t.vector))
		if t.vector == zmm {
			b.JG(operand.LabelRef(label + "_not"))
			left := copyOf(p.n)
			b.SUBQ(operand.U32((cols-1)*t.vector), left)
			last = t.firstBytes(left)
		} else {
			b.JNE(operand.LabelRef(label + "_not"))
		}
		p.eachStrip(label, narrow[cols], func(label string, rows int) { p.tile(label, block{rows, cols, last, false}) })
		finish()
		b.Label(label + "_not")
	}
	p.eachStrip("any", []int{6, 4, 2, 1}, func(label string, rows int) {
		left := copyOf(p.n)
		for cols := widest[rows]; cols > 0; cols /= 2 {
			label := fmt.Sprint(label, "_cols", cols)
			whileAtLeast(label, left, cols*t.vector, func() {
				p.tile(label, block{rows, cols, whole, false})
				b.ADDQ(operand.U32(cols*t.vector), p.col)
			})
		}
		t.ifTail(label+"_tail", left, func(l lanes) { p.tile(label+"_tail", block{rows, 1, l, false}) })
	})
	finish()
}

// eachStrip is [eachHeight] for the rows of the result.
func (p product) eachStrip(label string, heights []int, strip func(label string, rows int)) {
	eachHeight(label, p.rowsLeft, heights, func(label string, rows int) {
		b.XORQ(p.col, p.col)
		strip(label, rows)
		b.ADDQ(operand.U32(rows), p.row)
	})
}

// height is the number of the matrix's rows in a row of accumulators.
func (k block) height() int {
	if k.paired {
		return 2
	}
	return 1
}

func (k block) lanes(col int) lanes {
	if col == k.cols-1 {
		return k.last
	}
	return lanes{target: k.last.target}
}

// straddle returns the upper half of first, and then the lower half of second.
func (t target) straddle(first, second vec) vec {
	return t.apply(b.VSHUFF32X4, operand.U8(0b01_00_11_10), second, first)
}

// spread returns a vector for each accumulator in row i, which has in every lane the element for that lane's row.
func (p product) spread(k block, elements []mem, i int) []vec {
	first := p.apply(p.splat, elements[i*k.height()])
	if !k.paired {
		return slices.Repeat([]vec{first}, k.cols)
	}
	second := p.apply(p.splat, elements[2*i+1])
	return []vec{first, p.straddle(first, second), second}
}

// loadRow returns the vectors of a row of b, as they meet a row of accumulators.
func (p product) loadRow(k block, at mem) (row []vec) {
	if k.paired {
		start, end := k.last.load(at), k.last.load(at.Offset(ymm))
		return []vec{start, p.straddle(end, start), end}
	}
	for j := range k.cols {
		row = append(row, k.lanes(j).load(at.Offset(j*p.vector)))
	}
	return row
}

func (p product) tile(label string, k block) {
	acc, bias := p.zeroTile(k.rows/k.height(), k.cols), param("bias")
	unlessZero(label+"_bias", bias, func() {
		var elements []mem
		for i := range k.rows {
			elements = append(elements, mem{Base: bias, Index: p.row, Scale: uint8(p.size), Disp: i * p.size})
		}
		for i := range acc {
			for j, x := range p.spread(k, elements, i) {
				b.VMOVAPS(x, acc[i][j])
			}
		}
	})
	// The sums of a single row would wait for each other, so several tiles take the terms in turn.
	turns := []tile{acc}
	for k.rows == 1 && len(turns) < min(4, 8/k.cols) {
		turns = append(turns, p.zeroTile(1, k.cols))
	}
	eachTerm(label, func(pa, pb reg.Register) { p.sumTerm(label, k, turns, pa, pb) })
	for _, other := range turns[1:] {
		for j, v := range other[0] {
			p.add(v, acc[0][j], acc[0][j])
		}
	}
	p.store(label, k, acc)
}

// addOuter adds the product of a column of a, which is elements, and the row of b at the given place.
func (p product) addOuter(k block, acc tile, elements []mem, at mem) {
	// Three rows of four leave too few registers for a row of b, but enough for the column.
	if k.rows == 3 {
		var column []vec
		for _, x := range elements {
			column = append(column, p.apply(p.splat, x))
		}
		for j := range k.cols {
			y := k.lanes(j).load(at.Offset(j * p.vector))
			for i, x := range column {
				p.fma(y, x, acc[i][j])
			}
		}
		return
	}
	row := p.loadRow(k, at)
	for i := range acc {
		for j, x := range p.spread(k, elements, i) {
			p.fma(row[j], x, acc[i][j])
		}
	}
}

// sumTerm adds the tile's share of a·b to the turns.
func (p product) sumTerm(label string, k block, turns []tile, pa, pb reg.Register) {
	skip := copyOf(p.row)
	b.IMULQ(p.aRow, skip)
	b.ADDQ(skip, pa)
	b.ADDQ(p.col, pb)
	elements, bases := rowsAt(pa, p.aRow, k.rows)
	step := func(acc tile) {
		p.addOuter(k, acc, elements, mem{Base: pb})
		for _, base := range bases {
			b.ADDQ(p.aCol, base)
		}
		b.ADDQ(p.n, pb)
	}
	depth := param("k")
	// loop takes one step for each of the tiles, for as long as the depth lasts, and starts each round with fetch.
	loop := func(name string, tiles []tile, fetch func()) {
		whileAtLeast(label+name, depth, len(tiles), func() {
			fetch()
			for _, acc := range tiles {
				step(acc)
			}
		})
	}
	switch {
	case len(turns) > 1:
		loop("_turns", turns, func() {})
	case k.rows == 6 && k.cols > 1:
		// AVX2's steps are so short that the CPU can hardly decode the fetches too, so two steps share them.
		round := slices.Repeat(turns, zmm/p.vector)
		// A wide layer's weights lie in a far cache, and the CPU doesn't foresee a walk along six short rows at once.
		nextRows, pace := b.GP64(), param("pace")
		b.LEAQ(elements[k.rows-1], nextRows)
		b.ADDQ(p.aRow, nextRows)
		fetchRows := func() {
			b.PREFETCHT0(mem{Base: nextRows})
			b.ADDQ(operand.U8(len(round)*k.rows*p.size), nextRows)
		}
		unlessZero(label+"_paced", pace, func() {
			ahead := param("ahead")
			loop("_ahead", round, func() {
				fetchRows()
				b.PREFETCHT1(mem{Base: ahead})
				b.LEAQ(mem{Base: ahead, Index: pace, Scale: uint8(len(round))}, ahead)
			})
			// It may point past its array. The collector never sees that, as it can't stop a kernel.
			b.Store(ahead, b.Param("ahead"))
		})
		loop("_rounds", round, fetchRows)
	}
	loop("_depth", turns[:1], func() {})
}

// store applies all that follows the products, and writes the tile.
func (p product) store(label string, k block, acc tile) {
	corner := copyOf(p.row)
	b.IMULQ(p.n, corner)
	b.ADDQ(p.col, corner)
	// with visits the accumulators with their places in the named matrix, unless that is nil.
	with := func(name string, visit func(l lanes, v vec, at mem)) {
		matrix := param(name)
		unlessZero(label+"_"+name, matrix, func() {
			offset := copyOf(corner)
			for i := range acc {
				for j, v := range acc[i] {
					visit(k.lanes(j), v, mem{Base: matrix, Index: offset, Scale: 1, Disp: j * p.vector})
				}
				b.LEAQ(mem{Base: offset, Index: p.n, Scale: uint8(k.height())}, offset)
			}
		})
	}
	with("gate", func(l lanes, v vec, at mem) { p.mul(l.source(at), v, v) })
	q := param("q")
	with("p", func(l lanes, v vec, at mem) {
		factor := l.load(at)
		at.Base = q
		p.fma(l.source(at), factor, v)
	})
	with("old", func(l lanes, v vec, at mem) { p.add(l.source(at), v, v) })
	with("c", func(l lanes, v vec, at mem) { l.store(v, at) })
}
