//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func hasAVX2() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

func hasAVX512() bool { return hasAVX2() && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ }

func all32() []*Kernels[float32] {
	shared := Kernels[float32]{Transpose: blockTranspose(transpose32x8, 8, 4), LoadSingles: same[float32]}
	return supported(shared,
		assembly[float32]{8, product32x8, dots32x8, scale32x8, mul32x8, mulPair32x8, meanSquare32x8, inverseRoot32x8, tanh32x8, sigmoid32x8, softplus32x8,
			ramp32x8, larger32x8, pick32x8, stencil32x8, stencilDots32x8, mix32x8, inBlocks(narrow64x4), inBlocks(widen64x4)},
		assembly[float32]{16, product32x16, dots32x16, scale32x16, mul32x16, mulPair32x16, meanSquare32x16, inverseRoot32x16, tanh32x16, sigmoid32x16, softplus32x16,
			ramp32x16, larger32x16, pick32x16, stencil32x16, stencilDots32x16, mix32x16, inBlocks(narrow64x8), inBlocks(widen64x8)})
}

func all64() []*Kernels[float64] {
	shared := Kernels[float64]{Transpose: blockTranspose(transpose64x4, 4, 2), LoadSingles: convert[float64, float32]}
	return supported(shared,
		assembly[float64]{4, product64x4, dots64x4, scale64x4, mul64x4, mulPair64x4, meanSquare64x4, inverseRoot64x4, tanh64x4, sigmoid64x4, softplus64x4,
			ramp64x4, larger64x4, pick64x4, stencil64x4, stencilDots64x4, mix64x4, same[float64], same[float64]},
		assembly[float64]{8, product64x8, dots64x8, scale64x8, mul64x8, mulPair64x8, meanSquare64x8, inverseRoot64x8, tanh64x8, sigmoid64x8, softplus64x8,
			ramp64x8, larger64x8, pick64x8, stencil64x8, stencilDots64x8, mix64x8, same[float64], same[float64]})
}

// supported returns the kernels that this CPU runs, the fastest last.
func supported[T Float](shared Kernels[T], avx2, avx512 assembly[T]) []*Kernels[T] {
	all := []*Kernels[T]{portable[T]()}
	if hasAVX2() {
		all = append(all, avx2.kernels("avx2", 2, shared))
	}
	if hasAVX512() {
		all = append(all, avx512.kernels("avx512", 4, shared))
	}
	return all
}

// assembly is the generated code for one element type and vector size.
type assembly[T Float] struct {
	lanes                   int
	product                 func(c, a, b, a2, b2, bias, gate, p, q, old, ahead *T, m, n, k, aRow, aCol, pace int)
	dots                    func(c, a, b, a2, b2 *T, m, n, k, add int)
	scale                   func(dst, x *T, alpha T, n, add int)
	mul                     func(dst, a, b *T, n, add int)
	mulPair                 func(dst, a, b, c, d *T, n, add int)
	meanSquare              func(dst, old, x *T, memory, share T, n int)
	inverseRoot             func(dst, x *T, factor, floor T, n int)
	tanh, sigmoid, softplus func(y, d1, d2, x *T, n int)
	ramp                    func(y, slope, x *T, below, at, above T, n int)
	larger                  func(top, index, x *T, label T, n int)
	pick                    func(dst, x, index *T, label T, n, add int)
	stencil                 func(c, a, b, bias *T, terms, columns *pair, m, n, k, aRow, cRow, width, add int)
	stencilDots             func(c, a, b *T, terms *pair, m, n, k, aRow, bRow, width, add int)
	mix                     func(dst, src, bias *T, table *pair, n, dstRow, srcRow, add int)
	load                    func(dst []T, src []float64)
	store                   func(dst []float64, src []T)
}

// kernels completes k with the assembly, behind checks of the bounds.
func (asm *assembly[T]) kernels(name string, tileColumns int, k Kernels[T]) *Kernels[T] {
	activation := func(kernel func(y, d1, d2, x *T, n int)) Activation[T] {
		return func(y, d1, d2, x []T) {
			n := len(y)
			if d2 != nil {
				first(d1, n)
			}
			kernel(first(y, n), firstIf(d1, d1, n), firstIf(d2, d2, n), first(x, n), n)
		}
	}
	k.Name, k.Lanes = name, asm.lanes
	k.product, k.dots, k.Load, k.Store = asm.product, asm.dots, asm.load, asm.store
	k.Tanh, k.Sigmoid, k.Softplus = activation(asm.tanh), activation(asm.sigmoid), activation(asm.softplus)
	k.Scale = func(dst, x []T, alpha T, add bool) {
		n := len(dst)
		asm.scale(first(dst, n), first(x, n), alpha, n, flag(add))
	}
	k.Mul = func(dst, a, b []T, add bool) {
		n := len(dst)
		asm.mul(first(dst, n), first(a, n), first(b, n), n, flag(add))
	}
	k.MulPair = func(dst, a, b, c, d []T, add bool) {
		n := len(dst)
		asm.mulPair(first(dst, n), first(a, n), first(b, n), first(c, n), first(d, n), n, flag(add))
	}
	k.MeanSquare = func(dst, old, x []T, memory, share T) {
		n := len(dst)
		asm.meanSquare(first(dst, n), first(old, n), first(x, n), memory, share, n)
	}
	k.InverseRoot = func(dst, x []T, factor, floor T) {
		n := len(dst)
		asm.inverseRoot(first(dst, n), first(x, n), factor, floor, n)
	}
	k.Ramp = func(y, slope, x []T, below, at, above T) {
		n := len(slope)
		asm.ramp(firstIf(y, y, n), first(slope, n), first(x, n), below, at, above, n)
	}
	k.Larger = func(top, index, x []T, label T) {
		n := len(top)
		asm.larger(first(top, n), first(index, n), first(x, n), label, n)
	}
	k.Pick = func(dst, x, index []T, label T, add bool) {
		n := len(dst)
		asm.pick(first(dst, n), first(x, n), first(index, n), label, n, flag(add))
	}
	k.stencil, k.stencilDots, k.mix, k.stencilLanes, k.stencilColumns = asm.stencil, asm.stencilDots, asm.mix, asm.lanes, tileColumns
	return &k
}

// inBlocks completes a conversion that takes only whole blocks of 16 elements.
func inBlocks[To, From Float](kernel func(dst *To, src *From, n int)) func(dst []To, src []From) {
	return func(dst []To, src []From) {
		n := len(dst) &^ 15
		kernel(first(dst, n), first(src, n), n)
		convert(dst[n:], src[n:])
	}
}
