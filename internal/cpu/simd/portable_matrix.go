package simd

import "unsafe"

// panel holds the sums of a few rows of a product, which stay in the cache.
type panel[T Float] [4][64]T

// portableProduct returns the twin of the assembly's product. With neon, whole tiles of its sums come from [addTiles].
func portableProduct[T Float](neon bool) func(c, a, b, a2, b2, bias, gate, p, q, old, ahead *T, m, n, k, aRow, aCol, pace int) {
	return func(c, a, b, a2, b2, bias, gate, p, q, old, _ *T, m, n, k, aRow, aCol, _ int) {
		// Some rows of a transposed A reach further than they have elements.
		reach := (m-1)*aRow + (k-1)*aCol + 1
		f := Fused[T]{
			Shape: Shape{m, n, k}, Terms: Terms[T]{sliceAt(a, reach), sliceAt(b, k*n), sliceAt(a2, reach), sliceAt(b2, k*n)},
			Bias: sliceAt(bias, m), Gate: sliceAt(gate, m*n), P: sliceAt(p, m*n), Q: sliceAt(q, m*n),
		}
		f.compute(sliceAt(c, m*n), aRow, aCol, old != nil, neon)
	}
}

// sliceAt undoes [firstIf].
func sliceAt[T Float](first *T, n int) []T {
	if first == nil {
		return nil
	}
	return unsafe.Slice(first, n)
}

// compute takes the distances between the rows and between the columns of A.
func (f *Fused[T]) compute(c []T, aRow, aCol int, add, neon bool) {
	var sums panel[T]
	for j := 0; j < f.N; j += len(sums[0]) {
		width := min(f.N-j, len(sums[0]))
		for i := 0; i < f.M; i += len(sums) {
			rows := min(f.M-i, len(sums))
			for d := range rows {
				clear(sums[d][:width])
			}
			sums.add(f.A[i*aRow:], f.B[j:], aRow, aCol, f.N, f.K, rows, width, neon)
			if f.A2 != nil {
				sums.add(f.A2[i*aRow:], f.B2[j:], aRow, aCol, f.N, f.K, rows, width, neon)
			}
			for d := range rows {
				at := (i+d)*f.N + j
				if dst, row := c[at:at+width], sums[d][:width]; !neon || !finishInVectors(f, dst, row, i+d, at, add) {
					f.finish(dst, row, i+d, at, add)
				}
			}
		}
	}
}

// finish applies all that follows the products to sums, which start at the given row and element of the result.
func (f *Fused[T]) finish(dst, sums []T, row, at int, add bool) {
	if f.Bias != nil {
		bias := f.Bias[row]
		for j := range sums {
			sums[j] += bias
		}
	}
	switch {
	case f.Gate != nil && f.P != nil:
		mulPair(dst, f.Gate[at:], sums, f.P[at:], f.Q[at:], add)
	case f.Gate != nil:
		mul(dst, f.Gate[at:], sums, add)
	default:
		if f.P != nil {
			mul(sums, f.P[at:], f.Q[at:], true)
		}
		scale(dst, sums, 1, add)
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

// dotsOf returns the kernel that adds up one or two terms with ofTerm.
func dotsOf[T Float](ofTerm func(c, a, b []T, s Shape, add bool)) func(c, a, b, a2, b2 *T, m, n, k, add int) {
	return func(c, a, b, a2, b2 *T, m, n, k, add int) {
		s, result := Shape{m, n, k}, sliceAt(c, m*n)
		ofTerm(result, sliceAt(a, m*k), sliceAt(b, n*k), s, add == 1)
		if a2 != nil {
			ofTerm(result, sliceAt(a2, m*k), sliceAt(b2, n*k), s, true)
		}
	}
}

func dots[T Float](c, a, b []T, s Shape, add bool) {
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
