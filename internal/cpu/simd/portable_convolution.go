package simd

import "unsafe"

// The portable kernels' tile is as wide as a panel.
const portableLanes, portableColumns = 16, 4

// vectorAt returns the n elements at an offset from base.
func vectorAt[T Float](base *T, offset, n int) []T {
	return unsafe.Slice((*T)(unsafe.Add(unsafe.Pointer(base), offset*int(unsafe.Sizeof(*base)))), n)
}

// portableStencil returns the twin of the assembly's stencil. It gathers the operands, some terms at a time, for a plain product.
func portableStencil[T Float](neon bool) func(c, a, b, bias *T, terms, columns *pair, m, n, k, aRow, cRow, width, add int) {
	return func(c, a, b, bias *T, firstTerm, firstColumn *pair, m, n, k, aRow, cRow, width, add int) {
		const depth = 64
		var sums panel[T]
		var weights [len(sums) * depth]T
		var sources [depth * portableColumns * portableLanes]T
		columns := unsafe.Slice(firstColumn, n)
		for i := range m {
			for _, column := range columns {
				dst := vectorAt(c, i*cRow+column[0], width)
				if add == 0 {
					clear(dst)
				}
				for lane := 0; bias != nil && lane < width; lane++ {
					dst[lane] += vectorAt(bias, i, 1)[0]
				}
			}
		}
		for first := 0; first < k; first += depth {
			terms := unsafe.Slice(firstTerm, k)[first:min(first+depth, k)]
			for t, term := range terms {
				for j, column := range columns {
					copy(sources[(t*n+j)*width:], vectorAt(b, column[1]+term[1], width))
				}
			}
			for i := 0; i < m; i += len(sums) {
				rows := min(m-i, len(sums))
				for d := range rows {
					clear(sums[d][:])
					for t, term := range terms {
						weights[d*depth+t] = vectorAt(a, (i+d)*aRow+term[0], 1)[0]
					}
				}
				sums.add(weights[:], sources[:], depth, 1, n*width, len(terms), rows, n*width, neon)
				for d := range rows {
					for j, column := range columns {
						scale(vectorAt(c, (i+d)*cRow+column[0], width), sums[d][j*width:], 1, true)
					}
				}
			}
		}
	}
}

func portableStencilDots[T Float](c, a, b *T, terms *pair, m, n, k, aRow, bRow, width, add int) {
	result := unsafe.Slice(c, m*n)
	if add == 0 {
		clear(result)
	}
	for i := 0; i < m; i += 2 {
		for j := 0; j < n; j += 3 {
			for _, term := range unsafe.Slice(terms, k) {
				// A ragged edge repeats its last row, and drops those sums.
				x := func(d int) []T { return vectorAt(a, min(i+d, m-1)*aRow+term[0], width) }
				y := func(e int) []T { return vectorAt(b, min(j+e, n-1)*bRow+term[1], width) }
				sums := sixDots(x(0), x(1), y(0), y(1), y(2))
				for d := range min(2, m-i) {
					for e := range min(3, n-j) {
						result[(i+d)*n+j+e] += sums[d][e]
					}
				}
			}
		}
	}
}

func portableMix[T Float](dst, src, bias *T, first *pair, n, dstRow, srcRow, add int) {
	for table := unsafe.Slice(first, n); len(table) > 0; table = table[1+table[0][1]:] {
		for row := range mixRows {
			sum := vectorAt(dst, row*dstRow+table[0][0], portableLanes)
			if add == 0 {
				clear(sum)
			}
			for lane := 0; bias != nil && lane < len(sum); lane++ {
				sum[lane] += vectorAt(bias, row, 1)[0]
			}
			for _, term := range table[1:][:table[0][1]] {
				scale(sum, vectorAt(src, row*srcRow+term[0], portableLanes), T(1-2*term[1]), true)
			}
		}
	}
}
