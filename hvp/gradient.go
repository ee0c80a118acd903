package hvp

import (
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Gradient adds a node to the graph: the gradient of the sum of y's elements by x, in x's shape.
// x may be any node that y depends on. If y has one output for each sample in x, and the samples
// don't meet, the result holds each sample's own gradient, as WGAN-GP and R1 need it.
//
// A loss may use the node, and Gradient may be applied to it again, as for a Laplacian.
// hvp differentiates by itself, so the faults of gorgonia.Grad don't touch it. Gorgonia's
// machine can compute the node, slowly, but gorgonia.Grad can't go through it.
func Gradient(y, x *gorgonia.Node) (gradient *gorgonia.Node, err error) {
	defer catch(&err)
	switch {
	case y == nil || x == nil:
		return nil, errors.New("hvp: a node given to Gradient is nil; check the error of the call that built it")
	case !slices.Contains(under(y), x):
		return nil, fmt.Errorf("hvp: node %q doesn't depend on node %q; pass Gradient the output first, and then the very node that it was computed from", y.Name(), x.Name())
	case x.Dtype() != y.Dtype():
		return nil, fmt.Errorf("hvp: node %q is %v, but node %q is %v; Gradient needs both in one dtype", x.Name(), x.Dtype(), y.Name(), y.Dtype())
	}
	op := &gradientOp{}
	op.node, err = gorgonia.ApplyOp(op, y, x)
	return op.node, err
}

// gradientName is the opName of a gradientOp.
const gradientName = "hvp.gradientOp"

// gradientOp is the gorgonia.Op of a node from [Gradient].
type gradientOp struct{ node *gorgonia.Node }

func (*gradientOp) Arity() int            { return 2 }
func (*gradientOp) ReturnsPtr() bool      { return false }
func (*gradientOp) CallsExtern() bool     { return false }
func (*gradientOp) OverwritesInput() int  { return -1 }
func (*gradientOp) WriteHash(h hash.Hash) { h.Write([]byte(gradientName)) }
func (*gradientOp) Hashcode() uint32      { return crc32.ChecksumIEEE([]byte(gradientName)) }
func (*gradientOp) String() string        { return "Gradient" }
func (*gradientOp) DiffWRT(int) []bool    { return []bool{true, true} }

func (*gradientOp) Type() hm.Type {
	return hm.NewFnType(hm.TypeVariable('a'), hm.TypeVariable('b'), hm.TypeVariable('b'))
}

func (*gradientOp) InferShape(operands ...gorgonia.DimSizer) (tensor.Shape, error) {
	return operands[1].(tensor.Shape).Clone(), nil
}

func (*gradientOp) SymDiff(gorgonia.Nodes, *gorgonia.Node, *gorgonia.Node) (gorgonia.Nodes, error) {
	return nil, errors.New("gorgonia.Grad can't go through a node from hvp.Gradient; call hvp.Gradient again, or hvp.Compile")
}

// Do computes the node from the leaves' values, since those of y and x don't tell how one follows from the other.
func (op *gradientOp) Do(...gorgonia.Value) (gorgonia.Value, error) {
	f, err := CompileFunc(op.node, nil, Fallback())
	if err != nil {
		return nil, err
	}
	data := make([]float64, f.size)
	if err := f.Eval(data, nil); err != nil {
		return nil, err
	}
	result := newLeaf(gorgonia.NewGraph(), "gradient", op.node.Dtype(), op.node.Shape())
	result.write(data)
	return result.node.Value(), nil
}

func (l *lowering) gradient(_ *gorgonia.Node, args []operand) (operand, error) {
	value, ok := l.tape.Gradient(args[0].value, args[1].value)
	if !ok {
		return operand{}, errors.New("goes through an op that Gorgonia computes under hvp.Fallback(); write that part with the ops in docs/hvp.md")
	}
	return args[1].with(value), nil
}

// gradientTargets returns the nodes that the results have a [Gradient] by.
func gradientTargets(results gorgonia.Nodes) map[*gorgonia.Node]bool {
	targets := map[*gorgonia.Node]bool{}
	for _, n := range under(results...) {
		if opName(n) == gradientName {
			targets[children(n)[1]] = true
		}
	}
	return targets
}
