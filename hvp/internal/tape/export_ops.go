package tape

import (
	"math"

	"github.com/nashgan/nashgan/internal/onnx"
)

// Each method returns its primitive's result, of so many elements for each sample, in any shape whose first axis is the samples'.

func (p scale) export(e exporter, xs []exported, _ int) onnx.Name {
	y := xs[0].Name
	for _, x := range xs[1:] {
		y = e.Op("Add", y, x.Name)
	}
	if p.factor == 1 {
		return y
	}
	return e.Op("Mul", y, e.number(p.factor))
}

func (mul) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.Op("Mul", xs[0].Name, xs[1].Name)
}

func (power) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.Op("Pow", xs[0].Name, xs[1].Name)
}

func (*observe) export(_ exporter, xs []exported, _ int) onnx.Name { return xs[0].Name }

func (allReduce) export(exporter, []exported, int) onnx.Name { panic("only threads exchange sums") }

func (custom) export(exporter, []exported, int) onnx.Name { panic("ONNX has no op of the user's own") }

func (p pointwise) export(e exporter, xs []exported, _ int) onnx.Name {
	x, one := xs[0].Name, e.number(1)
	switch p.function {
	case Square:
		return e.Op("Mul", x, x)
	case Cube:
		return e.Op("Mul", x, e.Op("Mul", x, x))
	case InverseSqrt:
		return e.Op("Reciprocal", e.Op("Sqrt", x))
	case Sigmoid:
		// A runtime's own may round the tail to 0.
		return e.Op("Reciprocal", e.Op("Add", one, e.Op("Exp", e.Op("Neg", x))))
	case Expm1:
		return e.Op("Mul", e.Op("Tanh", e.Op("Mul", x, e.number(0.5))), e.Op("Add", e.Op("Exp", x), one))
	case Log1p:
		// Near 0, what 1 + x has lost to rounding is added back.
		u := e.Op("Add", one, x)
		lost := e.Op("Div", e.Op("Sub", x, e.Op("Sub", u, one)), u)
		return e.Op("Add", e.Op("Log", u), e.Op("Where", e.Op("Less", e.Op("Abs", x), e.number(0.5)), lost, e.number(0)))
	}
	return e.Op(map[Function]string{Tanh: "Tanh", Softplus: "Softplus", Inverse: "Reciprocal", Sqrt: "Sqrt", Exp: "Exp", Log: "Log", Sin: "Sin", Cos: "Cos"}[p.function], x)
}

func (p ramp) export(e exporter, xs []exported, _ int) onnx.Name {
	if p.slopes[2] == 1 {
		return e.Op("LeakyRelu", xs[0].Name, onnx.Attribute{Name: "alpha", Value: p.slopes[0]})
	}
	return e.Op("Mul", xs[0].Name, e.compare(xs[0].Name, e.number(0), p.slopes))
}

func (p sign) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.compare(xs[0].Name, e.number(0), p.outcomes)
}

func (p detached) export(e exporter, xs []exported, _ int) onnx.Name {
	switch x, y := xs[0].Name, xs[1].Name; p.function {
	case Floor:
		return e.Op("Floor", x)
	case Ceil:
		return e.Op("Ceil", x)
	case UnlessInfinite:
		return e.Op("Where", e.Op("Equal", e.Op("Abs", x), e.number(math.Inf(1))), e.number(0), x)
	case quotient:
		return e.Op("Div", x, y)
	default:
		return e.compare(x, y, p.outcomes)
	}
}

func (p sum) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.sum(e.view(xs[0].Name, p.Outer, p.Count, p.Inner), 2)
}

func (p broadcast) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.Op("Expand", e.view(xs[0].Name, p.Outer, 1, p.Inner), e.list(p.Count, 1))
}

func (p transpose) export(e exporter, xs []exported, _ int) onnx.Name {
	if p.rows == 1 || p.cols == 1 {
		return xs[0].Name
	}
	return e.matrices(xs[0].Name, 1, p.cols, p.rows, true)
}

func (p argmax) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.cast(e.Op("ArgMax", e.view(xs[0].Name, p.Outer, p.Count, p.Inner), onnx.Attribute{Name: "axis", Value: 2}), onnx.Float)
}

func (p pick) export(e exporter, xs []exported, _ int) onnx.Name {
	chosen := e.isAt(e.view(xs[1].Name, p.Outer, 1, p.Inner), p.Count)
	if p.back {
		return e.Op("Where", chosen, e.view(xs[0].Name, p.Outer, 1, p.Inner), e.number(0))
	}
	return e.sum(e.Op("Where", chosen, e.view(xs[0].Name, p.Outer, p.Count, p.Inner), e.number(0)), 2)
}

// export relies on all samples sharing the table.
func (p lookup) export(e exporter, xs []exported, _ int) onnx.Name {
	t, index := p.table, xs[1]
	if p.back {
		chosen := e.cast(e.isAt(e.view(index.Name, 1, 1, index.size), t.Count), onnx.Float)
		return e.Op("MatMul", chosen, e.view(xs[0].Name, t.Outer, index.size, t.Inner))
	}
	table := e.reshape(xs[0].Name, t.Outer, t.Count, t.Inner)
	return e.permute(e.Op("Gather", table, e.cast(index.Name, onnx.Int64), onnx.Attribute{Name: "axis", Value: 1}), 1, 0, 2, 3)
}

func (p *move) export(e exporter, xs []exported, size int) (y onnx.Name) {
	for i, x := range xs {
		lists := make([][]int, size)
		for _, r := range p.runs[i] {
			for k := range r.length {
				lists[r.to+k] = append(lists[r.to+k], r.from+k)
			}
		}
		if part := e.view(e.gather(x.Name, Block{1, x.size, 1}, lists), size); i == 0 {
			y = part
		} else {
			y = e.Op("Add", y, part)
		}
	}
	return y
}

func (p product) export(e exporter, xs []exported, _ int) onnx.Name {
	if p.N == 1 && xs[0].shared {
		// A dense layer is one product for the whole batch.
		weights := e.reshape(e.matrices(xs[0].Name, 1, p.K, p.M, !p.transposeA), p.K, p.M)
		return e.biased(e.Op("MatMul", xs[1].Name, weights), xs, p.rows())
	}
	return e.biased(e.Op("MatMul", e.matrices(xs[0].Name, 1, p.M, p.K, p.transposeA), e.view(xs[1].Name, 1, p.K, p.N)), xs, p.rows())
}

func (p contraction) export(e exporter, xs []exported, _ int) onnx.Name {
	return e.biased(p.form.export(e, p.result, xs[0].Name, xs[1].Name), xs, p.rows())
}

func (p batchedProduct) export(e exporter, result role, first, second onnx.Name) onnx.Name {
	switch result {
	case roleOutput:
		return e.Op("MatMul", e.view(first, p.count, p.M, p.K), e.view(second, p.count, p.K, p.N))
	case roleInput:
		return e.Op("MatMul", e.matrices(first, p.count, p.K, p.M, true), e.view(second, p.count, p.M, p.N))
	}
	return e.Op("MatMul", e.view(second, p.count, p.M, p.N), e.matrices(first, p.count, p.N, p.K, true))
}

// export gathers each pixel's patch, since the links have no geometry that Conv could take.
func (c convolution) export(e exporter, result role, first, second onnx.Name) onnx.Name {
	in, out, taps := c.all.In, c.all.Out, c.all.Taps
	if result == roleInput {
		lists := make([][]int, taps*in.Pixels)
		for _, l := range c.all.Links {
			lists[l.Tap*in.Pixels+l.In] = append(lists[l.Tap*in.Pixels+l.In], l.Out)
		}
		filter := e.view(e.permute(e.view(first, out.Channels, in.Channels, taps), 0, 2, 1, 3), in.Channels, out.Channels*taps)
		return e.Op("MatMul", filter, e.view(e.gather(second, Block{out.Channels, out.Pixels, c.samples}, lists), out.Channels*taps, in.Pixels*c.samples))
	}
	lists := make([][]int, taps*out.Pixels)
	for _, l := range c.all.Links {
		lists[l.Tap*out.Pixels+l.Out] = append(lists[l.Tap*out.Pixels+l.Out], l.In)
	}
	depth, length := in.Channels*taps, out.Pixels*c.samples
	patches := func(images onnx.Name) onnx.Name {
		return e.gather(images, Block{in.Channels, in.Pixels, c.samples}, lists)
	}
	if result == roleFilter {
		return e.Op("MatMul", e.view(second, 1, out.Channels, length), e.matrices(patches(first), 1, length, depth, true))
	}
	return e.Op("MatMul", e.view(first, out.Channels, depth), e.view(patches(second), depth, length))
}
