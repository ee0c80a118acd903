package simd

import (
	"math"
	"slices"
	"sync"
)

// Best32 returns the fastest float32 kernels that this CPU runs.
func Best32() *Kernels[float32] { return best32() }

// Best64 returns the fastest float64 kernels that this CPU runs.
func Best64() *Kernels[float64] { return best64() }

var (
	best32 = sync.OnceValue(func() *Kernels[float32] { return best(all32()) })
	best64 = sync.OnceValue(func() *Kernels[float64] { return best(all64()) })
)

// best returns the last of the kernels that agree with the first, which are
// the portable ones. Few machines that run the tests have every kind of vector
// unit, so a gross fault in one kind should cost speed and not give wrong numbers.
func best[T Float](all []*Kernels[T]) *Kernels[T] {
	near := func(x, y T) bool { return math.Abs(float64(x-y)) < 1e-4 }
	for _, k := range slices.Backward(all[1:]) {
		if slices.EqualFunc(k.sample(), all[0].sample(), near) {
			return k
		}
	}
	return all[0]
}

// sample returns what the kernels make of a few fixed numbers, at sizes that have tails.
func (k *Kernels[T]) sample() []T {
	const m, n, size = 7, 117, 7 * 117
	x, c := make([]T, size+4), make([]T, size)
	for i := range x {
		x[i] = T(i*i%23)/8 - 1.3
	}
	k.Fused(c, &Fused[T]{Shape: Shape{m, n, 2}, Terms: Terms[T]{x, x[1:], x[2:], x[3:]}, Bias: x, Gate: x[4:], P: x[1:], Q: x[2:]}, false)
	for _, cols := range []int{24, 32} {
		k.Product(c, x, x[1:], Shape{M: 13, N: cols, K: 2}, true)
	}
	k.Dots(c, &Terms[T]{A: x, B: x[1:]}, Shape{M: 3, N: 13, K: 19}, true)
	wide := make([]float64, size)
	k.Store(wide, c)
	slices.Reverse(wide)
	k.Load(c, wide)
	k.Scale(c, x, 3, true)
	k.Mul(c, x, x[1:], true)
	k.MulPair(c, x, x[1:], x[2:], x[3:], true)
	k.MeanSquare(c[4*n:][:n], x, x[1:], 0, 2)
	k.InverseRoot(c[4*n:][:n], c[4*n:], 3, 1)
	k.Ramp(c[:n], c[n:][:n], x, 0.5, 1, 2)
	k.Larger(c[:n], c[2*n:], x[1:], 3)
	k.Pick(c[n:][:n], x, c[2*n:], 3, true)
	s := k.NewStencil(Convolution{In: Images{5, 2}, Out: Images{9, 2}, Taps: 2, Samples: 19, Links: []Link{{0, 0, 0}, {0, 1, 1}, {1, 0, 1}}})
	k.Convolve(c[3*n:], x, x[1:], x[2:], nil, s, true)
	k.Correlate(c[6*n:], x, x[1:], nil, s)
	k.mixAll(c[5*n:], x, x[3:], new(s.newMixing(combinations{{{0, false}, {1, true}}}, 16, 0, 16, 17, 40)), mixRows, true)
	out := make([]T, size)
	k.Transpose(out, c, 3*m, n/3)
	for _, f := range []Activation[T]{k.Tanh, k.Sigmoid, k.Softplus} {
		var outputs [3][]T
		for order := range outputs {
			outputs[order] = make([]T, n)
			f(outputs[0], outputs[1], outputs[2], x[order:])
			out = slices.Concat(out, outputs[0], outputs[1], outputs[2])
		}
	}
	return out
}
