//go:build !purego

package simd

import "golang.org/x/sys/cpu"

// Best32 returns the fastest float32 kernels that this CPU runs.
func Best32() *Kernels[float32] {
	return best(assembly[float32]{product32, dots32, scale32, mul32, mulPair32, tanh32, sigmoid32, softplus32})
}

// Best64 returns the fastest float64 kernels that this CPU runs.
func Best64() *Kernels[float64] {
	return best(assembly[float64]{product64, dots64, scale64, mul64, mulPair64, tanh64, sigmoid64, softplus64})
}

// assembly is the generated code for one element type. It checks no bounds.
type assembly[T Float] struct {
	product                 func(c, a, b, bias *T, m, n, k, aRow, aCol int, add bool)
	dots                    func(c, a, b *T, m, n, k int, add bool)
	scale                   func(dst, x *T, alpha T, n int, add bool)
	mul                     func(dst, a, b *T, n int, add bool)
	mulPair                 func(dst, a, b, c, d *T, n int, add bool)
	tanh, sigmoid, softplus func(y, d1, d2, x *T, n int)
}

// first returns the address of s, which must hold at least n elements.
func first[T Float](s []T, n int) *T {
	if n == 0 {
		return nil
	}
	_ = s[n-1]
	return &s[0]
}

func best[T Float](asm assembly[T]) *Kernels[T] {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return portable[T]()
	}
	activation := func(kernel func(y, d1, d2, x *T, n int)) Activation[T] {
		return func(y, d1, d2, x []T) {
			n := len(y)
			kernel(first(y, n), first(d1, n), first(d2, n), first(x, n), n)
		}
	}
	return &Kernels[T]{
		Name: "avx2",
		Product: func(c, a, b, bias []T, s Shape, transposeA, add bool) {
			var biasStart *T
			if bias != nil {
				biasStart = first(bias, s.M)
			}
			aRow, aCol := s.strides(transposeA)
			asm.product(first(c, s.M*s.N), first(a, s.M*s.K), first(b, s.K*s.N), biasStart, s.M, s.N, s.K, aRow, aCol, add)
		},
		Dots: func(c, a, b []T, s Shape, add bool) {
			if s.N == 1 {
				// A column lies in memory as a row does, and the kernel takes four columns at a time.
				a, b, s.M, s.N = b, a, 1, s.M
			}
			asm.dots(first(c, s.M*s.N), first(a, s.M*s.K), first(b, s.N*s.K), s.M, s.N, s.K, add)
		},
		Scale: func(dst, x []T, alpha T, add bool) {
			n := len(dst)
			asm.scale(first(dst, n), first(x, n), alpha, n, add)
		},
		Mul: func(dst, a, b []T, add bool) {
			n := len(dst)
			asm.mul(first(dst, n), first(a, n), first(b, n), n, add)
		},
		MulPair: func(dst, a, b, c, d []T, add bool) {
			n := len(dst)
			asm.mulPair(first(dst, n), first(a, n), first(b, n), first(c, n), first(d, n), n, add)
		},
		Tanh:     activation(asm.tanh),
		Sigmoid:  activation(asm.sigmoid),
		Softplus: activation(asm.softplus),
	}
}
