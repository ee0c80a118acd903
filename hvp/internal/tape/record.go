package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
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
	// active means that the value carries derivatives from the parameters to the result, in the sweep that is being recorded.
	active bool
}

// routines holds all that one shard can be asked to do.
type routines struct {
	// gradient computes the result and its gradient. prepare runs between it and the first of the products.
	gradient, prepare routine
	products          []routine
}

// objective is a result, times sign, that some players take their gradient of.
type objective struct {
	players Players
	sign    float64
	// own marks the values that carry its derivatives by those players, and all those by any.
	own, all []bool
	adjoints []accumulator
}

// recorder runs the sweeps of a shard once, without numbers, and keeps the calls that they make.
type recorder struct {
	*compiler
	routines
	shard *shard
	vars  []variable
	// steps has the sweeps of the values that aren't leaves.
	steps []sweeps
	// exchange is the last place where the shards met.
	exchange exchange
	// current is the routine that calls go to.
	current *routine
	// written holds the routine that writes each array, and transposes the arrays that have a transposed copy.
	written    map[*array]*routine
	transposes map[matrix]*array
}

// record returns the routines of a shard. first means that its group's sums start with it.
func (c *compiler) record(s *shard, leaves map[Value]*array, first bool, products []Product) *routines {
	r := &recorder{
		compiler: c, shard: s, vars: make([]variable, len(s.nodes)), steps: make([]sweeps, len(s.nodes)),
		written: map[*array]*routine{}, transposes: map[matrix]*array{}, exchange: exchange{withProducts: products != nil},
	}
	r.current, r.products = &r.gradient, make([]routine, len(products))
	r.forward(leaves)
	r.scale(1)(&accumulator{c.result, !first}, &r.vars[s.results[0]].value)
	if !c.derivatives {
		return &r.routines
	}
	objectives := []*objective{r.newObjective(s.results[0], Both, 1)}
	if len(s.results) == 2 {
		objectives = []*objective{r.newObjective(s.results[0], Y, -1), r.newObjective(s.results[1], X, 1)}
	}
	r.sumInto(Both, first, func(sums map[int]*accumulator) {
		for i, o := range objectives {
			r.reverse(o, s.results[i], sums)
		}
	})
	for i, p := range products {
		r.current = &r.products[i]
		r.sumInto(p.Rows, first, func(sums map[int]*accumulator) {
			if p.Transposed {
				r.transposedProduct(objectives[0], objectives[1], sums)
			} else {
				r.product(p, objectives, sums)
			}
		})
	}
	return &r.routines
}

func (r *recorder) forward(leaves map[Value]*array) {
	s := r.shard
	differentiated := s.Differentiated(s.results...)
	for i, needed := range s.Needed(s.results...) {
		n, v := s.nodes[i], &r.vars[i]
		v.active, v.value = r.derivatives && differentiated[i], newAccumulator(n.size)
		if n.leaf != nil {
			v.value = accumulator{leaves[Value(i)], true}
		} else if needed {
			r.steps[i] = n.op.sweeps(r, v, mapped(n.args, func(x Value) *variable { return &r.vars[x] }))
			r.steps[i].forward()
		}
	}
}

func (r *recorder) newObjective(result Value, players Players, sign float64) *objective {
	s := r.shard
	dependent := make([]bool, len(s.nodes))
	for i, n := range s.nodes {
		dependent[i] = n.varies && slices.ContainsFunc(n.args, func(x Value) bool { return dependent[x] }) ||
			s.IsParam(Value(i)) && players.includes(r.params[n.leaf.origin].player)
	}
	own := s.reached([]Value{result}, func(v Value) bool { return dependent[v] })
	return &objective{players: players, sign: sign, own: own, all: s.Differentiated(result)}
}

// backward records a sweep from the result to the parameters, through the active values. It fills one
// derivative of each. That of the parameter i starts from sums[i], and goes back there.
func (r *recorder) backward(active []bool, derivative func(*variable) *accumulator, sums map[int]*accumulator, start func(), sweep func(step int)) {
	for i, n := range r.shard.nodes {
		r.vars[i].active = active[i]
		*derivative(&r.vars[i]) = newAccumulator(n.size)
	}
	for i, sum := range sums {
		*derivative(&r.vars[i]) = *sum
	}
	start()
	for i, step := range slices.Backward(r.steps) {
		if step != nil && active[i] {
			sweep(i)
		}
	}
	for i, sum := range sums {
		*sum = *derivative(&r.vars[i])
	}
}

func (r *recorder) reverse(o *objective, result Value, sums map[int]*accumulator) {
	r.backward(o.own, func(v *variable) *accumulator { return &v.adjoint }, sums, func() {
		if o.own[result] {
			r.fill(&r.vars[result].adjoint, o.sign)
		}
	}, r.eachStep(sweeps.reverse))
	o.adjoints = mapped(r.vars, func(v variable) accumulator { return v.adjoint })
}

// product records the change of the gradient along the direction.
func (r *recorder) product(p Product, objectives []*objective, sums map[int]*accumulator) {
	r.tangent(p.Cols, r.shard.Differentiated(r.shard.results...))
	for _, o := range objectives {
		if p.Rows.includes(o.players) {
			r.backward(o.own, adjointTangentOf, sums, func() { r.recall(o) }, r.eachStep(sweeps.reverseTangent))
		}
	}
}

// transposedProduct records the sum, over both objectives, of the change of the whole gradient along that objective's players.
// That reads only the adjoints that their own gradient left. The sum passes back through each step as its two parts would, so
// the first objective only leaves its terms at each value, and one sweep carries those of both.
func (r *recorder) transposedProduct(first, second *objective, sums map[int]*accumulator) {
	r.tangent(first.players, first.own)
	r.backward(first.all, adjointTangentOf, sums, func() { r.recall(first) }, func(i int) {
		v := &r.vars[i]
		terms := v.adjointTangent
		v.adjointTangent = newAccumulator(terms.size)
		r.steps[i].reverseTangent()
		v.adjointTangent = terms
	})
	terms := mapped(r.vars, func(v variable) accumulator { return v.adjointTangent })
	r.tangent(second.players, second.own)
	r.backward(r.shard.Differentiated(r.shard.results...), adjointTangentOf, sums, func() {
		r.recall(second)
		for i := range terms {
			r.vars[i].adjointTangent = terms[i]
		}
	}, r.eachStep(sweeps.reverseTangent))
}

func adjointTangentOf(v *variable) *accumulator { return &v.adjointTangent }

// recall brings back the adjoints of an objective's gradient.
func (r *recorder) recall(o *objective) {
	for i, adjoint := range o.adjoints {
		r.vars[i].adjoint = adjoint
	}
}

func (r *recorder) eachStep(sweep func(sweeps)) func(int) {
	return func(i int) { sweep(r.steps[i]) }
}

// tangent records how the active values change along some players' part of the direction.
func (r *recorder) tangent(players Players, active []bool) {
	for i, n := range r.shard.nodes {
		v := &r.vars[i]
		v.active, v.tangent = active[i], newAccumulator(n.size)
		if r.shard.IsParam(Value(i)) {
			param := r.params[n.leaf.origin]
			v.tangent = accumulator{param.tangent, players.includes(param.player)}
		} else if r.steps[i] != nil && v.active {
			r.steps[i].tangent()
		}
	}
}

// sumInto records sweeps that add one derivative of some players' parameters to the group's sums.
// It gives them the sums by the parameters' Values in the shard.
func (r *recorder) sumInto(rows Players, first bool, record func(sums map[int]*accumulator)) {
	byOrigin, sums := map[Value]*accumulator{}, map[int]*accumulator{}
	for origin, p := range r.params {
		byOrigin[origin] = &accumulator{p.sum, !first}
	}
	for i, n := range r.shard.nodes {
		if r.shard.IsParam(Value(i)) {
			sums[i] = byOrigin[n.leaf.origin]
		}
	}
	record(sums)
	for _, origin := range r.order {
		if !byOrigin[origin].filled && rows.includes(r.params[origin].player) {
			r.fill(byOrigin[origin], 0)
		}
	}
}

// emit records c, with the given outputs and inputs. All outputs but the last must be empty, and any may be nil.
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
