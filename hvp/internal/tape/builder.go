// Package tape evaluates a straight-line program of a few primitives, with its
// gradient and its Hessian-vector products. It knows nothing of Gorgonia.
//
// There are four sweeps. Forward computes each value and reverse its adjoint,
// the derivative of the result by that value. For a product H·v, tangent and
// reverseTangent compute how values and adjoints change along v, from what the
// first two sweeps kept. This is forward-over-reverse differentiation.
//
// Each op_*.go file holds all that is known of a primitive (see primitive.go).
// Compiling splits the batch into shards (shard.go), and runs the sweeps of each
// once, without numbers, to record the kernels that they call (record.go). The
// recorded routines are pruned, fused and given memory (optimize.go, shortcut.go). A Tape only
// runs them (tape.go), on several threads if that pays.
package tape

import "slices"

// Value names a flat array in a program. Matrices are row-major.
type Value int

// none stands for a Value that is zero, or that can't be had.
const none Value = -1

// Block views an array as Outer×Count×Inner. Sum removes the middle axis, and Broadcast inserts it.
type Block struct{ Outer, Count, Inner int }

// node is one step of a program: a primitive on earlier values, or else a leaf.
type node struct {
	op   primitive
	args []Value
	leaf *leaf
	size int
	// varies means that the value has derivatives by z, and watched that it has them by a result of [Builder.Watch].
	varies, watched bool
}

// leaf is a parameter, a constant if it has data, or else an input.
type leaf struct {
	isParam bool
	data    []float64
	// origin is the leaf's Value in the whole program. A shard may hold only a window of that.
	origin Value
	window *window
}

// Builder collects a program. It simplifies as it goes, which can leave steps
// that nothing uses; compiling drops those.
type Builder struct {
	nodes []node
}

// push returns op of args, which has size elements, or none if an operand is none.
func (b *Builder) push(op primitive, size int, args ...Value) Value {
	if slices.Contains(args, none) {
		return none
	}
	n := node{op: op, args: args, size: size}
	if _, isDetached := op.(interface{ isDetached() }); !isDetached {
		n.varies, n.watched = slices.ContainsFunc(args, b.Varies), slices.ContainsFunc(args, b.isWatched)
	}
	b.nodes = append(b.nodes, n)
	return Value(len(b.nodes) - 1)
}

func (b *Builder) pushLeaf(l leaf, size int) Value {
	b.nodes = append(b.nodes, node{leaf: &l, size: size, varies: l.isParam})
	return Value(len(b.nodes) - 1)
}

// Param returns the next size elements of z, the vector that derivatives are taken by.
func (b *Builder) Param(size int) Value {
	return b.pushLeaf(leaf{isParam: true, origin: Value(len(b.nodes))}, size)
}

// Input returns an array that [Tape.SetInput] fills.
func (b *Builder) Input(size int) Value { return b.pushLeaf(leaf{origin: Value(len(b.nodes))}, size) }

// Constant returns an array that holds data.
func (b *Builder) Constant(data ...float64) Value {
	return b.pushLeaf(leaf{data: data, origin: Value(len(b.nodes))}, len(data))
}

// Fill returns size copies of c.
func (b *Builder) Fill(c float64, size int) Value {
	return b.Broadcast(b.Constant(c), Block{1, size, 1})
}

// Size returns the number of elements of v.
func (b *Builder) Size(v Value) int { return b.nodes[v].size }

// IsParam reports whether x is a piece of z.
func (b *Builder) IsParam(x Value) bool { return b.nodes[x].leaf != nil && b.nodes[x].leaf.isParam }

// Varies reports whether x has derivatives by z.
func (b *Builder) Varies(x Value) bool { return b.nodes[x].varies }

// Differentiated marks the values that carry derivatives from z to a result.
func (b *Builder) Differentiated(results ...Value) []bool { return b.reached(results, b.Varies) }

// Needed marks the results and the values that they depend on.
func (b *Builder) Needed(results ...Value) []bool {
	return b.reached(results, func(Value) bool { return true })
}

// reached marks the results and the values that they depend on, by way of values that pass.
func (b *Builder) reached(results []Value, pass func(Value) bool) []bool {
	reached := make([]bool, len(b.nodes))
	for _, result := range results {
		reached[result] = pass(result)
	}
	for v, n := range slices.Backward(b.nodes) {
		for _, arg := range n.args {
			reached[arg] = reached[arg] || reached[v] && pass(arg)
		}
	}
	return reached
}

// uniform returns the number that all elements of x are, if x is one constant, broadcast or not.
func (b *Builder) uniform(x Value) (c float64, ok bool) {
	n := b.nodes[x]
	if _, ok := n.op.(broadcast); ok {
		return b.uniform(n.args[0])
	}
	if n.leaf != nil && len(n.leaf.data) == 1 {
		return n.leaf.data[0], true
	}
	return 0, false
}

// remember returns known[key], and builds that first if it is missing.
func remember[K comparable, V any](known map[K]V, key K, build func() V) V {
	if _, ok := known[key]; !ok {
		known[key] = build()
	}
	return known[key]
}
