package hvp

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// under returns the roots and the nodes that they depend on, each after its operands.
func under(roots ...*gorgonia.Node) (nodes gorgonia.Nodes) {
	seen := map[*gorgonia.Node]bool{}
	var visit func(*gorgonia.Node)
	visit = func(n *gorgonia.Node) {
		if seen[n] {
			return
		}
		seen[n] = true
		for _, kid := range children(n) {
			visit(kid)
		}
		nodes = append(nodes, n)
	}
	for _, root := range roots {
		visit(root)
	}
	return nodes
}

func setOf(nodes gorgonia.Nodes) map[*gorgonia.Node]bool {
	return dependents(nodes, func(*gorgonia.Node) bool { return true })
}

// dependents marks the sources among nodes, which come from [under], and all that depends on one.
func dependents(nodes gorgonia.Nodes, isSource func(*gorgonia.Node) bool) map[*gorgonia.Node]bool {
	marked := map[*gorgonia.Node]bool{}
	for _, n := range nodes {
		marked[n] = isSource(n) || slices.ContainsFunc(children(n), func(kid *gorgonia.Node) bool { return marked[kid] })
	}
	return marked
}

// descend follows first operands through the named ops, and returns the node under them, or nil if the ops differ.
func descend(n *gorgonia.Node, ops ...string) *gorgonia.Node {
	for _, op := range ops {
		if opName(n) != op {
			return nil
		}
		n = children(n)[0]
	}
	return n
}
