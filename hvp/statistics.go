package hvp

import (
	"errors"
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

// Statistics returns the running mean and then the running variance of each BatchNorm layer under the nodes, which may be nil.
// They are the layers' own tensors: if you save the weights with code of your own, save these too, and copy them back in.
func Statistics(nodes ...*gorgonia.Node) (tensors []*tensor.Dense) {
	for _, n := range under(slices.DeleteFunc(slices.Clone(nodes), func(n *gorgonia.Node) bool { return n == nil })...) {
		if opName(n) != "BatchNormOp" {
			continue
		}
		// The applications of one of nn's layers share their statistics.
		if r := runningOf(n); !slices.ContainsFunc(tensors, func(t *tensor.Dense) bool { return t.Uintptr() == r[0].Uintptr() }) {
			r.start()
			tensors = append(tensors, r[:]...)
		}
	}
	return tensors
}

// running is a BatchNorm op's own running mean and variance.
type running [2]*tensor.Dense

func runningOf(n *gorgonia.Node) running {
	mean, variance := n.Op().(*gorgonia.BatchNormOp).Stats()
	return running{mean.(*tensor.Dense), variance.(*tensor.Dense)}
}

// isBlank reports whether r is as Gorgonia makes it, before a machine starts it.
func (r running) isBlank() bool { return isAll(r[0], 0) && isAll(r[1], 0) }

func (r running) isMeasured() bool { return !isAll(r[0], 0) || !isAll(r[1], 0) && !isAll(r[1], 1) }

// start gives blank statistics the mean 0 and the variance 1, as Gorgonia's machine does.
func (r running) start() {
	if r.isBlank() {
		for channel := range r[1].Size() {
			setElement(r[1], channel, 1)
		}
	}
}

// update moves r toward a batch's mean and variance, of which momentum is the weight.
func (r running) update(batch [2][]float64, unbias, momentum float64) {
	r.start()
	for which, factor := range [2]float64{1, unbias} {
		for channel, measured := range batch[which] {
			if old := element(r[which], channel); !math.IsNaN(measured - measured) {
				setElement(r[which], channel, old+momentum*(factor*measured-old))
			}
		}
	}
}

// readRunning writes the mean, or for 1 the variance, that the BatchNorm n infers with.
func readRunning(dst []float64, n *gorgonia.Node, which int) error {
	r := runningOf(n)
	if !r.isMeasured() {
		// A gorgonia.BatchNorm that was never trained may be a second application of a layer, with the same scale.
		scale := scaleOf(n)
		var twins []running
		for _, other := range n.Graph().AllNodes() {
			if scale != nil && opName(other) == "BatchNormOp" && scaleOf(other) == scale && runningOf(other).isMeasured() {
				twins = append(twins, runningOf(other))
			}
		}
		// Gorgonia's scales may start at random, but nn's start at 1.
		mayBeTrained := r.isBlank() || opName(children(n)[0]) == merging.OpName
		switch {
		case len(twins) == 1:
			r = twins[0]
		case len(twins) > 1 || mayBeTrained && scale != nil && isUneven(scale):
			return opError(n, errors.New("has no running statistics for its weights; train it, or load the statistics with the weights "+
				"(Stepper.Restore, or the tensors of hvp.Statistics), or pass hvp.Training() to standardise by the batch"))
		default:
			copy(dst, slices.Repeat([]float64{float64(which)}, len(dst)))
			return nil
		}
	}
	for channel := range dst {
		dst[channel] = element(r[which], channel)
	}
	return nil
}

// scaleOf returns the leaf that gorgonia.BatchNorm multiplies its op n by, or nil if the scale is computed.
func scaleOf(n *gorgonia.Node) *gorgonia.Node {
	for _, user := range readers(n) {
		scale := children(user)[0]
		for opName(scale) == "repeatOp" || opName(scale) == "reshapeOp" {
			scale = children(scale)[0]
		}
		if opName(user) == "⊙" && scale.IsVar() {
			return scale
		}
	}
	return nil
}

// isUneven reports whether a scale has moved from a start that is the same for all channels.
func isUneven(scale *gorgonia.Node) bool {
	t, isDense := scale.Value().(*tensor.Dense)
	return isDense && !isAll(t, element(t, 0))
}

func isAll(t *tensor.Dense, x float64) bool {
	for i := range t.Size() {
		if element(t, i) != x {
			return false
		}
	}
	return true
}

func element(t *tensor.Dense, i int) float64 {
	if t.Dtype() == tensor.Float32 {
		return float64(t.GetF32(i))
	}
	return t.GetF64(i)
}

func setElement(t *tensor.Dense, i int, x float64) {
	if t.Dtype() == tensor.Float32 {
		t.SetF32(i, float32(x))
	} else {
		t.SetF64(i, x)
	}
}
