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
// It passes a NaN on, so that a broken model can't hide behind a comparison.
func (b *Builder) Compare(x, y Value, outcomes BySign) Value {
	if c, isUniform := b.uniform(y); isUniform && c == 0 {
		return b.push(sign{outcomes: outcomes}, b.Size(x), x)
	}
	return b.Detached(func(x, y float64) float64 {
		if math.IsNaN(x) || math.IsNaN(y) {
			return math.NaN()
		}
		return outcomes[1+cmp.Compare(x, y)]
	}, x, y)
}

// noDerivatives is part of a primitive whose result is never active. It is also that primitive's sweeps.
type noDerivatives struct{}

func (noDerivatives) isDetached()     {}
func (noDerivatives) forward()        {}
func (noDerivatives) reverse()        {}
func (noDerivatives) tangent()        {}
func (noDerivatives) reverseTangent() {}

func (noDerivatives) gradient(*Builder, Value, int, Value) Value { return none }

type detached struct {
	elementwise
	noDerivatives
	f func(x, y float64) float64
}

func (p *detached) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	r.compute(kernelOf(p, detachedKernel, detachedKernel), []*accumulator{&y.value}, xs[0].value.array, xs[1].value.array)
	return noDerivatives{}
}

func detachedKernel[T simd.Float](p *detached, o *operands[T]) {
	for i := range o.x[0] {
		o.x[0][i] = T(p.f(float64(o.x[1][i]), float64(o.x[2][i])))
	}
}

// sign is a comparison with zero, which has a vector kernel.
type sign struct {
	elementwise
	noDerivatives
	outcomes BySign
}

func (p sign) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	r.compute(kernelOf(&p.outcomes, rampKernel, rampKernel), []*accumulator{nil, &y.value}, xs[0].value.array)
	return noDerivatives{}
}
