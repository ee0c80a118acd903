package simd

import "math"

func portable[T Float]() *Kernels[T] {
	return &Kernels[T]{
		Name: "portable", Lanes: 1,
		Transpose: func(dst, src []T, rows, cols int) { transposeFrom(dst, src, rows, cols, 0, 0) },
		Scale:     scale[T], Mul: mul[T], MulPair: mulPair[T], MeanSquare: meanSquare[T], InverseRoot: inverseRoot[T],
		Tanh: activation[T](tanh), Sigmoid: activation[T](sigmoid), Softplus: activation[T](softplus),
		Ramp: ramp[T], Larger: larger[T], Pick: pick[T],
		stencilLanes: portableLanes, stencilColumns: portableColumns, stencil: portableStencil[T](false), stencilDots: portableStencilDots[T], mix: portableMix[T],
		product: portableProduct[T](false), dots: dotsOf(dots[T]),
		Load: convert[T, float64], LoadSingles: convert[T, float32], Store: convert[float64, T],
	}
}

func convert[To, From Float](dst []To, src []From) {
	for i, x := range src[:len(dst)] {
		dst[i] = To(x)
	}
}

func same[T Float](dst, src []T) { copy(dst, src[:len(dst)]) }

func put[T Float](dst *T, x T, add bool) {
	if add {
		x += *dst
	}
	*dst = x
}

func scale[T Float](dst, x []T, alpha T, add bool) {
	for i, x := range x[:len(dst)] {
		put(&dst[i], alpha*x, add)
	}
}

func mul[T Float](dst, a, b []T, add bool) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		// The conversion forbids a fused multiply-add, so that it rounds as the assembly does.
		put(&dst[i], T(a[i]*b[i]), add)
	}
}

func mulPair[T Float](dst, a, b, c, d []T, add bool) {
	a, b, c, d = a[:len(dst)], b[:len(dst)], c[:len(dst)], d[:len(dst)]
	for i := range dst {
		put(&dst[i], a[i]*b[i]+c[i]*d[i], add)
	}
}

func meanSquare[T Float](dst, old, x []T, memory, share T) {
	for i, x := range x[:len(dst)] {
		dst[i] = memory*old[i] + share*x*x + 1e-30
	}
}

func inverseRoot[T Float](dst, x []T, factor, floor T) {
	for i, x := range x[:len(dst)] {
		dst[i] = 1 / (T(math.Sqrt(float64(factor*x))) + floor)
	}
}

func ramp[T Float](y, slope, x []T, below, at, above T) {
	bySign := [...]T{at, below, above, 0}
	for i, x := range x[:len(slope)] {
		// Signs are too random to branch on.
		slope[i] = bySign[flag(x < 0)|flag(x > 0)<<1]
		if x != x {
			slope[i] = x
		}
	}
	if y != nil {
		mul(y[:len(slope)], slope, x, false)
	}
}

func larger[T Float](top, index, x []T, label T) {
	for i, x := range x[:len(top)] {
		if x > top[i] || x != x {
			top[i], index[i] = x, label
		}
	}
}

func pick[T Float](dst, x, index []T, label T, add bool) {
	for i, x := range x[:len(dst)] {
		if index[i] != label {
			x = 0
		}
		put(&dst[i], x, add)
	}
}

func dot[T Float](x, y []T) T {
	var s0, s1, s2, s3 T
	for y = y[:len(x)]; len(x) >= 4; x, y = x[4:], y[4:] {
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	for i := range x {
		s0 += x[i] * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func combine(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = alpha*x[i] + beta*y[i]
	}
}

func inverseFourthRoots(dst, x []float64, factor, floor float64) {
	for i, x := range x[:len(dst)] {
		dst[i] = 1 / math.Sqrt(math.Sqrt(factor*x)+floor)
	}
}
