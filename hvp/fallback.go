package hvp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// fallbackOp is a tape.Op that has Gorgonia compute an op and its gradient, and takes
// differences of those two for the tangent sweeps. Its vectors join those of all operands.
type fallbackOp struct {
	node   *gorgonia.Node
	replay *replay
	// epsilon is the precision that the op runs in.
	epsilon float64
	// repeatable means that the op has given the same result twice.
	repeatable bool
	// err is the first failure since the program last asked.
	err error

	x, xAdjoint, xTangent, y, yAdjoint []float64
}

// fallBack is the rule for an op that has no other.
func (l *lowering) fallBack(n *gorgonia.Node, args []operand) (operand, error) {
	// Gorgonia's own ops take either dtype, and differences are far better in float64.
	dtype := l.dtype
	if isGorgonias(n) {
		dtype = tensor.Float64
	}
	values, inputs, outputs := make([]tape.Value, len(args)), 0, sizeOf(n.Shape())
	for i, x := range args {
		values[i], inputs = l.stored(x, false), inputs+sizeOf(x.shape)
	}
	differentiate := !l.forwardOnly && slices.ContainsFunc(values, l.tape.Varies)
	r, err := newReplay(n, dtype, differentiate)
	if err != nil {
		return operand{}, gorgoniaFailure(err)
	}
	op := &fallbackOp{
		node: n, replay: r, epsilon: epsilonOf(dtype),
		x: make([]float64, inputs), xAdjoint: make([]float64, inputs), xTangent: make([]float64, inputs),
		y: make([]float64, outputs), yAdjoint: make([]float64, outputs),
	}
	l.fallbacks = append(l.fallbacks, op)
	l.precision = max(l.precision, op.precision(differentiate))
	return operand{value: l.tape.Custom(op, outputs, values...)}, nil
}

// precision is the relative error of the op's derivatives: for central differences, ε^⅔.
func (o *fallbackOp) precision(differentiate bool) float64 {
	if !differentiate {
		return o.epsilon
	}
	return math.Pow(o.epsilon, 2.0/3)
}

func gorgoniaFailure(err error) error {
	return fmt.Errorf("fails in Gorgonia (%w); write it with the ops in docs/hvp.md", err)
}

// refuse keeps err for the program, since a sweep can't fail.
func (o *fallbackOp) refuse(err error) {
	if o.err == nil {
		o.err = opError(o.node, err)
	}
}

func (o *fallbackOp) try(err error) {
	if err != nil {
		o.refuse(gorgoniaFailure(err))
	}
}

// parts calls f with each operand's slice in xs that isn't nil, and that operand's part of joined.
func (o *fallbackOp) parts(xs [][]float64, joined []float64, f func(x, part []float64)) {
	for i, v := range o.replay.operands {
		if xs[i] != nil {
			f(xs[i], joined[:v.size])
		}
		joined = joined[v.size:]
	}
}

func (o *fallbackOp) join(dst []float64, xs [][]float64) {
	o.parts(xs, dst, func(x, part []float64) { copy(part, x) })
}

func (o *fallbackOp) split(xs [][]float64, src []float64) {
	o.parts(xs, src, func(x, part []float64) { copy(x, part) })
}

func (o *fallbackOp) Forward(y []float64, xs [][]float64) {
	o.join(o.x, xs)
	o.try(o.replay.value(o.y, o.x))
	if !o.repeatable {
		o.try(o.replay.value(y, o.x))
		// A sum taken on several threads may round differently each time.
		if floats.Distance(y, o.y, 2) > 100*o.epsilon*floats.Norm(y, 2) {
			o.refuse(errors.New("draws anew at every evaluation, but a step needs one draw for all its derivatives; make the random part an input node, and Bind a fresh draw with each batch"))
		}
		// Zeros hide a random mask.
		o.repeatable = o.err == nil && floats.Norm(y, 2) > 0
	}
	copy(y, o.y)
}

func (o *fallbackOp) Reverse(xAdjoints [][]float64, yAdjoint []float64) {
	copy(o.yAdjoint, yAdjoint)
	o.try(o.gradient(o.xAdjoint, o.x))
	o.split(xAdjoints, o.xAdjoint)
	o.check(xAdjoints)
}

func (o *fallbackOp) gradient(dst, x []float64) error { return o.replay.gradient(dst, x, o.yAdjoint) }

func (o *fallbackOp) Tangent(yTangent []float64, xTangents [][]float64) {
	o.join(o.xTangent, xTangents)
	o.try(o.change(yTangent, o.x, o.xTangent, o.y))
}

// change writes the op's derivative along v at x, where its value is y.
func (o *fallbackOp) change(dst, x, v, y []float64) error {
	return difference(dst, o.replay.value, x, v, y, o.epsilon)
}

func (o *fallbackOp) ReverseTangent(xAdjointTangents [][]float64, yAdjointTangent []float64) {
	total := make([]float64, len(o.x))
	o.try(o.replay.gradient(total, o.x, yAdjointTangent))
	curvature := make([]float64, len(o.x))
	o.try(difference(curvature, o.gradient, o.x, o.xTangent, o.xAdjoint, o.epsilon))
	floats.Add(total, curvature)
	o.split(xAdjointTangents, total)
}

// check refuses the op if Gorgonia's gradient by an active operand disagrees with
// differences of its value. The two may rightly differ on a kink,
// so they must also differ at two points nearby.
func (o *fallbackOp) check(active [][]float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	x := slices.Clone(o.x)
	for range 3 {
		if o.err != nil || o.agreesAt(x, active, rng) {
			return
		}
		o.parts(active, x, func(_, part []float64) {
			size := 1 + floats.Norm(part, math.Inf(1))
			for i := range part {
				part[i] += 1e-2 * size * rng.Float64()
			}
		})
	}
	o.refuse(errors.New("has a gradient in Gorgonia that disagrees with differences of its value; correct its SymDiff, or write it with the ops in docs/hvp.md"))
}

// agreesAt compares ⟨w, J·v⟩ with ⟨Jᵀw, v⟩ for a random w, and a random v for each active operand.
func (o *fallbackOp) agreesAt(x []float64, active [][]float64, rng *rand.Rand) bool {
	draw := func(dst []float64) {
		for i := range dst {
			dst[i] = rng.NormFloat64()
		}
	}
	y, w, change := make([]float64, len(o.y)), make([]float64, len(o.y)), make([]float64, len(o.y))
	v, gradient := make([]float64, len(x)), make([]float64, len(x))
	draw(w)
	o.try(o.replay.value(y, x))
	o.try(o.replay.gradient(gradient, x, w))
	agrees := true
	o.parts(active, v, func(_, part []float64) {
		draw(part)
		o.try(o.change(change, x, v, y))
		noise := math.Sqrt(o.epsilon) * floats.Norm(y, 2)
		// A NaN is no disagreement: it reaches the caller in the gradient.
		if math.Abs(floats.Dot(w, change)-floats.Dot(gradient, v)) > 3*math.Cbrt(o.epsilon)*floats.Norm(change, 2)+noise {
			agrees = false
		}
		clear(part)
	})
	return agrees
}
