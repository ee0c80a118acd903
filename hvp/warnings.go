package hvp

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
)

// Warnings names the nodes that Gorgonia's own machine would get wrong.
func (g *players) Warnings() (warnings []string) {
	for _, n := range under(g.program.results...) {
		if isWrongInGorgonia(n) {
			warnings = append(warnings, fmt.Sprintf("hvp computes node %q rightly, but Gorgonia's machine doesn't at shape %v; evaluate this graph with hvp.CompileFunc", n.Name(), children(n)[0].Shape()))
		}
	}
	return warnings
}

// isWrongInGorgonia reports whether Gorgonia's value of n is wrong at the size of its operand, though it is right at others.
func isWrongInGorgonia(n *gorgonia.Node) bool {
	switch opName(n) {
	case "sumOp", "maxOp":
		// It takes the axes in order, so only a first one can have two others before it.
		first := slices.Min(append(opInts(n, "along"), math.MaxInt))
		return first >= 2 && first < children(n)[0].Dims()-1
	case "byIndicesOp":
		return opInt(n, "axis") > 0 && n.Dims() > 2
	case "GroupNormOp":
		return sizeOf(n.Shape()[1:])/opInt(n, "numGroups") >= 264
	}
	return false
}
