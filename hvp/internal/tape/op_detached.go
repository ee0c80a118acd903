package tape

import (
	"cmp"
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Detached returns f of each element of x and y, and treats the result as a constant
// in all derivatives. That is right if f is piecewise constant, or if its effect cancels.
// Several threads may call f at once.
func (b *Builder) Detached(f func(x, y float64) float64, x, y Value) Value {
	return b.push(&detached{f: f}, b.Size(x), x, y)
}

// Compare returns the outcome for each element of x against that of y. It has no derivatives.
func (b *Builder) Compare(x, y Value, outcomes BySign) Value {
	c, isUniform := b.uniform(y)
	return b.push(comparison{outcomes: outcomes, withZero: isUniform && c == 0}, b.Size(x), x, y)
}

// noDerivatives is part of a primitive whose result is never active. It is also that primitive's sweeps.
type noDerivatives struct{}

func (noDerivatives) isDetached()     {}
func (noDerivatives) forward()        {}
func (noDerivatives) reverse()        {}
func (noDerivatives) tangent()        {}
func (noDerivatives) reverseTangent() {}

func (noDerivatives) gradient(*Builder, Value, int, Value) Value { return none }

// forwardOnly records the kernel that computes y from xs, which leaves nothing for the sweeps to do.
func (r *recorder) forwardOnly(k kernel, y *variable, xs []*variable) sweeps {
	r.compute(k, []*accumulator{&y.value}, mapped(xs, func(x *variable) *array { return x.value.array })...)
	return noDerivatives{}
}

type detached struct {
	elementwise
	noDerivatives
	f func(x, y float64) float64
}

func (p *detached) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return r.forwardOnly(kernelOf(p, detachedKernel, detachedKernel), y, xs)
}

func detachedKernel[T simd.Float](p *detached, o *operands[T]) {
	for i := range o.x[0] {
		o.x[0][i] = T(p.f(float64(o.x[1][i]), float64(o.x[2][i])))
	}
}

type comparison struct {
	elementwise
	noDerivatives
	outcomes BySign
	withZero bool
}

func (p comparison) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	if p.withZero {
		r.compute(kernelOf(&p.outcomes, rampKernel, rampKernel), []*accumulator{nil, &y.value}, xs[0].value.array)
		return noDerivatives{}
	}
	return r.forwardOnly(kernelOf(&p.outcomes, compareKernel, compareKernel), y, xs)
}

// compareKernel passes a NaN on, so that a broken model can't hide behind a comparison.
func compareKernel[T simd.Float](outcomes *BySign, o *operands[T]) {
	dst, a, b := o.x[0], o.x[1], o.x[2]
	for i := range dst {
		dst[i] = T(outcomes[1+cmp.Compare(a[i], b[i])])
		if math.IsNaN(float64(a[i])) || math.IsNaN(float64(b[i])) {
			dst[i] = T(math.NaN())
		}
	}
}
