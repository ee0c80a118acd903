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

	// varies marks the operands that have derivatives.
	varies []bool
	// These are the tape's vectors from the last sweeps.
	x, xAdjoint, xTangent, y, yAdjoint []float64
}

// fallBack is the rule for an op that has no other.
func (l *lowering) fallBack(n *gorgonia.Node, args []operand) (operand, error) {
	// Gorgonia's own ops take either dtype, and differences are far better in float64.
	dtype := l.dtype
	if isGorgonias(n) {
		dtype = tensor.Float64
	}
	values, varies := make([]tape.Value, len(args)), make([]bool, len(args))
	for i, x := range args {
		values[i], varies[i] = l.stored(x, false), l.tape.Varies(x.value)
	}
	differentiate := !l.forwardOnly && slices.Contains(varies, true)
	r, err := newReplay(n, dtype, differentiate)
	if err != nil {
		return operand{}, gorgoniaFailure(err)
	}
	op := &fallbackOp{node: n, replay: r, epsilon: epsilonOf(dtype), varies: varies}
	l.fallbacks = append(l.fallbacks, op)
	if differentiate {
		// That is the relative error of central differences.
		l.precision = max(l.precision, math.Pow(op.epsilon, 2.0/3))
	}
	return operand{value: l.tape.Custom(op, sizeOf(n.Shape()), l.tape.Concat(1, values...))}, nil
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

// eachVarying calls f with the part of joined of each operand that has derivatives.
func (o *fallbackOp) eachVarying(joined []float64, f func(part []float64)) {
	for i, v := range o.replay.operands {
		if o.varies[i] {
			f(joined[:v.size])
		}
		joined = joined[v.size:]
	}
}

func (o *fallbackOp) Forward(y, x []float64) {
	o.x, o.y = x, y
	o.try(o.replay.value(y, x))
	if !o.repeatable {
		again := make([]float64, len(y))
		o.try(o.replay.value(again, x))
		// A sum taken on several threads may round differently each time.
		if floats.Distance(y, again, 2) > 100*o.epsilon*floats.Norm(y, 2) {
			o.refuse(errors.New("draws anew at every evaluation, but a step needs one draw for all its derivatives; make the random part an input node, and Bind a fresh draw with each batch"))
		}
		// Zeros hide a random mask.
		o.repeatable = o.err == nil && floats.Norm(y, 2) > 0
	}
}

func (o *fallbackOp) Reverse(xAdjoint, yAdjoint []float64) {
	o.xAdjoint, o.yAdjoint = xAdjoint, yAdjoint
	o.try(o.gradient(xAdjoint, o.x))
	o.check()
}

func (o *fallbackOp) gradient(dst, x []float64) error { return o.replay.gradient(dst, x, o.yAdjoint) }

func (o *fallbackOp) Tangent(yTangent, xTangent []float64) {
	o.xTangent = xTangent
	o.try(o.change(yTangent, o.x, o.xTangent, o.y))
}

// change writes the op's derivative along v at x, where its value is y.
func (o *fallbackOp) change(dst, x, v, y []float64) error {
	return difference(dst, o.replay.value, x, v, y, o.epsilon)
}

func (o *fallbackOp) ReverseTangent(dst, yAdjointTangent []float64) {
	o.try(o.replay.gradient(dst, o.x, yAdjointTangent))
	curvature := make([]float64, len(o.x))
	o.try(difference(curvature, o.gradient, o.x, o.xTangent, o.xAdjoint, o.epsilon))
	floats.Add(dst, curvature)
}

// check refuses the op if Gorgonia's gradient by an operand that varies disagrees with
// differences of its value. The two may rightly differ on a kink,
// so they must also differ at two points nearby.
func (o *fallbackOp) check() {
	rng := rand.New(rand.NewPCG(1, 1))
	x := slices.Clone(o.x)
	for range 3 {
		if o.err != nil || o.agreesAt(x, rng) {
			return
		}
		o.eachVarying(x, func(part []float64) {
			size := 1 + floats.Norm(part, math.Inf(1))
			for i := range part {
				part[i] += 1e-2 * size * rng.Float64()
			}
		})
	}
	o.refuse(errors.New("has a gradient in Gorgonia that disagrees with differences of its value; correct its SymDiff, or write it with the ops in docs/hvp.md"))
}

// agreesAt compares ⟨w, J·v⟩ with ⟨Jᵀw, v⟩ for a random w, and a random v for each operand that varies.
func (o *fallbackOp) agreesAt(x []float64, rng *rand.Rand) bool {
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
	o.eachVarying(v, func(part []float64) {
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
