//go:build !purego

package simd

import "math"

// addTiles adds four rows of a·b to sums, in as many of width columns as fill whole tiles, and returns that number. b's rows are n apart.
func addTiles[T Float](sums *panel[T], a, b []T, aRow, aCol, n, depth, width int) (done int) {
	pa, pb := first(a, 3*aRow+(depth-1)*aCol+1), first(b, (depth-1)*n+width)
	switch c := any(&sums[0][0]).(type) {
	case *float32:
		tiles32(c, any(pa).(*float32), any(pb).(*float32), 4*aRow, 4*aCol, 4*n, depth, 4*width)
		done = width &^ 7
	case *float64:
		tiles64(c, any(pa).(*float64), any(pb).(*float64), 8*aRow, 8*aCol, 8*n, depth, 8*width)
		done = width &^ 3
	}
	return done
}

// finishInVectors is [Fused.finish] for float32. It reports whether T is that.
func finishInVectors[T Float](generic *Fused[T], dst, sums []T, row, at int, add bool) bool {
	f, ok := any(generic).(*Fused[float32])
	if !ok {
		return false
	}
	var gate, p, q []float32
	var bias float32
	if f.Bias != nil {
		bias = f.Bias[row]
	}
	if f.Gate != nil {
		gate = f.Gate[at:]
	}
	if f.P != nil {
		p, q = f.P[at:], f.Q[at:]
	}
	blend(*any(&dst).(*[]float32), *any(&sums).(*[]float32), gate, p, q, 1, bias, add)
	return true
}

// blend computes dst = (alpha·x + beta)⊙gate + p⊙q, where gate and p may be nil. All elementwise work has that form.
func blend(dst, x, gate, p, q []float32, alpha, beta float32, add bool) {
	n := len(dst) &^ 7
	if n > 0 {
		var old *float32
		if add {
			old = &dst[0]
		}
		blendEights(&dst[0], first(x, n), firstIf(gate, gate, n), firstIf(p, p, n), firstIf(p, q, n), old, alpha, beta, n/8)
	}
	for i := n; i < len(dst); i++ {
		y := alpha*x[i] + beta
		if gate != nil {
			y = float32(y * gate[i])
		}
		if p != nil {
			y += p[i] * q[i]
		}
		put(&dst[i], y, add)
	}
}

func dotsInVectors(c, a, b []float32, s Shape, add bool) {
	if s.K < 4 {
		dots(c, a, b, s, add)
		return
	}
	// A ragged edge repeats its last row, and drops those sums.
	row := func(matrix []float32, i, rows int) *float32 { return first(matrix[min(i, rows-1)*s.K:], s.K) }
	var sums [2][4]float32
	for i := 0; i < s.M; i += 2 {
		for j := 0; j < s.N; j += 4 {
			eightDots(&sums, row(a, i, s.M), row(a, i+1, s.M), row(b, j, s.N), row(b, j+1, s.N), row(b, j+2, s.N), row(b, j+3, s.N), s.K/4)
			for d := range min(2, s.M-i) {
				for e, sum := range sums[d][:min(4, s.N-j)] {
					for k := s.K &^ 3; k < s.K; k++ {
						sum += a[(i+d)*s.K+k] * b[(j+e)*s.K+k]
					}
					put(&c[(i+d)*s.N+j+e], sum, add)
				}
			}
		}
	}
}

// tanhConstants has the floor, the shifter, 2/ln 2 and its inverse, the series' coefficients of r², r⁴ and r, and 1.
var tanhConstants = [8]float32{-127 * math.Ln2 / 2, 0x1.8p23 + 127, 2 * math.Log2E, math.Ln2 / 2, 1.0 / 6, -1.0 / 90, 0.5, 1}

// tanhInVectors leaves the tail to plain, and the second derivative, which the tape never asks for.
func tanhInVectors(plain Activation[float32]) Activation[float32] {
	return func(y, d1, d2, x []float32) {
		if n := len(y) &^ 3; n > 0 && d2 == nil {
			tanhFours(&y[0], firstIf(d1, d1, n), first(x, n), n/4)
			if y, x = y[n:], x[n:]; d1 != nil {
				d1 = d1[n:]
			}
		}
		plain(y, d1, d2, x)
	}
}

// The tiles' strides and width are in bytes. The other kernels take a count of their groups of four or eight, which must not be 0.

//go:noescape
func tiles32(sums, a, b *float32, aRow, aCol, bRow, depth, width int)

//go:noescape
func tiles64(sums, a, b *float64, aRow, aCol, bRow, depth, width int)

//go:noescape
func blendEights(dst, x, gate, p, q, old *float32, alpha, beta float32, count int)

//go:noescape
func eightDots(sums *[2][4]float32, a0, a1, b0, b1, b2, b3 *float32, count int)

//go:noescape
func tanhFours(y, d1, x *float32, count int)

//go:noescape
func transposeFours(dst, src *float32, rows, cols int)
