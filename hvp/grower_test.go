package hvp

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

type (
	node     = *gorgonia.Node
	unaryOp  = func(node) (node, error)
	binaryOp = func(a, b node) (node, error)
)

// grower builds a random graph. The same seed gives the same graph in either dtype.
type grower struct {
	rng    *rand.Rand
	graph  *gorgonia.ExprGraph
	dtype  tensor.Dtype
	leaves int
	// players holds the parameters of x and y, and pool the nodes that later ops may use again.
	players [2]gorgonia.Nodes
	pool    gorgonia.Nodes
	// layer is nil, or the samples, inputs and units of a dense layer that the graph starts from.
	layer []int
}

func newGrower(seed uint64, dtype tensor.Dtype) *grower {
	return &grower{rng: rand.New(rand.NewPCG(seed, 7)), graph: gorgonia.NewGraph(), dtype: dtype}
}

func pick[T any](g *grower, choices ...T) T { return choices[g.rng.IntN(len(choices))] }

func (g *grower) length() int { return pick(g, 1, 2, 2, 3, 3, 4, 5, 9) }

func (g *grower) shape(dims int) []int {
	shape := make([]int, dims)
	for i := range shape {
		shape[i] = g.length()
	}
	return shape
}

func (g *grower) input(shape ...int) node {
	g.leaves++
	return leaf(g.graph, g.rng, g.dtype, fmt.Sprint("leaf", g.leaves), shape...)
}

// leaf returns a new parameter or, less often, an input.
func (g *grower) leaf(shape ...int) node {
	n := g.input(shape...)
	if owner := g.rng.IntN(5) / 2; owner < 2 {
		g.players[owner] = append(g.players[owner], n)
	}
	g.pool = append(g.pool, n)
	return n
}

// operand returns a node of the given shape: one that is in use already, a product, which is stored flipped, or a leaf.
func (g *grower) operand(shape ...int) node {
	for _, i := range g.rng.Perm(len(g.pool)) {
		if n := g.pool[i]; slices.Equal(n.Shape(), shape) && g.rng.IntN(2) == 0 {
			return n
		}
	}
	if len(shape) == 2 && g.rng.IntN(2) == 0 {
		return must(gorgonia.Mul(g.input(shape[0], 2), g.leaf(2, shape[1])))
	}
	if len(shape) > 2 && g.rng.IntN(2) == 0 {
		return must(gorgonia.Reshape(g.operand(shape[0], sizeOf(shape[1:])), shape))
	}
	return g.leaf(shape...)
}

func (g *grower) constant(c float64) node { return gorgonia.NewConstant(number(g.dtype, c)) }

// useGorgoniasOne makes the graph's constant 1, if it has none yet, the one that sets off Gorgonia's rewrites of Log.
func (g *grower) useGorgoniasOne() { must(gorgonia.BinaryXent(g.input(), g.input())) }

// positive maps x into (0.5, 2.5).
func (g *grower) positive(x node) node {
	return must(gorgonia.Add(must(gorgonia.Tanh(x)), g.constant(1.5)))
}

// withDims reshapes x to a random shape with that many axes, unless it has them.
func (g *grower) withDims(x node, dims int) node {
	if x.Dims() == dims {
		return x
	}
	shape, rest := make(tensor.Shape, dims), sizeOf(x.Shape())
	for i := range dims - 1 {
		for shape[i] = 1 + g.rng.IntN(rest); rest%shape[i] != 0; shape[i]-- {
		}
		rest /= shape[i]
	}
	shape[dims-1] = rest
	return must(gorgonia.Reshape(x, shape))
}

// withAxis returns x, as a vector if it is a scalar, and one of its axes.
func (g *grower) withAxis(x node) (node, int) {
	x = g.withDims(x, max(x.Dims(), 1))
	return x, g.rng.IntN(x.Dims())
}

// pair returns x and an operand for an elementwise op with it, in either order.
func (g *grower) pair(x node) (a, b node) {
	switch g.rng.IntN(6) {
	case 0:
		b = g.constant(pick(g, -2, 0.25, 1, 3))
	case 1:
		b = g.operand()
	default:
		b = g.operand(x.Shape()...)
	}
	if g.rng.IntN(2) == 0 {
		return b, x
	}
	return x, b
}

// broadcast applies op to x and an operand that lacks some of its axes, or has them with length 1.
func (g *grower) broadcast(op func(a, b node, left, right []byte) (node, error), x node, prepare func(node) node) (node, error) {
	x, first := g.withAxis(x)
	var axes []byte
	var shape []int
	keep := g.rng.IntN(2) == 0
	for axis, d := range x.Shape() {
		if axis != first && g.rng.IntN(4) > 0 {
			shape = append(shape, d)
		} else if axes = append(axes, byte(axis)); keep {
			shape = append(shape, 1)
		}
	}
	x, small := prepare(x), prepare(g.operand(shape...))
	if g.rng.IntN(2) == 0 {
		return op(small, x, axes, nil)
	}
	return op(x, small, nil, axes)
}

func (g *grower) slice(x node) (node, error) {
	x, axis := g.withAxis(x)
	ranges := make([]tensor.Slice, axis+1)
	for i := range ranges {
		if d := x.Shape()[i]; i == axis || g.rng.IntN(3) == 0 {
			start := g.rng.IntN(d)
			step := 1 + g.rng.IntN(max((d-start)/2, 1))
			ranges[i] = gorgonia.S(start, start+step*((d-start)/step), step)
		}
	}
	return gorgonia.Slice(x, ranges...)
}

func (g *grower) element(x node) (node, error) {
	x, _ = g.withAxis(x)
	var coordinates []int
	for _, length := range x.Shape() {
		coordinates = append(coordinates, g.rng.IntN(length))
	}
	return gorgonia.At(x, coordinates...)
}

func (g *grower) concat(x node) (node, error) {
	x, axis := g.withAxis(x)
	parts := gorgonia.Nodes{x}
	for range 1 + g.rng.IntN(2) {
		shape := x.Shape()
		shape[axis] = pick(g, shape[axis], g.length())
		parts = slices.Insert(parts, g.rng.IntN(len(parts)+1), g.operand(shape...))
	}
	return gorgonia.Concat(axis, parts...)
}

func (g *grower) mul(x node) (node, error) {
	x = g.withDims(x, 1+g.rng.IntN(2))
	first, last := x.Shape()[0], x.Shape()[x.Dims()-1]
	switch g.rng.IntN(6) {
	case 0:
		return gorgonia.Mul(x, g.operand(last))
	case 1:
		return gorgonia.Mul(g.operand(first), x)
	case 2:
		return gorgonia.Mul(g.operand(g.length(), first), x)
	case 3:
		return gorgonia.Mul(g.operand(), x)
	}
	return gorgonia.Mul(x, g.operand(last, g.length()))
}

// moves returns, for each of Gorgonia's functions in the table of docs/hvp.md, a way to apply it to any node.
func (g *grower) moves() map[string]unaryOp {
	same := func(x node) node { return x }
	bounded := func(x node) node { return must(gorgonia.Tanh(x)) }
	after := func(prepare func(node) node, op unaryOp) unaryOp {
		return func(x node) (node, error) { return op(prepare(x)) }
	}
	binary := func(op binaryOp) unaryOp { return func(x node) (node, error) { return op(g.pair(x)) } }
	between := func(op binaryOp) unaryOp {
		return func(x node) (node, error) {
			x, _ = g.withAxis(x)
			return op(x, g.leaf(x.Shape()...))
		}
	}
	// A step times a smooth factor still has derivatives to check.
	step := func(op unaryOp) unaryOp {
		return func(x node) (node, error) {
			return gorgonia.HadamardProd(must(op(must(gorgonia.Add(x, g.leaf(x.Shape()...))))), bounded(x))
		}
	}
	compare := func(op func(a, b node, retSame bool) (node, error)) unaryOp {
		return step(func(x node) (node, error) {
			return op(x, pick(g, g.constant(0), g.constant(0.25), g.leaf(x.Shape()...)), true)
		})
	}
	broadcast := func(op func(a, b node, left, right []byte) (node, error), prepare func(node) node) unaryOp {
		return func(x node) (node, error) { return g.broadcast(op, x, prepare) }
	}
	reduction := func(op func(node, ...int) (node, error)) unaryOp {
		return func(x node) (node, error) {
			axes := g.rng.Perm(x.Dims())[:g.rng.IntN(x.Dims()+1)]
			slices.Sort(axes)
			return op(x, axes...)
		}
	}
	softmax := func(op func(node, ...int) (node, error)) unaryOp {
		return func(x node) (node, error) {
			x, axis := g.withAxis(x)
			return op(x, pick(g, nil, []int{axis}, []int{axis - x.Dims()})...)
		}
	}
	random := func(op func(*gorgonia.ExprGraph, tensor.Dtype, float64, float64, ...int) node, a, b float64) unaryOp {
		return func(x node) (node, error) {
			noise := op(g.graph, g.dtype, a, b, x.Shape()...)
			g.leaves++
			gorgonia.WithName(fmt.Sprint("noise", g.leaves))(noise)
			return gorgonia.Add(x, noise)
		}
	}
	return map[string]unaryOp{
		"Add": binary(gorgonia.Add), "Sub": binary(gorgonia.Sub), "HadamardProd": binary(gorgonia.HadamardProd),
		"HadamardDiv": func(x node) (node, error) { return gorgonia.HadamardDiv(pick(g, x, g.operand()), g.positive(x)) },
		"Div":         func(x node) (node, error) { return gorgonia.Div(x, pick(g, g.constant(3), g.positive(g.operand()))) },
		"Pow": func(x node) (node, error) {
			switch g.rng.IntN(4) {
			case 0:
				return gorgonia.Pow(bounded(x), g.constant(float64(g.rng.IntN(6))))
			case 1:
				return gorgonia.Pow(g.positive(x), g.constant(pick(g, -2, -1, -0.5, 0.5, 1.75)))
			case 2:
				return gorgonia.Pow(g.constant(2), bounded(x))
			}
			return gorgonia.Pow(g.positive(x), bounded(pick(g, g.operand(), g.operand(x.Shape()...))))
		},
		"BroadcastAdd": broadcast(gorgonia.BroadcastAdd, same), "BroadcastSub": broadcast(gorgonia.BroadcastSub, same),
		"BroadcastHadamardProd": broadcast(gorgonia.BroadcastHadamardProd, same),
		"BroadcastHadamardDiv":  broadcast(gorgonia.BroadcastHadamardDiv, g.positive), "BroadcastPow": broadcast(gorgonia.BroadcastPow, g.positive),
		"Mul":       g.mul,
		"OuterProd": func(x node) (node, error) { return gorgonia.OuterProd(g.withDims(x, 1), g.operand(g.length())) },

		"Neg": gorgonia.Neg, "Square": gorgonia.Square, "Cube": after(bounded, gorgonia.Cube),
		"Sqrt": after(g.positive, gorgonia.Sqrt), "Inverse": after(g.positive, gorgonia.Inverse), "InverseSqrt": after(g.positive, gorgonia.InverseSqrt),
		"Exp": after(bounded, gorgonia.Exp), "Expm1": after(bounded, gorgonia.Expm1),
		"Log2": after(g.positive, gorgonia.Log2), "Log1p": after(g.positive, gorgonia.Log1p),
		"Log": func(x node) (node, error) {
			// Gorgonia or hvp rewrites all but the first. The fresh leaf keeps a rewrite from reaching a shared node.
			x, axis := g.withAxis(must(gorgonia.Add(x, g.input(x.Shape()...))))
			if g.rng.IntN(2) == 0 {
				g.useGorgoniasOne()
			}
			switch g.rng.IntN(7) {
			case 0:
				return gorgonia.Log(g.positive(x))
			case 1:
				return gorgonia.Log(must(gorgonia.Add(g.constant(1), must(gorgonia.Square(x)))))
			case 2:
				return gorgonia.Log(must(gorgonia.Sub(g.constant(1), must(gorgonia.Sigmoid(x)))))
			case 3:
				return gorgonia.Log(must(gorgonia.SoftMax(x, axis)))
			case 4:
				return gorgonia.Log(must(gorgonia.Add(must(gorgonia.Exp(bounded(x))), g.constant(1))))
			}
			return gorgonia.Log(must(reduction(gorgonia.Sum)(must(gorgonia.Exp(bounded(x))))))
		},
		"Sin": gorgonia.Sin, "Cos": gorgonia.Cos, "Abs": gorgonia.Abs,
		"Tanh": gorgonia.Tanh, "Sigmoid": gorgonia.Sigmoid, "Softplus": gorgonia.Softplus, "Mish": gorgonia.Mish,
		"Rectify":    gorgonia.Rectify,
		"LeakyRelu":  func(x node) (node, error) { return gorgonia.LeakyRelu(x, 0.25) },
		"MaxBetween": between(gorgonia.MaxBetween), "MinBetween": between(gorgonia.MinBetween),
		"Sign": step(gorgonia.Sign), "Floor": step(gorgonia.Floor), "Ceil": step(gorgonia.Ceil),
		"Lt": compare(gorgonia.Lt), "Lte": compare(gorgonia.Lte), "Gt": compare(gorgonia.Gt), "Gte": compare(gorgonia.Gte),
		"Eq": compare(gorgonia.Eq), "Ne": compare(gorgonia.Ne),

		"Sum": reduction(gorgonia.Sum), "Mean": reduction(gorgonia.Mean),
		"Max": func(x node) (node, error) {
			// Where tanh saturates, elements tie in float32 that don't in float64.
			if slices.ContainsFunc(under(x), func(n node) bool { return opName(n) == "tanh" }) {
				x = g.untied(x)
			}
			return reduction(gorgonia.Max)(x)
		},
		"Norm": func(x node) (node, error) {
			x, axis := g.withAxis(x)
			return gorgonia.Norm(g.positive(x), axis, 2+g.rng.IntN(2))
		},
		"SoftMax": softmax(gorgonia.SoftMax), "LogSoftMax": softmax(gorgonia.LogSoftMax),
		"GlobalAveragePool2D": func(x node) (node, error) { return gorgonia.GlobalAveragePool2D(g.withDims(x, 4)) },
		"BinaryXent": func(x node) (node, error) {
			return gorgonia.BinaryXent(must(gorgonia.Sigmoid(x)), g.operand(x.Shape()...))
		},

		"Reshape": func(x node) (node, error) { return g.withDims(x, 1+(x.Dims()+g.rng.IntN(2))%4), nil },
		"Ravel":   func(x node) (node, error) { return gorgonia.Ravel(g.withDims(x, 2)) },
		"Transpose": func(x node) (node, error) {
			x, _ = g.withAxis(x)
			return gorgonia.Transpose(x, g.rng.Perm(x.Dims())...)
		},
		"Slice": g.slice, "At": g.element, "Concat": g.concat,
		"Dropout":       func(x node) (node, error) { return gorgonia.Dropout(g.withDims(x, 2), pick(g, 0, 0.3)) },
		"BatchedMatMul": g.batchedMatMul, "ByIndices": g.lookup,
		"Conv2d": g.conv2d, "Im2Col": g.patches, "MaxPool2D": g.maxPool,
		"Conv1d": func(x node) (node, error) {
			x = g.images(x)
			kernel, pad, stride, dilation := g.window(x.Shape()[3])
			return gorgonia.Conv1d(x, g.leaf(g.length(), x.Shape()[1], 1, kernel), kernel, pad, stride, dilation)
		},
		"MaxPool1D":  func(x node) (node, error) { return gorgonia.MaxPool1D(g.untied(g.images(x)), 2, 1, 1+g.rng.IntN(2)) },
		"Upsample2D": func(x node) (node, error) { return gorgonia.Upsample2D(g.images(x), 1+g.rng.IntN(2)) },
		"BatchNorm": func(x node) (node, error) {
			x = pick(g, g.withDims(x, 2), g.images(x))
			y, _, _, _, err := gorgonia.BatchNorm(x, g.perChannel(x), g.perChannel(x), 0.1, 0.25)
			return y, err
		},
		"GroupNorm": func(x node) (node, error) {
			x = pick(g, g.withDims(x, 2), g.images(x))
			channels := x.Shape()[1]
			return gorgonia.GroupNorm(x, g.perChannel(x), g.perChannel(x), pick(g, 1, channels, 2-channels%2), channels, 0.25)
		},
		"GaussianRandomNode": random(gorgonia.GaussianRandomNode, 0, 1), "UniformRandomNode": random(gorgonia.UniformRandomNode, -1, 1),
		"BinomialRandomNode": random(gorgonia.BinomialRandomNode, 2, 0.6),
	}
}

func (g *grower) moveNames() []string { return slices.Sorted(maps.Keys(g.moves())) }

// loss reduces outputs to a scalar. Unequal weights notice elements in the wrong order.
func (g *grower) loss(outputs ...node) node {
	var terms gorgonia.Nodes
	for _, out := range outputs {
		terms = append(terms, must(gorgonia.Sum(must(gorgonia.HadamardProd(must(gorgonia.Tanh(out)), g.input(out.Shape()...))))))
	}
	return must(gorgonia.ReduceAdd(terms))
}

// dense returns the sum of a layer of x's and one of y's, whose batch is stored the other way round.
func (g *grower) dense(samples, in, units int) node {
	ofX, ofY := g.input(in, units), g.input(units, in)
	g.players = [2]gorgonia.Nodes{append(g.players[0], ofX), append(g.players[1], ofY)}
	turned := must(gorgonia.Transpose(must(gorgonia.Mul(ofY, g.input(in, samples)))))
	sum := must(gorgonia.Add(must(gorgonia.Mul(g.input(samples, in), ofX)), turned))
	return must(gorgonia.Mul(sum, g.constant(1/math.Sqrt(float64(in)))))
}

// grow applies the named moves in turn, each mostly to the result of the last, and returns a loss on all results.
func (g *grower) grow(names ...string) node {
	moves := g.moves()
	x := g.operand(g.shape(pick(g, 0, 1, 2, 2, 2, 3, 4))...)
	var outputs gorgonia.Nodes
	largest := 300
	if g.layer != nil {
		x = g.dense(g.layer[0], g.layer[1], g.layer[2])
		outputs, g.pool, largest = gorgonia.Nodes{x}, gorgonia.Nodes{x}, 2*sizeOf(x.Shape())
	}
	for _, name := range names {
		if g.rng.IntN(6) == 0 || sizeOf(x.Shape()) > largest {
			x = g.pool[g.rng.IntN(len(g.pool))]
		}
		x = must(moves[name](x))
		outputs, g.pool = append(outputs, x), append(g.pool, x)
	}
	g.leaf(g.shape(g.rng.IntN(3))...) // The loss doesn't use this one.
	return g.loss(outputs...)
}
