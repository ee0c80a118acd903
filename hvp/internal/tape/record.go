package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/simd"
)

// slot is an array that a sweep sums terms into. Until the first term arrives
// it stands for zero, so no sweep clears memory, and work that a direction
// doesn't reach is never recorded.
type slot struct {
	*array
	filled bool
}

func newSlot(size int) slot { return slot{array: &array{size: size}} }

// variable is what the four sweeps know of one Value.
type variable struct {
	value, adjoint, tangent, adjointTangent slot
	// active means that the value is a piece of z, or carries derivatives from z to the result.
	// So a reverse sweep fills the adjoint of every active result of an instruction.
	active bool
}

// instruction is a primitive with its operands. Each method records its share of a sweep.
// The last three sweeps visit it only if its result is active, and the last two once for each direction.
type instruction interface {
	forward()
	reverse()
	tangent()
	reverseTangent()
}

// direction says whose parts of a vector are not zero.
type direction int

const (
	onlyX direction = iota
	onlyY
	both
	directions
)

// plans holds all that one shard can be asked to do.
type plans[T simd.Float] struct {
	// gradient computes the result and its gradient. prepare runs between it and the first of the products.
	gradient, prepare plan[T]
	products          [directions]plan[T]
}

// recorder runs the sweeps of a shard once, without numbers, and keeps the calls that they make.
type recorder[T simd.Float] struct {
	*compiler[T]
	plans[T]
	vars []variable
	// current is the plan that calls go to.
	current *plan[T]
	// written holds the plan that writes each array, and transposes the arrays that have a transposed copy.
	written    map[*array]*plan[T]
	transposes map[transposition]*array
}

// record returns the plans of a shard. first means that its group's sums start with it.
func (c *compiler[T]) record(p *part, leaves map[Value]*array, first, withProducts bool) plans[T] {
	r := &recorder[T]{compiler: c, vars: make([]variable, len(p.nodes)), written: map[*array]*plan[T]{}, transposes: map[transposition]*array{}}
	r.current = &r.gradient
	needed, differentiated := p.needed(p.result), p.reached(p.result, p.Varies)
	var active []instruction
	for i, n := range p.nodes {
		if !needed[i] {
			continue
		}
		v := &r.vars[i]
		v.active, v.value, v.adjoint = c.derivatives && differentiated[i], newSlot(n.size), newSlot(n.size)
		if leaf := leaves[Value(i)]; leaf != nil {
			v.value = slot{leaf, true}
			continue
		}
		in := r.instruction(n, v)
		in.forward()
		if v.active {
			active = append(active, in)
		}
	}
	result := &r.vars[p.result]
	r.scale(1)(&slot{c.result, !first}, &result.value)
	if !c.derivatives {
		return r.plans
	}

	r.sumInto(p, first, func(v *variable) *slot { return &v.adjoint }, func() {
		if result.active {
			r.fill(&result.adjoint, 1)
		}
		for _, in := range slices.Backward(active) {
			in.reverse()
		}
	})
	if !withProducts {
		return r.plans
	}
	for d := range directions {
		r.current = &r.products[d]
		for i, n := range p.nodes {
			v := &r.vars[i]
			v.tangent, v.adjointTangent = newSlot(n.size), newSlot(n.size)
			if n.kind == kindParam {
				param := c.params[n.origin]
				v.tangent = slot{param.tangent, d == both || d == param.player}
			}
		}
		r.sumInto(p, first, func(v *variable) *slot { return &v.adjointTangent }, func() {
			for _, in := range active {
				in.tangent()
			}
			for _, in := range slices.Backward(active) {
				in.reverseTangent()
			}
		})
	}
	return r.plans
}

// sumInto records a sweep that adds one derivative of each parameter to the group's sums.
func (r *recorder[T]) sumInto(p *part, first bool, derivative func(*variable) *slot, sweep func()) {
	slots := map[Value]*slot{}
	for i, n := range p.nodes {
		if n.kind == kindParam {
			slots[n.origin] = derivative(&r.vars[i])
			*slots[n.origin] = slot{r.params[n.origin].sum, !first}
		}
	}
	sweep()
	for _, origin := range r.order {
		if s := slots[origin]; first && (s == nil || !s.filled) {
			r.fill(&slot{array: r.params[origin].sum}, 0)
		}
	}
}

func (r *recorder[T]) instruction(n node, y *variable) instruction {
	switch n.kind {
	case kindPointwise:
		return r.pointwise(n, y)
	case kindMul:
		return &bilinear{y: y, a: r.arg(n, 0), b: r.arg(n, 1), apply: r.mul, toA: r.mul, toB: r.mul}
	case kindProduct:
		return r.product(n, y)
	case kindRamp:
		return r.ramp(n, y)
	case kindPower:
		return r.power(n, y)
	case kindMax:
		return r.maximum(n, y)
	case kindMove:
		return r.move(n, y)
	case kindForeign:
		return r.foreign(n, y)
	case kindCompare, kindFrozen:
		return r.frozen(n, y)
	}
	return r.linear(n, y)
}

func (r *recorder[T]) arg(n node, i int) *variable { return &r.vars[n.args[i]] }

// emit records c, with the given outputs and inputs. Several outputs must all be empty, and any may be nil.
func (r *recorder[T]) emit(c call[T], outputs []*slot, inputs ...*array) {
	for i, s := range outputs {
		if s != nil {
			c.arrays[i], c.add, s.filled = s.array, s.filled, true
			r.written[s.array] = r.current
		}
	}
	c.outputs = len(outputs)
	copy(c.arrays[c.outputs:], inputs)
	r.current.calls, r.current.steps = append(r.current.calls, c), append(r.current.steps, step[T]{})
}

// compute records a kernel that has no form. Its slices are those of the outputs, and then of the inputs.
func (r *recorder[T]) compute(kernel func(x *[maxArrays][]T, add bool), outputs []*slot, inputs ...*array) {
	r.emit(call[T]{run: func(c *call[T]) { kernel(&c.x, c.add) }}, outputs, inputs...)
}

// in records the calls of do in another plan.
func (r *recorder[T]) in(p *plan[T], do func()) {
	current := r.current
	r.current = p
	do()
	r.current = current
}

// fill adds x to each element of dst.
func (r *recorder[T]) fill(dst *slot, x T) {
	r.compute(func(data *[maxArrays][]T, add bool) {
		if !add {
			clear(data[0])
		}
		for i := range data[0] {
			data[0][i] += x
		}
	}, []*slot{dst})
}
