package hvp

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
)

// Gorgonia returns an old node for a new one that hashes alike, and some of its hashes leave
// settings out. The graph then shows at most that the node was asked for twice, not how.

const softmaxCure = "build one LogSoftMax of a node, and take Exp of it for the probabilities; reuse that node wherever it is needed again"

// misusedSoftmax reports whether the product n can only be meant for a SoftMax and a LogSoftMax that have merged:
// p ⊙ p, p ⊙ (p − q), or a cross-entropy, data ⊙ p, on probabilities where their logarithms belong.
func misusedSoftmax(n *gorgonia.Node) bool {
	kids := children(n)
	for i, p := range kids {
		other := kids[1-i]
		if opName(p) != "softmaxOp" || timesBuilt(p) <= timesBuilt(children(p)[0]) {
			continue
		}
		isDifference := opName(other) == "-" && slices.Contains(children(other), p)
		if other == p || isDifference || len(children(other)) == 0 && !other.IsScalar() && !opFlag(p, "isLog") {
			return true
		}
	}
	return false
}

// warningsOf describes the nodes under the results that may each stand for two different ones, or that Gorgonia computes wrongly.
func warningsOf(results ...*gorgonia.Node) (warnings []string) {
	for _, n := range under(results...) {
		kids := children(n)
		isRepeat := len(kids) > 0 && timesBuilt(n) > timesBuilt(kids[0])
		switch name := opName(n); {
		case name == "softmaxOp" && isRepeat:
			warnings = append(warnings, fmt.Sprintf("node %q was built twice; if once by SoftMax and once by LogSoftMax, Gorgonia has kept only the first; %s", n.Name(), softmaxCure))
		case isWrongInGorgonia(n):
			warnings = append(warnings, fmt.Sprintf("hvp computes node %q rightly, but Gorgonia's machine doesn't at shape %v; evaluate this graph with hvp.CompileFunc", n.Name(), kids[0].Shape()))
		case name == "dropoutOp" && isRepeat:
			warnings = append(warnings, fmt.Sprintf("node %q was built twice, and Gorgonia merges the Dropouts of one node, so both have the first one's mask; if two were meant, put a Reshape to the same shape before the second", n.Name()))
		case name == "sliceOp" && isRepeat && kids[0].Shape()[opInt(n, "along")] > 256:
			warnings = append(warnings, fmt.Sprintf("node %q was built twice, and Gorgonia merges slices whose bounds are a multiple of 256 apart; if two were meant, Reshape so that they are rows", n.Name()))
		case name == "constantTensor" && len(uses(n)) > 1 && isPrintedInPart(n.Value()) && !strings.HasPrefix(n.Name(), "nn."):
			warnings = append(warnings, fmt.Sprintf("constant %q is used more than once, and Gorgonia merges constants whose first and last elements agree; if two were meant, make them input nodes with names of their own", n.Name()))
		}
	}
	return warnings
}

// isPrintedInPart reports whether the text that Gorgonia hashes for a constant leaves elements out.
func isPrintedInPart(value gorgonia.Value) bool {
	text := fmt.Sprintf("%v", value)
	return strings.Contains(text, "...") || strings.Contains(text, "⋮") || strings.Contains(text, "\n.\n")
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
