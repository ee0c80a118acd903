package tape

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Function is a function of one number, with two derivatives.
type Function int

// The functions that [Builder.Apply] takes. Those up to Softplus have vector kernels.
const (
	Tanh Function = iota
	Sigmoid
	Softplus
	Inverse
	Square
	Cube
	Sqrt
	InverseSqrt
	Exp
	Expm1
	Log
	Log1p
	Sin
	Cos
)

// Apply returns f of each element of x.
func (b *Builder) Apply(f Function, x Value) Value {
	return b.push(pointwise{function: f}, b.Size(x), x)
}

// pointwise is y = f(x), element by element.
type pointwise struct {
	elementwise
	function Function
}

func (p pointwise) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	size := y.value.size
	return &pointwiseSweeps{r, p.function, y, xs[0], newAccumulator(size), newAccumulator(size), map[*array]*accumulator{}}
}

func (p pointwise) gradient(b *Builder, y Value, _ int, g Value) Value {
	return b.Mul(p.function.slope(b, b.nodes[y].args[0], y), g)
}

// slope builds f′(x), given y = f(x).
func (f Function) slope(b *Builder, x, y Value) Value {
	onePlus := func(v Value) Value { return b.Add(b.Fill(1, b.Size(v)), v) }
	switch f {
	case Tanh:
		return onePlus(b.Scale(b.Mul(y, y), -1))
	case Sigmoid:
		return b.Mul(y, b.Apply(Sigmoid, b.Scale(x, -1)))
	case Softplus:
		return b.Apply(Sigmoid, x)
	case Inverse:
		return b.Scale(b.Mul(y, y), -1)
	case Square:
		return b.Scale(x, 2)
	case Cube:
		return b.Scale(b.Mul(x, x), 3)
	case Sqrt:
		return b.Scale(b.Apply(Inverse, y), 0.5)
	case InverseSqrt:
		return b.Scale(b.Apply(Cube, y), -0.5)
	case Exp:
		return y
	case Expm1:
		return b.Apply(Exp, x)
	case Log:
		return b.Apply(Inverse, x)
	case Log1p:
		return b.Apply(Inverse, onePlus(x))
	case Sin:
		return b.Apply(Cos, x)
	case Cos:
		return b.Scale(b.Apply(Sin, x), -1)
	}
	panic("tape: a Function has no slope")
}

type pointwiseSweeps struct {
	*recorder
	function Function
	y, x     *variable
	// slope and curvature are f′(x) and f″(x).
	slope, curvature accumulator
	// weighted holds what weigh has made of each adjoint of y.
	weighted map[*array]*accumulator
}

func (p *pointwiseSweeps) forward() {
	outputs := []*accumulator{&p.y.value, &p.slope, &p.curvature}
	// Only the vector kernels can leave derivatives out.
	if !p.y.active && p.function <= Softplus {
		outputs[1], outputs[2] = nil, nil
	} else if p.function == Tanh {
		outputs[2] = nil
	}
	p.compute(kernelOf(p.function, functionKernel, functionKernel), outputs, p.x.value.array)
}

func (p *pointwiseSweeps) tangent() { p.mul(&p.y.tangent, term{&p.slope, &p.x.tangent}) }

func (p *pointwiseSweeps) reverse() { p.mul(&p.x.adjoint, term{&p.slope, &p.y.adjoint}) }

// weigh returns curvature times y's adjoint, or for tanh that over slope. All products share it.
func (p *pointwiseSweeps) weigh() *accumulator {
	weighted, product := newAccumulator(p.slope.size), newAccumulator(p.slope.size)
	p.in(&p.prepare, func() {
		if p.function != Tanh {
			p.mul(&weighted, term{&p.curvature, &p.y.adjoint})
			return
		}
		p.mul(&product, term{&p.y.value, &p.y.adjoint})
		p.scale(-2)(&weighted, &product)
	})
	return &weighted
}

func (p *pointwiseSweeps) reverseTangent() {
	change := &p.x.tangent
	if p.function == Tanh {
		// f″ = −2y·f′, so y's tangent can stand in for x's, which then needn't be stored.
		change = &p.y.tangent
	}
	p.mul(&p.x.adjointTangent, term{&p.slope, &p.y.adjointTangent}, term{remember(p.weighted, p.y.adjoint.array, p.weigh), change})
}

// functionKernel writes f, f′ and f″ of the last operand to the first three.
func functionKernel[T simd.Float](f Function, o *operands[T]) {
	y, d1, d2, x := o.x[0], o.x[1], o.x[2], o.x[3]
	switch f {
	case Tanh:
		o.Tanh(y, d1, d2, x)
	case Sigmoid:
		o.Sigmoid(y, d1, d2, x)
	case Softplus:
		o.Softplus(y, d1, d2, x)
	case Inverse:
		for i, v := range x {
			r := 1 / v
			y[i], d1[i], d2[i] = r, -r*r, 2*r*r*r
		}
	case Square:
		for i, v := range x {
			y[i], d1[i], d2[i] = v*v, 2*v, 2
		}
	case Cube:
		for i, v := range x {
			y[i], d1[i], d2[i] = v*v*v, 3*v*v, 6*v
		}
	default:
		for i, v := range x {
			value, slope, curvature := f.at(float64(v))
			y[i], d1[i], d2[i] = T(value), T(slope), T(curvature)
		}
	}
}

// at returns f, f′ and f″ for the functions that package math computes.
func (f Function) at(x float64) (y, d1, d2 float64) {
	switch f {
	case Sqrt:
		y = math.Sqrt(x)
		return y, 0.5 / y, -0.25 / (x * y)
	case InverseSqrt:
		y = 1 / math.Sqrt(x)
		return y, -0.5 * y / x, 0.75 * y / x / x
	case Exp:
		y = math.Exp(x)
		return y, y, y
	case Expm1:
		d1 = math.Exp(x)
		return math.Expm1(x), d1, d1
	case Log:
		d1 = 1 / x
		return math.Log(x), d1, -d1 * d1
	case Log1p:
		d1 = 1 / (1 + x)
		return math.Log1p(x), d1, -d1 * d1
	case Sin:
		y, d1 = math.Sincos(x)
		return y, d1, -y
	case Cos:
		d1, y = math.Sincos(x)
		return y, -d1, -y
	}
	panic("tape: a Function has no kernel")
}
