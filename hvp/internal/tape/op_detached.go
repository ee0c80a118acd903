package tape

import (
	"cmp"
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Flat is a function that all derivatives take for a constant. That is right if it is piecewise constant, or if its effect cancels.
type Flat int

// UnlessInfinite turns ±∞ into 0. The last two take two operands.
const (
	Floor Flat = iota
	Ceil
	UnlessInfinite
	quotient
	comparison
)

// Detached returns f of each element of x.
func (b *Builder) Detached(f Flat, x Value) Value {
	return b.push(detached{function: f}, b.Size(x), x, x)
}

// Compare returns the outcome for each element of x against that of y. It has no derivatives.
// It passes a NaN on, so that a broken model can't hide behind a comparison.
func (b *Builder) Compare(x, y Value, outcomes BySign) Value {
	if c, isUniform := b.uniform(y); isUniform && c == 0 {
		return b.push(sign{outcomes: outcomes}, b.Size(x), x)
	}
	return b.push(detached{function: comparison, outcomes: outcomes}, b.Size(x), x, y)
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
	function Flat
	outcomes BySign
}

func (p *detached) at(x, y float64) float64 {
	switch {
	case p.function == Floor:
		return math.Floor(x)
	case p.function == Ceil:
		return math.Ceil(x)
	case p.function == UnlessInfinite && math.IsInf(x, 0):
		return 0
	case p.function == UnlessInfinite:
		return x
	case p.function == quotient:
		return x / y
	case math.IsNaN(x) || math.IsNaN(y):
		return math.NaN()
	}
	return p.outcomes[1+cmp.Compare(x, y)]
}

func (p detached) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	r.compute(kernelOf(&p, detachedKernel, detachedKernel), []*accumulator{&y.value}, xs[0].value.array, xs[1].value.array)
	return noDerivatives{}
}

func detachedKernel[T simd.Float](p *detached, o *operands[T]) {
	for i := range o.x[0] {
		o.x[0][i] = T(p.at(float64(o.x[1][i]), float64(o.x[2][i])))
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
