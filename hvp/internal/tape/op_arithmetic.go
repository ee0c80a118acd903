package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Scale returns factor·x. Constants fold, as the lengths in a mean's divisor do, and so do two factors of a value with derivatives.
func (b *Builder) Scale(x Value, factor float64) Value {
	if c, ok := b.uniform(x); ok {
		return b.Fill(factor*c, b.Size(x))
	}
	// A factor of 1 may be a Watch.
	if p, ok := b.nodes[x].op.(scale); ok && p.factor != 1 && b.Varies(x) {
		return b.push(scale{factor: factor * p.factor}, b.Size(x), b.nodes[x].args...)
	}
	if p, ok := b.nodes[x].op.(ramp); ok {
		return b.Ramp(b.nodes[x].args[0], BySign{factor * p.slopes[0], factor * p.slopes[1], factor * p.slopes[2]})
	}
	return b.push(scale{factor: factor}, b.Size(x), x)
}

// Add returns x + y. A bias that is added to a product or a convolution becomes part of it,
// and two ramps of one value become one, as the halves of a leaky ReLU do.
func (b *Builder) Add(x, y Value) Value {
	p, isRamp := b.nodes[x].op.(ramp)
	if q, ok := b.nodes[y].op.(ramp); ok && isRamp && b.nodes[x].args[0] == b.nodes[y].args[0] {
		return b.Ramp(b.nodes[x].args[0], BySign{p.slopes[0] + q.slopes[0], p.slopes[1] + q.slopes[1], p.slopes[2] + q.slopes[2]})
	}
	for _, pair := range [][2]node{{b.nodes[x], b.nodes[y]}, {b.nodes[y], b.nodes[x]}} {
		layer, bias := pair[0], pair[1]
		p, takesBias := layer.op.(interface{ rows() Block })
		if takesBias && len(layer.args) == 2 && bias.op == (broadcast{Block: p.rows()}) {
			return b.push(layer.op, layer.size, layer.args[0], layer.args[1], bias.args[0])
		}
	}
	return b.push(scale{factor: 1}, b.Size(x), x, y)
}

// Mul returns x⊙y. A value times its own comparison with zero becomes a ramp.
func (b *Builder) Mul(x, y Value) Value {
	for _, pair := range [][2]Value{{x, y}, {y, x}} {
		if c, ok := b.uniform(pair[1]); ok {
			return b.Scale(pair[0], c)
		}
		n := b.nodes[pair[1]]
		if p, ok := n.op.(sign); ok && n.args[0] == pair[0] {
			return b.Ramp(pair[0], p.outcomes)
		}
	}
	return b.push(mul{}, b.Size(x), x, y)
}

// Div returns x/y.
func (b *Builder) Div(x, y Value) Value {
	if !b.Varies(x) && !b.Varies(y) && !b.isWatched(x) && !b.isWatched(y) {
		// Data may be whole numbers, whose quotient a product by 1/y would miss.
		return b.push(detached{function: quotient}, b.Size(x), x, y)
	}
	if c, ok := b.uniform(y); ok {
		return b.Scale(x, 1/c)
	}
	return b.Mul(x, b.Apply(Inverse, y))
}

// scale is the sum of its operands, times a factor.
type scale struct {
	elementwise
	factor float64
}

func (p scale) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return linearSum(mapped(xs, func(x *variable) linear { return linear{y, x, r.scale(p.factor), r.scale(p.factor)} }))
}

func (p scale) gradient(b *Builder, _ Value, _ int, g Value) Value {
	if p.factor == 1 {
		return g
	}
	return b.Scale(g, p.factor)
}

func (r *recorder) scale(factor float64) linearMap {
	c := call{kernel: kernelOf(factor, scaleKernel, scaleKernel)}
	if factor == 1 {
		c.form = copyForm
	}
	return r.mapOfCall(c)
}

func scaleKernel[T simd.Float](factor float64, o *operands[T]) {
	o.Scale(o.x[0], o.x[1], T(factor), o.add)
}

// mul is the elementwise product.
type mul struct{ elementwise }

func (mul) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return bilinear{y, xs[0], xs[1], r.mul, r.mul, r.mul}
}

func (mul) gradient(b *Builder, y Value, i int, g Value) Value { return b.Mul(b.nodes[y].args[1-i], g) }

// mul records elementwise products. If the second operand of the first term is a matrix product, [fuse] may merge the two.
func (r *recorder) mul(dst *accumulator, terms ...term) {
	if x := nonzero(terms); x[0] != nil {
		r.emit(call{form: mulForm, kernel: kernel{mulKernel[float32], mulKernel[float64]}}, []*accumulator{dst}, x[:]...)
	}
}

func mulKernel[T simd.Float](o *operands[T]) {
	if x := &o.x; x[3] == nil {
		o.Mul(x[0], x[1], x[2], o.add)
	} else {
		o.MulPair(x[0], x[1], x[2], x[3], x[4], o.add)
	}
}
