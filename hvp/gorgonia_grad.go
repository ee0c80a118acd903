package hvp

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
)

// checkGorgoniaGrad refuses a result that contains a gradient which gorgonia.Grad got wrong.
// Such a gradient is made of ordinary ops, but Grad notes on each node which other is its derivative.
// Nodes are numbered as they are built, so their IDs tell what came before a call of Grad.
func checkGorgoniaGrad(result *gorgonia.Node) error {
	const cure = "take the gradient with hvp.Gradient instead"
	used := setOf(under(result))
	// earlier holds the nodes under the costs so far.
	earlier := map[*gorgonia.Node]bool{}
	for _, derivative := range result.Graph().AllNodes() {
		for _, cost := range derivative.DerivOf() {
			if earlier[cost] {
				continue
			}
			nodes := under(cost)
			if n := wronglyDifferentiated(nodes, cost, used); n != nil {
				return fmt.Errorf("node %q contains gorgonia.Grad's gradient through op %s of node %q, which Gorgonia gets wrong; %s", result.Name(), opName(n), n.Name(), cure)
			}
			if start := gradStart(cost); reusesGradients(nodes, earlier, start) && usesGradientFrom(result, start) {
				return fmt.Errorf("node %q contains a second gorgonia.Grad, of node %q, which reuses the gradients of the first where it should compute its own; %s", result.Name(), cost.Name(), cure)
			}
			for _, n := range nodes {
				earlier[n] = true
			}
		}
	}
	return nil
}

// hasWrongGrad reports whether Gorgonia's symbolic derivative of n's op is wrong, or silently missing, by an operand that is on the way.
func hasWrongGrad(n *gorgonia.Node, onTheWay map[*gorgonia.Node]bool) bool {
	if opName(n) != "concatOp" {
		return slices.Contains([]string{"invSqrt", "log2", "atOp", "a ⊗ b"}, opName(n))
	}
	// Its gradients are slices, and one merges into an earlier one of its length that starts a multiple of 256 before it.
	seen, start := map[[2]int]bool{}, 0
	for _, kid := range children(n) {
		length := kid.Shape()[max(opInt(n, "axis"), 0)]
		key := [2]int{start % 256, length}
		if seen[key] && onTheWay[kid] {
			return true
		}
		seen[key], start = true, start+length
	}
	return false
}

// wronglyDifferentiated returns one of the cost's nodes that spoils a derivative which is used, or nil.
func wronglyDifferentiated(nodes gorgonia.Nodes, cost *gorgonia.Node, used map[*gorgonia.Node]bool) *gorgonia.Node {
	onTheWay := dependents(nodes, func(n *gorgonia.Node) bool {
		d := n.Deriv()
		return used[d] && d.ID() > cost.ID() && len(children(d)) > 0
	})
	for _, n := range nodes {
		if onTheWay[n] && hasWrongGrad(n, onTheWay) {
			return n
		}
	}
	return nil
}

// gradStart returns a lower bound on the IDs of the nodes that were built from the call Grad(cost) on.
func gradStart(cost *gorgonia.Node) int64 {
	var starts []int64
	for _, kid := range children(cost) {
		if d := kid.Deriv(); d != nil && d.ID() > cost.ID() {
			starts = append(starts, d.ID())
		}
	}
	if starts == nil {
		return cost.ID() + 1
	}
	return slices.Min(starts)
}

// reusesGradients reports whether the Grad that began at start had to pass a node
// that an earlier one had differentiated. It stops at such a node.
func reusesGradients(nodes gorgonia.Nodes, earlier map[*gorgonia.Node]bool, start int64) bool {
	isOld := func(n *gorgonia.Node) bool { return earlier[n] && n.Deriv() != nil && n.Deriv().ID() < start }
	isNewLeaf := func(n *gorgonia.Node) bool { return n.IsVar() && n.Deriv() != nil && !isOld(n) }
	if slices.ContainsFunc(nodes, isNewLeaf) {
		onTheWay := dependents(nodes, isNewLeaf)
		return slices.ContainsFunc(nodes, func(n *gorgonia.Node) bool { return onTheWay[n] && isOld(n) })
	}
	// Grad was by old leaves. It returns the first term that reaches each, which is right if there is no other.
	uses := map[*gorgonia.Node]int{}
	for _, n := range nodes {
		for _, kid := range children(n) {
			if uses[kid]++; isOld(kid) && (!kid.IsVar() || uses[kid] > 1) {
				return true
			}
		}
	}
	return false
}

// usesGradientFrom reports whether result has a node, built from start on, that takes a gradient as its operand.
func usesGradientFrom(result *gorgonia.Node, start int64) bool {
	isGradient := func(n *gorgonia.Node) bool { return len(children(n)) > 0 && (len(n.DerivOf()) > 0 || isFromGrad(n)) }
	return isGradient(result) || slices.ContainsFunc(under(result), func(n *gorgonia.Node) bool {
		return n.ID() >= start && slices.ContainsFunc(children(n), isGradient)
	})
}
