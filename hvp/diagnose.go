package hvp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// Unused returns the parameters from which no derivative reaches the loss, in the order of z.
// Their gradient is always zero. That is allowed, but often a mistake.
func (g *Game) Unused() gorgonia.Nodes {
	l := g.program.lowering
	differentiated := l.tape.Differentiated(g.program.values...)
	var unused gorgonia.Nodes
	for _, v := range g.program.params {
		if !differentiated[v.value] {
			unused = append(unused, v.node)
		}
	}
	return unused
}

// Diagnose says why the last gradient, or a product after it, was not finite: it names the first node
// at fault, and the cure. It returns "" if it finds none. It is slow, and products need a new gradient after it.
func (g *players) Diagnose() string {
	p, l := g.program, g.program.lowering
	if !g.hasRun {
		return ""
	}
	g.current = false
	defer p.failure()
	values := map[*gorgonia.Node][]float64{}
	needed, differentiated := l.tape.Needed(p.values...), l.tape.Differentiated(p.values...)
	isSpoilt := func(n *gorgonia.Node) bool {
		return slices.ContainsFunc(values[n], func(x float64) bool { return math.IsNaN(x - x) })
	}
	infinite := ""
	for _, n := range under(p.results...) {
		o, isLowered := l.done[n]
		// Some nodes that are not finite are harmless, since their lowering never computes them.
		if isLowered && needed[o.value] {
			values[n] = p.compiled.Probe(&l.tape, o.value)
		}
		kids := children(n)
		if isRoot(n) && values[n] != nil && (differentiated[o.value] || len(l.targets) > 0) && slices.Contains(values[kids[0]], 0) {
			return fmt.Sprintf("op %s of node %q takes a root at 0, where its slope is infinite, as the norm of a zero vector does; "+
				"add a small constant under the root, as in Sqrt(Sum(Square(x)) + 1e-12), or use the squared norm", opName(n), n.Name())
		}
		switch {
		case !isSpoilt(n) || slices.ContainsFunc(kids, isSpoilt):
		case len(kids) == 0 && !slices.ContainsFunc(values[n], math.IsNaN):
			// A mask may rightly hold −Inf, so this is the cause only if there is no other.
			infinite = cmp.Or(infinite, explainNotFinite(n, values))
		default:
			return explainNotFinite(n, values)
		}
	}
	return infinite
}

// isRoot reports whether n is a square root, or a power that is one of Norm's.
func isRoot(n *gorgonia.Node) bool {
	if opName(n) != "^" {
		return opName(n) == "sqrt"
	}
	exponent, isConstant := constantOf(children(n)[1])
	return isConstant && exponent > 0 && exponent < 1
}

// explainNotFinite describes a node that is not finite, though its operands are.
func explainNotFinite(n *gorgonia.Node, values map[*gorgonia.Node][]float64) string {
	kids := children(n)
	if len(kids) == 0 {
		return fmt.Sprintf("node %q holds a NaN or an infinity; give it finite values", n.Name())
	}
	cause := "overflows; scale its operands down, or lower the rate if you set one"
	switch name := opName(n); {
	case name == "ln" || name == "log2" || name == "log1p":
		cause = "takes the logarithm of 0 or of a negative number; work on logits with Softplus or LogSoftMax, or add a small constant"
	case (name == "÷" || name == "inv" || name == "invSqrt") && slices.Contains(values[kids[len(kids)-1]], 0):
		cause = "divides by 0; add a small constant to the divisor"
	case (name == "sqrt" || name == "invSqrt" || name == "^") && slices.ContainsFunc(values[kids[0]], func(x float64) bool { return x <= 0 }):
		cause = "takes a root or a power of a number that isn't positive; keep its operand above 0"
	}
	return fmt.Sprintf("op %s of node %q %s", opName(n), n.Name(), cause)
}
