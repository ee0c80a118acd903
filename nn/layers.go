package nn

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

func (a Activation) add(_ *weights, in []int) ([]int, function, error) {
	if a != "" && !slices.Contains(activations(), a) {
		return nil, nil, fmt.Errorf("choose one of %v", activations())
	}
	return in, a.apply, nil
}

// Dense is a linear layer with a bias. It flattens its samples first.
type Dense struct{ Units int }

func (d Dense) add(w *weights, in []int) ([]int, function, error) {
	matrix, bias, err := w.draw(sizeOf(in), d.Units, 1)
	if err != nil {
		return nil, nil, err
	}
	l := w.add(matrix, []int{sizeOf(in), d.Units}, bias, 2)
	return []int{d.Units}, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		product, err := gorgonia.Mul(reshaped(x, batchOf(x, sizeOf(in))...), l.weights)
		if err != nil {
			return nil, err
		}
		return l.biased(product)
	}, nil
}

// Reshape gives each sample another shape of the same size.
type Reshape []int

func (r Reshape) add(_ *weights, in []int) ([]int, function, error) {
	if slices.ContainsFunc(r, isNotPositive) || sizeOf(r) != sizeOf(in) {
		return nil, nil, fmt.Errorf("give positive lengths whose product is %d", sizeOf(in))
	}
	out := slices.Clone(r)
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) { return reshaped(x, batchOf(x, out...)...), nil }, nil
}

// Embedding turns each index, from 0 to below Count, into Width numbers. It must be
// the first layer, and the net's input is then a node of Int. For one index a sample, give the net the shape nil.
type Embedding struct{ Count, Width int }

func (e Embedding) add(w *weights, in []int) ([]int, function, error) {
	if e.Count < 1 || w.layers > 0 {
		return nil, nil, errors.New("give it a positive count, and make it the first layer")
	}
	table, _, err := w.draw(e.Count, e.Width, 1)
	if err != nil {
		return nil, nil, err
	}
	l, out := w.add(table, []int{e.Count, e.Width}, nil, 0), append(slices.Clone(in), e.Width)
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		rows := gorgonia.Must(gorgonia.ByIndices(l.weights, reshaped(x, x.Shape().TotalSize()), 0))
		return reshaped(rows, batchOf(x, out...)...), nil
	}, nil
}

// Dropout sets each element to zero with the probability Rate, and scales up the others.
// Each call of Apply has masks of its own. Only hvp can run it in training.
type Dropout struct{ Rate float64 }

func (d Dropout) add(_ *weights, in []int) ([]int, function, error) {
	if !(d.Rate >= 0 && d.Rate < 1) {
		return nil, nil, errors.New("give a rate from 0 to below 1")
	}
	return in, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		return gorgonia.Dropout(gorgonia.Must(merging.Apart(x, new(int))), d.Rate)
	}, nil
}

const (
	// normEpsilon is added to a variance before its root is taken.
	normEpsilon = 1e-5
	// normMomentum is the weight of a batch in the running statistics.
	normMomentum = 0.1
)

// addNorm makes a scale of 1 and a bias of 0 for each channel.
func (w *weights) addNorm(in []int) (layer, error) {
	if len(in) < 1 || len(in) > 3 {
		return layer{}, errors.New("it takes features, or channels with one or two more axes")
	}
	return w.add(slices.Repeat([]float64{1}, in[0]), perChannel(in[0], len(in)+1), make([]float64, in[0]), len(in)+1), nil
}

// BatchNorm standardises each feature or channel over the batch, and then scales and shifts it. The layer has one running
// mean and variance, whatever it is applied to. They start at 0 and 1, and inference uses them in the place of the batch's.
type BatchNorm struct{}

func (BatchNorm) add(w *weights, in []int) ([]int, function, error) {
	l, err := w.addNorm(in)
	if err != nil {
		return nil, nil, err
	}
	mean, variance := tensor.New(tensor.Of(w.dtype), tensor.WithShape(in[0])), tensor.Ones(w.dtype, in[0])
	return in, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		y, _, _, op, err := gorgonia.BatchNorm(gorgonia.Must(merging.Apart(x, l.weights.Name())), l.weights, l.bias, normMomentum, normEpsilon)
		if err != nil {
			return nil, err
		}
		// Each application needs an op of its own for Gorgonia's gradient, so the ops share only these tensors' memory.
		ownMean, ownVariance := op.Stats()
		*ownMean.(*tensor.Dense), *ownVariance.(*tensor.Dense) = *mean.ShallowClone(), *variance.ShallowClone()
		return y, nil
	}, nil
}

// GroupNorm standardises each sample within Groups groups of its channels, and then scales and shifts
// each channel. One group makes it a layer normalisation.
type GroupNorm struct{ Groups int }

func (n GroupNorm) add(w *weights, in []int) ([]int, function, error) {
	if n.Groups < 1 || len(in) > 0 && in[0]%n.Groups != 0 {
		return nil, nil, errors.New("give a number of groups that divides that of the channels")
	}
	l, err := w.addNorm(in)
	// It is written in plain ops, since gorgonia.GroupNorm is wrong on Gorgonia's machine for large groups.
	return in, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		must, within := gorgonia.Must, []byte{2}
		mean := func(v *gorgonia.Node) *gorgonia.Node {
			return reshaped(must(gorgonia.Mean(v, 2)), batchOf(x, n.Groups, 1)...)
		}
		groups := reshaped(x, batchOf(x, n.Groups, sizeOf(in)/n.Groups)...)
		centred := must(gorgonia.BroadcastSub(groups, mean(groups), nil, within))
		variance := must(gorgonia.Add(mean(must(gorgonia.HadamardProd(centred, centred))), constant(w.dtype, normEpsilon)))
		y := must(gorgonia.BroadcastHadamardProd(centred, must(gorgonia.Inverse(must(gorgonia.Sqrt(variance)))), nil, within))
		y = must(gorgonia.BroadcastHadamardProd(reshaped(y, x.Shape()...), l.weights, nil, allButChannels(x)))
		return l.biased(y)
	}, err
}
