package simd

import "unsafe"

// panel holds the sums of a few rows of a product, which stay in the cache.
type panel[T Float] [4][64]T

// portableProduct returns the twin of the assembly's product. With neon, whole tiles of its sums come from [addTiles].
func portableProduct[T Float](neon bool) func(c, a, b, a2, b2, bias, gate, p, q, old, ahead *T, m, n, k, aRow, aCol, pace int) {
	return func(c, a, b, a2, b2, bias, gate, p, q, old, _ *T, m, n, k, aRow, aCol, _ int) {
		var sums panel[T]
		for j := 0; j < n; j += len(sums[0]) {
			width := min(n-j, len(sums[0]))
			for i := 0; i < m; i += len(sums) {
				rows := min(m-i, len(sums))
				for d := range rows {
					start := T(0)
					if bias != nil {
						start = unsafe.Slice(bias, m)[i+d]
					}
					fill(sums[d][:width], start)
				}
				sums.add(unsafe.Slice(a, m*k)[i*aRow:], unsafe.Slice(b, k*n)[j:], aRow, aCol, n, k, rows, width, neon)
				if a2 != nil {
					sums.add(unsafe.Slice(a2, m*k)[i*aRow:], unsafe.Slice(b2, k*n)[j:], aRow, aCol, n, k, rows, width, neon)
				}
				for d := range rows {
					row := func(matrix *T) []T { return unsafe.Slice(matrix, m*n)[(i+d)*n+j:][:width] }
					sum := sums[d][:width]
					if gate != nil {
						mul(sum, sum, row(gate), false)
					}
					if p != nil {
						mul(sum, row(p), row(q), true)
					}
					if old != nil {
						scale(sum, row(old), 1, true)
					}
					copy(row(c), sum)
				}
			}
		}
	}
}

func fill[T Float](dst []T, x T) {
	if x == 0 {
		clear(dst)
		return
	}
	for i := range dst {
		dst[i] = x
	}
}

// add adds the first rows of a·b. b's rows are n apart.
func (p *panel[T]) add(a, b []T, aRow, aCol, n, depth, rows, width int, neon bool) {
	done := 0
	if neon && rows == len(p) {
		done = addTiles(p, a, b, aRow, aCol, n, depth, width)
	}
	for d := 0; d < rows && done < width; d += 2 {
		var lower []T
		if d+1 < rows {
			lower = p[d+1][done:width]
		}
		addRows(p[d][done:width], lower, a[d*aRow:], b[done:], aRow, aCol, n, depth)
	}
}

// addRows adds the first two rows of a·b to upper and lower, or only the first if lower is nil. b's rows are n apart.
func addRows[T Float](upper, lower, a, b []T, aRow, aCol, n, depth int) {
	k := 0
	for ; lower != nil && k+4 <= depth; k += 4 {
		u, l := a[k*aCol:], a[k*aCol+aRow:]
		addFour(upper, lower, b[k*n:], n, u[0], u[aCol], u[2*aCol], u[3*aCol], l[0], l[aCol], l[2*aCol], l[3*aCol])
	}
	for ; k < depth; k++ {
		scale(upper, b[k*n:], a[k*aCol], true)
		if lower != nil {
			scale(lower, b[k*n:], a[k*aCol+aRow], true)
		}
	}
}

// addFour is the inner loop of a product. Its eight factors stay in registers, and it checks no bounds.
func addFour[T Float](upper, lower, b []T, n int, u0, u1, u2, u3, l0, l1, l2, l3 T) {
	w := len(upper)
	lower, b0, b1, b2, b3 := lower[:w], b[:w], b[n:][:w], b[2*n:][:w], b[3*n:][:w]
	for j := range upper {
		x := b0[j]
		u, l := upper[j]+u0*x, lower[j]+l0*x
		x = b1[j]
		u, l = u+u1*x, l+l1*x
		x = b2[j]
		u, l = u+u2*x, l+l2*x
		x = b3[j]
		upper[j], lower[j] = u+u3*x, l+l3*x
	}
}

func dots[T Float](c, a, b, a2, b2 *T, m, n, k, add int) {
	s, result := Shape{m, n, k}, unsafe.Slice(c, m*n)
	dotsOfTerm(result, unsafe.Slice(a, m*k), unsafe.Slice(b, n*k), s, add == 1)
	if a2 != nil {
		dotsOfTerm(result, unsafe.Slice(a2, m*k), unsafe.Slice(b2, n*k), s, true)
	}
}

func dotsOfTerm[T Float](c, a, b []T, s Shape, add bool) {
	// A ragged edge repeats its last row, and drops those sums.
	row := func(matrix []T, i, rows int) []T { return matrix[min(i, rows-1)*s.K:][:s.K] }
	for i := 0; i < s.M; i += 2 {
		for j := 0; j < s.N; j += 3 {
			sums := sixDots(row(a, i, s.M), row(a, i+1, s.M), row(b, j, s.N), row(b, j+1, s.N), row(b, j+2, s.N))
			for d := range min(2, s.M-i) {
				for e := range min(3, s.N-j) {
					put(&c[(i+d)*s.N+j+e], sums[d][e], add)
				}
			}
		}
	}
}

// sixDots returns the dot product of each a with each b. Six sums at once don't wait for each other.
func sixDots[T Float](a0, a1, b0, b1, b2 []T) [2][3]T {
	n := len(a0)
	a1, b0, b1, b2 = a1[:n], b0[:n], b1[:n], b2[:n]
	var u0, u1, u2, l0, l1, l2 T
	for k, u := range a0 {
		l := a1[k]
		u0, l0 = u0+u*b0[k], l0+l*b0[k]
		u1, l1 = u1+u*b1[k], l1+l*b1[k]
		u2, l2 = u2+u*b2[k], l2+l*b2[k]
	}
	return [2][3]T{{u0, u1, u2}, {l0, l1, l2}}
}

// transposeFrom transposes the part of src from the given row and column on.
func transposeFrom[T Float](dst, src []T, rows, cols, row, col int) {
	for j := col; j < cols && row < rows; j++ {
		for i := row; i < rows; i++ {
			dst[j*rows+i] = src[i*cols+j]
		}
	}
}
