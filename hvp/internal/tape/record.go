package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/simd"
)

// accumulator is an array that a sweep sums terms into. Until the first term arrives
// it stands for zero, so no sweep clears memory, and work that a direction
// doesn't reach is never recorded.
type accumulator struct {
	*array
	filled bool
}

func newAccumulator(size int) accumulator { return accumulator{array: &array{size: size}} }

// variable is what the four sweeps know of one Value.
type variable struct {
	value, adjoint, tangent, adjointTangent accumulator
	// active means that the value is a piece of z, or carries derivatives from z to the result.
	// So a reverse sweep fills the adjoint of every active value.
	active bool
}

// direction says whose parts of a vector are not zero.
type direction int

const (
	onlyX direction = iota
	onlyY
	both
	directions
)

// routines holds all that one shard can be asked to do.
type routines struct {
	// gradient computes the result and its gradient. prepare runs between it and the first of the products.
	gradient, prepare routine
	products          [directions]routine
}

// recorder runs the sweeps of a shard once, without numbers, and keeps the calls that they make.
type recorder struct {
	*compiler
	routines
	shard *shard
	vars  []variable
	// exchange is the last place where the shards met.
	exchange exchange
	// current is the routine that calls go to.
	current *routine
	// written holds the routine that writes each array, and transposes the arrays that have a transposed copy.
	written    map[*array]*routine
	transposes map[matrix]*array
}

// record returns the routines of a shard. first means that its group's sums start with it.
func (c *compiler) record(s *shard, leaves map[Value]*array, first, withProducts bool) *routines {
	r := &recorder{compiler: c, vars: make([]variable, len(s.nodes)), written: map[*array]*routine{}, transposes: map[matrix]*array{}}
	r.shard, r.current, r.exchange.withProducts = s, &r.gradient, withProducts
	needed, differentiated := s.Needed(s.result), s.Differentiated(s.result)
	var active []sweeps
	for i, n := range s.nodes {
		if !needed[i] {
			continue
		}
		v := &r.vars[i]
		v.active, v.value, v.adjoint = c.derivatives && differentiated[i], newAccumulator(n.size), newAccumulator(n.size)
		if n.leaf != nil {
			v.value = accumulator{leaves[Value(i)], true}
			continue
		}
		step := n.op.sweeps(r, v, mapped(n.args, func(x Value) *variable { return &r.vars[x] }))
		step.forward()
		if v.active {
			active = append(active, step)
		}
	}
	result := &r.vars[s.result]
	r.scale(1)(&accumulator{c.result, !first}, &result.value)
	if !c.derivatives {
		return &r.routines
	}

	r.sumInto(s, first, func(v *variable) *accumulator { return &v.adjoint }, func() {
		if result.active {
			r.fill(&result.adjoint, 1)
		}
		for _, step := range slices.Backward(active) {
			step.reverse()
		}
	})
	for d := onlyX; withProducts && d < directions; d++ {
		r.current = &r.products[d]
		for i, n := range s.nodes {
			v := &r.vars[i]
			v.tangent, v.adjointTangent = newAccumulator(n.size), newAccumulator(n.size)
			if s.IsParam(Value(i)) {
				param := c.params[n.leaf.origin]
				v.tangent = accumulator{param.tangent, d == both || d == param.player}
			}
		}
		r.sumInto(s, first, func(v *variable) *accumulator { return &v.adjointTangent }, func() {
			for _, step := range active {
				step.tangent()
			}
			for _, step := range slices.Backward(active) {
				step.reverseTangent()
			}
		})
	}
	return &r.routines
}

// sumInto records a sweep that adds one derivative of each parameter to the group's sums.
func (r *recorder) sumInto(s *shard, first bool, derivative func(*variable) *accumulator, sweep func()) {
	derivatives := map[Value]*accumulator{}
	for i, n := range s.nodes {
		if s.IsParam(Value(i)) {
			derivatives[n.leaf.origin] = derivative(&r.vars[i])
			*derivatives[n.leaf.origin] = accumulator{r.params[n.leaf.origin].sum, !first}
		}
	}
	sweep()
	for _, origin := range r.order {
		if d := derivatives[origin]; first && (d == nil || !d.filled) {
			r.fill(&accumulator{array: r.params[origin].sum}, 0)
		}
	}
}

// emit records c, with the given outputs and inputs. Several outputs must all be empty, and any may be nil.
func (r *recorder) emit(c call, outputs []*accumulator, inputs ...*array) {
	for i, s := range outputs {
		if s != nil {
			c.arrays[i], c.add, s.filled = s.array, s.filled, true
			r.written[s.array] = r.current
		}
	}
	c.outputs = len(outputs)
	copy(c.arrays[c.outputs:], inputs)
	*r.current = append(*r.current, c)
}

// compute records a kernel.
func (r *recorder) compute(k kernel, outputs []*accumulator, inputs ...*array) {
	r.emit(call{form: opaque, kernel: k}, outputs, inputs...)
}

// mapOf returns the linearMap of a kernel whose operands are dst, src and the others.
func (r *recorder) mapOf(k kernel, others ...*array) linearMap {
	return r.mapOfCall(call{kernel: k}, others...)
}

func (r *recorder) mapOfCall(c call, others ...*array) linearMap {
	return func(dst, src *accumulator) {
		if src.filled {
			r.emit(c, []*accumulator{dst}, append([]*array{src.array}, others...)...)
		}
	}
}

// in records the calls of do in another routine.
func (r *recorder) in(other *routine, do func()) {
	current := r.current
	r.current = other
	do()
	r.current = current
}

// fill adds x to each element of dst.
func (r *recorder) fill(dst *accumulator, x float64) {
	r.compute(kernelOf(x, fillKernel, fillKernel), []*accumulator{dst})
}

func fillKernel[T simd.Float](x float64, o *operands[T]) {
	dst := o.zeroed()
	for i := 0; x != 0 && i < len(dst); i++ {
		dst[i] += T(x)
	}
}
