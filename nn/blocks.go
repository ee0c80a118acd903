package nn

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
)

// Residual adds what its Layers make of a sample to the sample itself, or to what the Shortcut's layers make of it.
type Residual struct{ Layers, Shortcut []Layer }

func (r Residual) add(w *weights, in []int) ([]int, function, error) {
	out, branch, err := w.addAll(r.Layers, in, "its Layers")
	if err != nil {
		return nil, nil, err
	}
	kept, shortcut, err := w.addAll(r.Shortcut, in, "its Shortcut")
	if err != nil {
		return nil, nil, err
	}
	if !slices.Equal(out, kept) {
		return nil, nil, fmt.Errorf("its Layers give the shape %v, and its Shortcut %v; give it a Shortcut that makes them agree", out, kept)
	}
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		return gorgonia.Add(shortcut.apply(x), branch.apply(x))
	}, nil
}

// SpectralNorm divides the weights of a [Dense], a [Conv] or a [ConvTranspose] by their largest singular value (Miyato et al., 2018).
// A filter counts as a matrix with a row for each index of its first axis.
//
// It keeps no state between steps. Gram iteration (Delattre et al., 2023) bounds the value from above, within a factor
// of the rank to the power 1/128, so the matrix that is applied never has a norm above 1.
type SpectralNorm struct{ Layer Layer }

func (s SpectralNorm) add(w *weights, in []int) ([]int, function, error) {
	switch s.Layer.(type) {
	case Dense, Conv, ConvTranspose:
		w.normalises = true
		defer func() { w.normalises = false }()
		return s.Layer.add(w, in)
	}
	return nil, nil, errors.New("give it a Dense, a Conv or a ConvTranspose")
}

// overSpectralNorm squares the Gram matrix again and again, which leaves only its first eigenvector.
func overSpectralNorm(weights *gorgonia.Node) *gorgonia.Node {
	const squarings, guard = 5, 1e-30
	must, rows := gorgonia.Must, weights.Shape()[0]
	matrix := reshaped(weights, rows, weights.Shape().TotalSize()/rows)
	size := func(m *gorgonia.Node) *gorgonia.Node {
		return must(gorgonia.Sqrt(must(gorgonia.Add(must(gorgonia.Sum(must(gorgonia.Square(m)))), constant(m.Dtype(), guard)))))
	}
	if min(rows, matrix.Shape()[1]) == 1 {
		return must(gorgonia.Div(weights, size(matrix)))
	}
	left, right := matrix, must(gorgonia.Transpose(matrix))
	if rows > matrix.Shape()[1] {
		left, right = right, left
	}
	gram, sizes := must(gorgonia.Mul(left, right)), gorgonia.Nodes{}
	for range squarings {
		sizes = append(sizes, size(gram))
		gram = must(gorgonia.Div(gram, sizes[len(sizes)-1]))
		gram = must(gorgonia.Mul(gram, gram))
	}
	norm := must(gorgonia.Sqrt(size(gram)))
	for _, s := range slices.Backward(sizes) {
		norm = must(gorgonia.Sqrt(must(gorgonia.Mul(s, norm))))
	}
	return must(gorgonia.Div(weights, norm))
}

// Conditioned adds a learned linear function of the condition to each feature or channel. The condition
// has Width numbers for each sample, such as a class in one-hot form, and comes from [Sequential.ApplyGiven].
type Conditioned struct{ Width int }

func (c Conditioned) add(w *weights, in []int) ([]int, function, error) {
	if len(in) < 1 || len(in) > 3 {
		return nil, nil, errors.New("it takes features, or channels with one or two more axes")
	}
	embed, err := w.addEmbedding(c.Width, in[0])
	return in, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		if len(in) == 1 {
			return gorgonia.Add(x, embed())
		}
		shape := perChannel(in[0], x.Dims())
		return gorgonia.BroadcastAdd(x, reshaped(embed(), batchOf(x, shape[1:]...)...), nil, allButChannels(x)[1:])
	}, err
}

// Projection ends a conditional discriminator (Miyato and Koyama, 2018). It is a [Dense] layer of one unit
// whose weights depend linearly on the condition, which is as for [Conditioned].
type Projection struct{ Width int }

func (p Projection) add(w *weights, in []int) ([]int, function, error) {
	out, shared, err := Dense{Units: 1}.add(w, in)
	if err != nil {
		return nil, nil, err
	}
	embed, err := w.addEmbedding(p.Width, sizeOf(in))
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		must := gorgonia.Must
		products := must(gorgonia.HadamardProd(reshaped(x, batchOf(x, sizeOf(in))...), embed()))
		return gorgonia.Add(must(shared(x)), reshaped(must(gorgonia.Sum(products, 1)), batchOf(x, 1)...))
	}, err
}

// addEmbedding makes a matrix, and returns what multiplies the condition by it.
func (w *weights) addEmbedding(width, out int) (func() *gorgonia.Node, error) {
	if width < 1 || w.conditionWidth > 0 && width != w.conditionWidth {
		return nil, errors.New("give it a positive width, the same as every other layer that takes the condition")
	}
	matrix, _, err := w.draw(width, out, 1)
	if err != nil {
		return nil, err
	}
	l := w.add(matrix, []int{width, out}, nil, 0)
	w.conditionWidth = width
	return func() *gorgonia.Node { return gorgonia.Must(gorgonia.Mul(w.condition, l.weights)) }, nil
}

// Custom is a layer of your own. It is called once, with the shape of a sample. It makes any weights with param,
// from their first values in row-major order, and returns the shape of an output, and the layer as a function of a batch.
type Custom func(in []int, param func(values []float64, shape ...int) *gorgonia.Node) (out []int, apply func(x *gorgonia.Node) (*gorgonia.Node, error), err error)

func (c Custom) add(w *weights, in []int) ([]int, function, error) {
	if c == nil {
		return nil, nil, errors.New("it is nil")
	}
	out, apply, err := c(slices.Clone(in), func(values []float64, shape ...int) *gorgonia.Node {
		if len(shape) == 0 || slices.ContainsFunc(shape, isNotPositive) || len(values) != sizeOf(shape) {
			panic(fmt.Sprintf("param got %d values for the shape %v; give one for each element", len(values), shape))
		}
		return w.add(values, shape, nil, 0).weights
	})
	if err == nil && (apply == nil || slices.ContainsFunc(out, isNotPositive)) {
		err = errors.New("it must return a function, and a shape of positive lengths")
	}
	return out, func(x *gorgonia.Node) (*gorgonia.Node, error) {
		y, err := apply(x)
		if want := batchOf(x, out...); err == nil && !slices.Equal(y.Shape(), want) {
			err = fmt.Errorf("a Custom layer gave the shape %v, and had promised %v", y.Shape(), want)
		}
		return y, err
	}, err
}
