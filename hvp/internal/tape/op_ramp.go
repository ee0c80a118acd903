package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// BySign holds one number for each case of a comparison: less, equal and greater.
type BySign [3]float64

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
	r.compute(kernelOf(&p.slopes, rampKernel, rampKernel), []*accumulator{&y.value, &slope}, xs[0].value.array)
	times := func(dst, src *accumulator) { r.mul(dst, term{&slope, src}) }
	return rampSweeps{linear{y, xs[0], times, times}}
}

// rampSweeps leaves out the forward product, which the kernel that finds the slopes has done.
type rampSweeps struct{ linear }

func (rampSweeps) forward() {}

func (p ramp) gradient(b *Builder, y Value, _ int, g Value) Value {
	return b.Mul(b.Compare(b.nodes[y].args[0], b.Fill(0, b.Size(y)), p.slopes), g)
}

func rampKernel[T simd.Float](slopes *BySign, o *operands[T]) {
	o.Ramp(o.x[0], o.x[1], o.x[2], T(slopes[0]), T(slopes[1]), T(slopes[2]))
}
