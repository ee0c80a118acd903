package hvp

import (
	"fmt"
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

// mergeWarnings describes the nodes under result that may each stand for two different ones.
func mergeWarnings(result *gorgonia.Node) (warnings []string) {
	for _, n := range under(result) {
		kids := children(n)
		isRepeat := len(kids) > 0 && timesBuilt(n) > timesBuilt(kids[0])
		switch name := opName(n); {
		case name == "softmaxOp" && isRepeat:
			warnings = append(warnings, fmt.Sprintf("node %q was built twice; if once by SoftMax and once by LogSoftMax, Gorgonia has kept only the first; %s", n.Name(), softmaxCure))
		case name == "sliceOp" && isRepeat && kids[0].Shape()[opInt(n, "along")] > 256:
			warnings = append(warnings, fmt.Sprintf("node %q was built twice, and Gorgonia merges slices whose bounds are a multiple of 256 apart; if two were meant, Reshape so that they are rows", n.Name()))
		case name == "constantTensor" && timesUsed(n) > 1 && isPrintedInPart(n.Value()) && !strings.HasPrefix(n.Name(), "nn."):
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
