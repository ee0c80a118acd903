package hvp

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// Gorgonia's two ops only standardise. The scale and the bias are further nodes.

// batchStatistics is what a BatchNorm has measured in the last forward sweep.
type batchStatistics struct {
	running running
	// batch has the mean and the variance.
	batch [2][]float64
	// momentum is the weight of a new batch, and unbias takes the variance of a batch to that of the data.
	momentum, unbias float64
}

// standardised returns (x − mean)/√(variance + ε) along the block's middle axis. The two functions give those, from x and from the centred x.
func (l *lowering) standardised(x tape.Value, block tape.Block, epsilon float64, mean, variance func(tape.Value) tape.Value) tape.Value {
	b := &l.tape
	centred := b.Add(x, b.Broadcast(l.neg(mean(x)), block))
	scale := b.Apply(tape.InverseSqrt, b.Add(variance(b.Mul(centred, centred)), b.Fill(epsilon, block.Outer*block.Inner)))
	return b.Mul(centred, b.Broadcast(scale, block))
}

func (l *lowering) mean(x tape.Value, block tape.Block) tape.Value {
	return l.tape.Scale(l.tape.Sum(x, block), 1/float64(block.Count))
}

func (l *lowering) groupNorm(n *gorgonia.Node, args []operand) (operand, error) {
	x, groups := args[0], opInt(n, "numGroups")
	if len(x.shape) < 2 || groups < 1 || x.shape[1]%groups != 0 {
		return operand{}, fmt.Errorf("has %d groups for shape %v; their number must divide that of the channels, on axis 1", groups, tensor.Shape(x.shape))
	}
	block := tape.Block{Outer: groups, Count: sizeOf(x.shape[1:]) / groups, Inner: x.shape[0]}
	mean := func(v tape.Value) tape.Value { return l.mean(v, block) }
	return operand{value: l.standardised(l.stored(x, true), block, opFloat(n, "epsilon"), mean, mean), flipped: true}, nil
}

func (l *lowering) batchNorm(n *gorgonia.Node, args []operand) (operand, error) {
	x, channels := args[0], args[0].shape[1]
	block := tape.Block{Outer: channels, Count: sizeOf(x.shape) / channels, Inner: 1}
	s := &batchStatistics{runningOf(n), [2][]float64{make([]float64, channels), make([]float64, channels)}, opFloat(n, "momentum"), float64(block.Count) / float64(max(1, block.Count-1))}
	measured := func(dst []float64) func(tape.Value) tape.Value {
		return func(v tape.Value) tape.Value { return l.tape.Observe(l.mean(v, block), dst) }
	}
	mean, variance := measured(s.batch[0]), measured(s.batch[1])
	if l.isTraining(n, "training") {
		l.statistics = append(l.statistics, s)
	} else {
		running := func(which int) func(tape.Value) tape.Value {
			input := l.addFeed(channels, func(dst []float64, _, _ int) error { return readRunning(dst, n, which) })
			return func(tape.Value) tape.Value { return input }
		}
		mean, variance = running(0), running(1)
	}
	return operand{value: l.standardised(l.stored(x, true), block, opFloat(n, "epsilon"), mean, variance), flipped: true}, nil
}

// isTraining reports whether a BatchNorm or a Dropout works as in training. Without an option, in a Game it does:
// a machine that was made for sampling sets the flag on the ops that it shares with the loss.
func (l *lowering) isTraining(n *gorgonia.Node, flag string) bool {
	return !l.inference && (l.training || !l.forwardOnly || opFlag(n, flag))
}
