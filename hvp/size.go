package hvp

import (
	"fmt"

	"github.com/pbnjay/memory"
	"gorgonia.org/gorgonia"
)

// checkSizes refuses a graph that can't fit in this machine's memory. Go has no way back from running out of that.
func checkSizes(nodes gorgonia.Nodes) error {
	// An element of the largest node needs an index, a buffer, its value and its derivatives all at once.
	const bytesAtOnce = 32
	available, total := float64(memory.TotalMemory()), 0.0
	for _, n := range nodes {
		if n.Type() == nil {
			continue // Its user is refused, with the cause.
		}
		// In floating point the product can't wrap around.
		size := 1.0
		for _, length := range n.Shape() {
			size *= float64(length)
		}
		switch name := opName(n); {
		case name == "reshapeOp" || name == "repeatOp":
			continue
		case name == "maxPoolOp":
			size *= float64(opInt(n, "h")) * float64(opInt(n, "w"))
		// A convolution never forms its patches, but lists those of one channel of one sample.
		case name == "im2colOp" && afterReshape(n, "A × B") != nil:
			size /= planes(children(n)[0])
		case name == "A × B" && afterReshape(n, "col2imOp") != nil:
			size /= planes(afterReshape(n, "col2imOp"))
		}
		if total += size * float64(n.Dtype().Size()); available > 0 && max(total, size*bytesAtOnce) > available {
			return fmt.Errorf("%s takes the graph to about %.3g GB, and this machine has %.3g GB; check its shape, or use a smaller batch or smaller layers",
				describe(n), max(total, size*bytesAtOnce)/1e9, available/1e9)
		}
	}
	return nil
}

// planes returns the samples times the channels of images.
func planes(images *gorgonia.Node) float64 {
	return float64(images.Shape()[0]) * float64(images.Shape()[1])
}

// afterReshape returns a node that applies the named op to a reshape of n, or nil.
func afterReshape(n *gorgonia.Node, op string) *gorgonia.Node {
	for _, reshape := range readers(n) {
		for _, user := range uses(reshape) {
			if opName(user) == op {
				return user
			}
		}
	}
	return nil
}
