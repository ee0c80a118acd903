package hvp

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

// Gorgonia returns an old node for a new one that hashes alike, and some of its hashes leave settings out.
// The graph then shows that the node was asked for twice, but not how. So such a repeat is refused.

// Distinct returns a node with x's value, on which Gorgonia builds new nodes where it would return those
// built on x before. Use it for a second Dropout, softmax or slice of one node, and on each random node as you make it.
func Distinct(x *gorgonia.Node) (distinct *gorgonia.Node, err error) {
	defer catch(&err)
	if x == nil {
		return nil, errors.New("hvp: the node given to Distinct is nil; check the error of the call that built it")
	}
	if opName(x) == "randomOp" && !hasName(x) {
		gorgonia.WithName(fmt.Sprint("random node ", x.ID()))(x)
	}
	return merging.Apart(x, new(int))
}

// Repeated says that a repeat of n is meant, and returns n: n was built twice alike, or is a large constant that is used twice,
// or is an input that a batch function leaves as it is at times. Mark a constant before its first use.
func Repeated(n *gorgonia.Node) *gorgonia.Node {
	if n != nil {
		merging.MarkRepeated(n)
	}
	return n
}

// checkMerged refuses a result with a node that may stand for two different ones.
func (l *lowering) checkMerged(result *gorgonia.Node) error {
	nodes := under(result)
	for _, n := range nodes {
		if opName(n) == "dropoutOp" && l.inference {
			continue // It drops nothing, whatever its rate.
		}
		cause := mergedLeaf(n, result)
		if mistaken := mistakenFor(n); mistaken != "" && timesBuilt(n) > 1 && !isInNetAppliedTwice(n, result) {
			cause = "was built twice, and Gorgonia merges " + mistaken
		}
		if cause != "" && !merging.IsRepeated(n) && !isFromGrad(n) {
			return fmt.Errorf("%s %s; if the repeat is meant, say so with hvp.Repeated(node)", describe(n), cause)
		}
	}
	return nil
}

// mergedLeaf gives the cause and the cure if n is an input, a weight, a random node or a constant that shows signs of a merge.
func mergedLeaf(n, result *gorgonia.Node) string {
	isTwin := func(other *gorgonia.Node) bool { return other != n && other.Hashcode() == n.Hashcode() }
	isRepeat := func(user *gorgonia.Node) bool { return timesBuilt(user) > 1 }
	switch name := opName(n); {
	case name == "constantTensor" && isUsedTwice(n) && isPrintedInPart(n.Value()):
		return "is used twice, and Gorgonia merges large constants whose first and last elements agree; " +
			"make each an input with a name of its own: gorgonia.NodeFromAny(g, value, gorgonia.WithName(name))"
	case merging.IsFilled(n) && timesAdded(n) > 1 && timesAdded(n) <= timesBuilt(result):
		// All of the result was built again, and its input gets new values.
	case name == "" && timesAdded(n) > 1:
		return "was made twice, and Gorgonia merges nodes of one name and shape; give each a name of its own with gorgonia.WithName"
	case name == "randomOp" && timesAdded(n) > 1:
		return "was made twice, and Gorgonia merges random nodes of one shape; pass each to hvp.Distinct as you make it, and use the result"
	case (name == "" || name == "randomOp") && slices.ContainsFunc(readers(n), isRepeat) && slices.ContainsFunc(n.Graph().AllNodes(), isTwin):
		return "was named after it was made, so Gorgonia merges what is built on it with what is built on another of its shape; " +
			"pass each to hvp.Distinct, and use the result"
	}
	return ""
}

// mistakenFor says which other op Gorgonia can't tell from n's, and gives the cure. It returns "" if there is none.
func mistakenFor(n *gorgonia.Node) string {
	const cure = "; if two were meant, build the second on hvp.Distinct(x)"
	switch opName(n) {
	case "softmaxOp":
		return "the SoftMax and the LogSoftMax of one node; build one LogSoftMax, take Exp of it for the probabilities, and reuse those nodes"
	case "dropoutOp":
		return "the Dropouts of one node, which get the first one's rate and mask" + cure
	case "sparsemaxOp":
		return "the Sparsemaxes of one node along any axes" + cure
	case "sliceOp":
		if opSlice(n) == nil {
			break
		}
		length := children(n)[0].Shape()[opInt(n, "along")]
		if start, end, _, _ := tensor.SliceDetails(opSlice(n), length); start >= 256 || end+256 <= length {
			return "slices whose bounds are a multiple of 256 apart" + cure
		}
	case "im2colOp":
		if hidesDilation(n, 2, "h", "H") || hidesDilation(n, 3, "w", "W") {
			return "the patches of convolutions that differ only in their dilation" + cure
		}
	}
	return ""
}

// hidesDilation reports whether a dilation next to that of the Im2Col n gives as many patches along an axis of its images.
func hidesDilation(n *gorgonia.Node, axis int, kernel, side string) bool {
	gaps, dilation, stride := opInt(n, kernel)-1, opInt(n, "dilation"+side), opInt(n, "stride"+side)
	spare := (children(n)[0].Shape()[axis] + 2*opInt(n, "pad"+side) - dilation*gaps - 1) % stride
	return gaps > 0 && (spare >= gaps || dilation > 1 && spare+gaps < stride)
}

// isInNetAppliedTwice reports whether n was built again only because the same code ran again, as for two losses:
// what comes before it and after it was built as often, and the result uses just one of the copies.
func isInNetAppliedTwice(n, result *gorgonia.Node) bool {
	before := children(n)[0]
	for opName(before) == "sliceOp" || opName(before) == "reshapeOp" {
		before = children(before)[0]
	}
	times := timesBuilt(n)
	isRarer := func(other *gorgonia.Node) bool { return timesBuilt(other) < times }
	isDropout := opName(n) == "dropoutOp"
	// A Dropout that drops nothing was meant for sampling, and may have swallowed the one for training.
	if slices.ContainsFunc(readers(n), isRarer) || isDropout && opFloat(n, "probability") == 0 {
		return false
	}
	if isRarer(before) {
		// A net may start with a Dropout, which its first weights then follow.
		hasWeights := func(user *gorgonia.Node) bool { return slices.ContainsFunc(children(user), (*gorgonia.Node).IsVar) }
		return isDropout && slices.ContainsFunc(readers(n), hasWeights) && !joinsCopies(result, n)
	}
	if isDropout {
		// A mask that the terms of a sum share leaves the sum's mean as it is.
		return !slices.ContainsFunc(termsOf(result), func(term *gorgonia.Node) bool { return joinsCopies(term, n) })
	}
	return !joinsCopies(result, n)
}

// termsOf takes a scalar sum apart.
func termsOf(n *gorgonia.Node) (terms gorgonia.Nodes) {
	if !n.IsScalar() || !slices.Contains([]string{"+", "-", "neg"}, opName(n)) {
		return gorgonia.Nodes{n}
	}
	for _, kid := range children(n) {
		terms = append(terms, termsOf(kid)...)
	}
	return terms
}

// joinsCopies reports whether result takes more than one value from the nodes that were built again with n.
func joinsCopies(result, n *gorgonia.Node) bool {
	nodes, exits := under(result), 0
	after := dependents(nodes, func(other *gorgonia.Node) bool { return other == n })
	for _, user := range nodes {
		for _, kid := range children(user) {
			if after[kid] && opName(user) != "sizeOp" && timesBuilt(kid) > 1 && timesBuilt(user) == 1 {
				exits++
			}
		}
	}
	return exits > 1
}

// readers lists, once each, the nodes of the model that take n's value.
func readers(n *gorgonia.Node) (nodes gorgonia.Nodes) {
	for _, user := range uses(n) {
		if name := opName(user); name != "sizeOp" && name != "readOp" && !isFromGrad(user) && !slices.Contains(nodes, user) {
			nodes = append(nodes, user)
		}
	}
	return nodes
}

// isUsedTwice reports whether two ops were built on the constant n. Its complement, 1 − n, doesn't count: BinaryXent and masks take both.
func isUsedTwice(n *gorgonia.Node) bool {
	count, complements := 0, 0
	for _, user := range readers(n) {
		count += timesBuilt(user)
		if opName(user) == "-" && isOne(children(user)[0]) {
			complements += timesBuilt(user)
		}
	}
	// No mask is the same everywhere, so these are the labels of several cross-entropies.
	if t, isDense := n.Value().(*tensor.Dense); isDense && count == 2*complements && isAll(t, element(t, 0)) {
		return false
	}
	return count-min(complements, 1) > 1
}

// isPrintedInPart reports whether the text that Gorgonia hashes for a constant leaves elements out.
func isPrintedInPart(value gorgonia.Value) bool {
	text := fmt.Sprintf("%v", value)
	return strings.Contains(text, "...") || strings.Contains(text, "⋮") || strings.Contains(text, "\n.\n")
}

// describe names a node in a message. Gorgonia calls a constant by its elements, and has no name for other leaves.
func describe(n *gorgonia.Node) string {
	if len(children(n)) == 0 && (!hasName(n) || n.Name() == fmt.Sprint(n.Value())) {
		return fmt.Sprintf("a node of shape %v without a name", n.Shape())
	}
	return fmt.Sprintf("node %q of shape %v", n.Name(), n.Shape())
}
