package tape

import "github.com/nashgan/nashgan/internal/simd"

// BySign holds one number for each case of a comparison: less, equal and greater.
type BySign [3]float64

// caseOf returns the index into a BySign for x against y, without a branch to mispredict.
func caseOf[T simd.Float](x, y T) int {
	var less, greater int
	if x < y {
		less = 1
	}
	if x > y {
		greater = 1
	}
	return 1 + greater - less
}

// Ramp returns x times the slope for its sign: ReLU, leaky ReLU or the absolute value.
func (b *Builder) Ramp(x Value, slopes BySign) Value {
	return b.push(ramp{slopes: slopes}, b.Size(x), x)
}

// ramp is y = slope⊙x, which is linear once the signs of x have chosen the slopes.
type ramp struct {
	elementwise
	slopes BySign
}

func (p ramp) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	slope := newAccumulator(y.value.size)
	r.mapOf(kernelOf(&p.slopes, slopeKernel, slopeKernel))(&slope, &xs[0].value)
	times := func(dst, src *accumulator) { r.mul(dst, term{&slope, src}) }
	return linear{y, xs[0], times, times}
}

func (p ramp) gradient(b *Builder, y Value, _ int, g Value) Value {
	return b.Mul(b.Compare(b.nodes[y].args[0], b.Fill(0, b.Size(y)), p.slopes), g)
}

func slopeKernel[T simd.Float](slopes *BySign, o *operands[T]) {
	dst, bySign := o.x[0], [3]T{T(slopes[0]), T(slopes[1]), T(slopes[2])}
	for i, x := range o.x[1] {
		dst[i] = bySign[caseOf(x, 0)]
	}
}
