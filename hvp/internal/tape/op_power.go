package tape

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Pow returns each element of x to the power of that of y.
func (b *Builder) Pow(x, y Value) Value {
	if c, ok := b.uniform(y); ok {
		if c == 1 {
			return x
		}
		if f, ok := map[float64]Function{2: Square, 3: Cube, -1: Inverse, 0.5: Sqrt, -0.5: InverseSqrt}[c]; ok {
			return b.Apply(f, x)
		}
	}
	return b.push(power{}, b.Size(x), x, y)
}

// power is y = x₀^x₁. Only the derivatives by an active operand are used, so
// a negative base may have a whole exponent that is no parameter.
type power struct{ elementwise }

func (power) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	zero := func() accumulator { return newAccumulator(y.value.size) }
	return &powerSweeps{r, y, xs, [2]accumulator{zero(), zero()}, [3]accumulator{zero(), zero(), zero()}}
}

func (power) gradient(b *Builder, y Value, i int, g Value) Value {
	base, exponent := b.nodes[y].args[0], b.nodes[y].args[1]
	c, isUniform := b.uniform(exponent)
	switch {
	case i == 1:
		return b.Mul(b.Mul(y, b.Apply(Log, base)), g)
	case isUniform && c == 0:
		return none
	case isUniform:
		return b.Mul(b.Scale(b.Pow(base, b.Fill(c-1, b.Size(y))), c), g)
	}
	return b.Mul(b.Mul(exponent, b.Pow(base, b.Add(exponent, b.Fill(-1, b.Size(y))))), g)
}

type powerSweeps struct {
	*recorder
	y  *variable
	xs []*variable
	// slopes and curvatures are the first and second partial derivatives; curvatures[i+j] is by xᵢ and xⱼ.
	slopes     [2]accumulator
	curvatures [3]accumulator
}

// times is x·y, but zero if x is: the limit of each term below at a base of 0.
func times(x, y float64) float64 {
	if x == 0 {
		return 0
	}
	return x * y
}

func (p *powerSweeps) forward() {
	outputs := []*accumulator{&p.y.value, nil, nil, nil, nil, nil}
	if p.y.active {
		outputs[1], outputs[2] = &p.slopes[0], &p.curvatures[0]
	}
	if p.y.active && p.xs[1].active {
		outputs[3], outputs[4], outputs[5] = &p.slopes[1], &p.curvatures[1], &p.curvatures[2]
	}
	p.compute(kernel{powerKernel[float32], powerKernel[float64]}, outputs, p.xs[0].value.array, p.xs[1].value.array)
}

func powerKernel[T simd.Float](o *operands[T]) {
	x := &o.x
	dst, byA, byAA, byB, byAB, byBB, bases, exponents := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	for i := range dst {
		a, b := float64(bases[i]), float64(exponents[i])
		y := math.Pow(a, b)
		dst[i] = T(y)
		if byA == nil {
			continue
		}
		lower := math.Pow(a, b-1)
		byA[i], byAA[i] = T(times(b, lower)), T(times(b*(b-1), math.Pow(a, b-2)))
		if byB != nil {
			log := math.Log(a)
			byB[i], byAB[i], byBB[i] = T(times(y, log)), T(times(lower, 1+b*log)), T(times(y, log*log))
		}
	}
}

func (p *powerSweeps) tangent() {
	p.mul(&p.y.tangent, term{&p.slopes[0], &p.xs[0].tangent}, term{&p.slopes[1], &p.xs[1].tangent})
}

func (p *powerSweeps) reverse() {
	for i, x := range p.xs {
		if x.active {
			p.mul(&x.adjoint, term{&p.slopes[i], &p.y.adjoint})
		}
	}
}

func (p *powerSweeps) reverseTangent() {
	for i, x := range p.xs {
		if x.active {
			change := newAccumulator(p.y.value.size)
			p.mul(&change, term{&p.curvatures[i], &p.xs[0].tangent}, term{&p.curvatures[i+1], &p.xs[1].tangent})
			p.mul(&x.adjointTangent, term{&p.slopes[i], &p.y.adjointTangent}, term{&change, &p.y.adjoint})
		}
	}
}
