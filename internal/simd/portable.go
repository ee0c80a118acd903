package simd

import "math"

func portable[T Float]() *Kernels[T] {
	return &Kernels[T]{
		Name:    "portable",
		Product: product[T], Dots: dots[T],
		Scale: scale[T], Mul: mul[T], MulPair: mulPair[T],
		Tanh: tanh[T], Sigmoid: sigmoid[T], Softplus: softplus[T],
	}
}

func put[T Float](dst *T, x T, add bool) {
	if add {
		x += *dst
	}
	*dst = x
}

func product[T Float](c, a, b, bias []T, s Shape, transposeA, add bool) {
	aRow, aCol := s.strides(transposeA)
	for i := range s.M {
		row := c[i*s.N:][:s.N]
		if !add {
			clear(row)
		}
		if bias != nil {
			for j := range row {
				row[j] += bias[i]
			}
		}
		// Four terms a pass, so that the row is loaded and stored a quarter as often.
		k := 0
		for ; k+4 <= s.K; k += 4 {
			at := a[i*aRow+k*aCol:]
			a0, a1, a2, a3 := at[0], at[aCol], at[2*aCol], at[3*aCol]
			b0, b1 := b[k*s.N:][:len(row)], b[(k+1)*s.N:][:len(row)]
			b2, b3 := b[(k+2)*s.N:][:len(row)], b[(k+3)*s.N:][:len(row)]
			for j := range row {
				row[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < s.K; k++ {
			scale(row, b[k*s.N:], a[i*aRow+k*aCol], true)
		}
	}
}

func dots[T Float](c, a, b []T, s Shape, add bool) {
	for i := range s.M {
		x, row := a[i*s.K:][:s.K], c[i*s.N:][:s.N]
		// Four sums at once don't wait for each other.
		j := 0
		for ; j+4 <= s.N; j += 4 {
			b0, b1 := b[j*s.K:][:len(x)], b[(j+1)*s.K:][:len(x)]
			b2, b3 := b[(j+2)*s.K:][:len(x)], b[(j+3)*s.K:][:len(x)]
			var s0, s1, s2, s3 T
			for k, v := range x {
				s0, s1, s2, s3 = s0+v*b0[k], s1+v*b1[k], s2+v*b2[k], s3+v*b3[k]
			}
			for d, sum := range [...]T{s0, s1, s2, s3} {
				put(&row[j+d], sum, add)
			}
		}
		for ; j < s.N; j++ {
			var sum T
			for k, v := range b[j*s.K:][:len(x)] {
				sum += x[k] * v
			}
			put(&row[j], sum, add)
		}
	}
}

func scale[T Float](dst, x []T, alpha T, add bool) {
	for i := range dst {
		put(&dst[i], alpha*x[i], add)
	}
}

func mul[T Float](dst, a, b []T, add bool) {
	for i := range dst {
		put(&dst[i], a[i]*b[i], add)
	}
}

func mulPair[T Float](dst, a, b, c, d []T, add bool) {
	for i := range dst {
		put(&dst[i], a[i]*b[i]+c[i]*d[i], add)
	}
}

// decay returns exp(−|x|) and 1 − exp(−|x|), each to full relative accuracy.
func decay(x float64) (e, rest float64) {
	if x = math.Abs(x); x < 0.25 {
		rest = -math.Expm1(-x)
		return 1 - rest, rest
	}
	e = math.Exp(-x)
	return e, 1 - e
}

// logistic returns the sigmoid of x and its derivative, given e = exp(−|x|).
func logistic(x, e float64) (sigmoid, slope float64) {
	q := 1 / (1 + e)
	if x < 0 {
		return e * q, e * q * q
	}
	return q, e * q * q
}

func tanh[T Float](y, d1, d2, x []T) {
	for i := range y {
		v := float64(x[i])
		e, rest := decay(2 * v)
		q := 1 / (1 + e)
		t, slope := math.Copysign(rest*q, v), 4*e*q*q
		y[i], d1[i], d2[i] = T(t), T(slope), T(-2*t*slope)
	}
}

func sigmoid[T Float](y, d1, d2, x []T) {
	for i := range y {
		v := float64(x[i])
		e, rest := decay(v)
		s, slope := logistic(v, e)
		y[i], d1[i], d2[i] = T(s), T(slope), T(math.Copysign(slope*rest/(1+e), -v))
	}
}

func softplus[T Float](y, d1, d2, x []T) {
	for i := range y {
		v := float64(x[i])
		e := math.Exp(-math.Abs(v))
		s, slope := logistic(v, e)
		y[i], d1[i], d2[i] = T(max(v, 0)+math.Log1p(e)), T(s), T(slope)
	}
}
