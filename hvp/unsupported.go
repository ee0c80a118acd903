package hvp

import (
	"errors"
	"hash/fnv"
	"slices"

	"gorgonia.org/gorgonia"
)

// unsupported says why n's op is refused under any options, or returns nil.
// Either it is no function of its operands, or Gorgonia has built another
// function than the one that was asked for.
func unsupported(n *gorgonia.Node) error {
	kids := children(n)
	for _, kid := range kids {
		if wasRecycled(kid, n) {
			return errors.New("has lost an operand: gorgonia.Log discards a node 1+a or 1−a even if other nodes use it; call Log1p instead")
		}
	}
	switch name := opName(n); {
	case name == "avgPoolOp":
		return errors.New("is wrong in Gorgonia, which divides by the image's width and not by the window's size; use nn.AveragePool, or pool with Reshape and Mean")
	case slices.Contains([]string{"maxPoolDiffOp", "avgPoolDiffOp", "groupNormDiffOp", "batchnormDiffOp", "dropoutDiffOp"}, name):
		return errors.New("reads what another op noted on Gorgonia's machine; take the gradient of pooling, normalisation and dropout with hvp.Gradient")
	case name == "softmaxDiffOp" && opInt(n, "axis") == -1 && n.IsColVec():
		return errors.New("is wrong in Gorgonia, which takes a column's softmax and its gradient along different axes; give SoftMax the axis 0")
	case name == "ln" && isGorgoniasLogSumExp(kids[0]):
		return errors.New("comes from gorgonia.LogSumExp, which is wrong: it adds the maximum inside the logarithm; write Log(Sum(Exp(x), axis)), which hvp computes without overflow")
	case name == "⊙" && kids[0] == kids[1] && opName(kids[0]) == "softmaxOp" && opFlag(kids[0], "isLog"):
		return errors.New("multiplies log p by itself, since gorgonia.Log turns a SoftMax node into its logarithm in place; take p as Exp(LogSoftMax(x)), or call Square if that is meant")
	}
	return nil
}

// isGorgoniasLogSumExp recognises Σ exp(x − max) + max.
func isGorgoniasLogSumExp(n *gorgonia.Node) bool {
	difference := descend(n, "+", "sumOp", "exp")
	if difference == nil || opName(difference) != "-" {
		return false
	}
	x, top := children(difference)[0], children(difference)[1]
	return top == children(n)[1] && descend(top, "maxOp") == x
}

// wasRecycled reports whether Gorgonia has returned an operand of n to its
// pool of nodes, where it is blank or has become some later node.
func wasRecycled(kid, n *gorgonia.Node) bool {
	if kid.Type() == nil {
		return true
	}
	if kid.Graph() == n.Graph() && kid.ID() < n.ID() {
		return false
	}
	// A node keeps the hash of the operands that it was built from.
	now := fnv.New32a()
	n.WriteHash(now)
	return now.Sum32() != n.Hashcode()
}
