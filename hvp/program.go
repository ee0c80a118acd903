package hvp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

// input is a leaf of the graph that is no parameter.
type input struct {
	variable
	buffer []float64
	// bound means that Bind has taken over from the node's own value.
	bound bool
	// limit is above every element, if they are indices.
	limit int
}

// program is what Game and Func share: a tape, and the nodes that feed it.
type program struct {
	*lowering
	compiled tape.Tape
	// values has the results' places on the tape.
	results gorgonia.Nodes
	values  []tape.Value
	params  []variable
	// x has the first paramsOfX of them, and size counts the elements of all.
	paramsOfX, size int
	// step and slot choose the random draws.
	step, slot int
	// apart has the memory of the parameters when they were last seen to share none.
	apart [][2]uintptr
}

// compile takes one result, or the losses of y and of x.
func compile(results gorgonia.Nodes, x, y gorgonia.Nodes, forwardOnly bool, opts []Option) (p *program, err error) {
	defer func() {
		// Gorgonia's accessors panic on nodes that are half built.
		if r := recover(); r != nil {
			p, err = nil, unreadable(r)
		}
	}()
	if p, err = newProgram(results, x, y, forwardOnly, opts); err != nil {
		return nil, err
	}
	settings := tape.Options{Float32: p.dtype == tensor.Float32, ForwardOnly: forwardOnly, Threads: p.threads, ParamsOfX: len(x)}
	switch {
	case len(results) == 1:
		p.compiled = p.tape.Compile(p.values[0], settings)
	case len(p.fallbacks) > 0:
		return nil, opError(p.fallbacks[0].node, errors.New("falls back to Gorgonia, which a Pair can't do; Compile each loss by itself"))
	default:
		p.compiled = p.tape.CompilePair(p.values[0], p.values[1], settings)
	}
	return p, nil
}

// newProgram lowers the results to a tape, which it leaves uncompiled.
func newProgram(results gorgonia.Nodes, x, y gorgonia.Nodes, forwardOnly bool, opts []Option) (p *program, err error) {
	if slices.Contains(results, nil) {
		return nil, errors.New("the node to compile is nil; check the error of the call that built it")
	}
	o, err := newOptions(opts)
	if err != nil {
		return nil, err
	}
	result := results[0]
	l := newLowering(result.Dtype(), o, forwardOnly)
	if l.dtype != tensor.Float32 && l.dtype != tensor.Float64 {
		return nil, fmt.Errorf("node %q is %v; build the graph in Float32 or Float64", result.Name(), l.dtype)
	}
	if err := checkSizes(under(results...)); err != nil {
		return nil, err
	}
	p, l.targets = &program{lowering: l, results: results, paramsOfX: len(x)}, gradientTargets(results)
	for _, n := range slices.Concat(x, y) {
		if err := l.checkParam(n, result.Graph()); err != nil {
			return nil, err
		}
		v := newVariable(n)
		if err := v.check(n.Value()); err != nil {
			return nil, err
		}
		v.value = l.tape.Param(v.size)
		l.finish(n, operand{value: v.value, shape: v.shape})
		p.params, p.size = append(p.params, v), p.size+v.size
	}
	for _, n := range results {
		if n.Graph() != result.Graph() {
			return nil, fmt.Errorf("the losses %q and %q belong to two graphs; build them on one", result.Name(), n.Name())
		}
		out, err := l.lower(n)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(checkGorgoniaGrad(n), l.checkMerged(n)); err != nil {
			return nil, err
		}
		p.values = append(p.values, l.stored(out, false))
	}
	return p, nil
}

func unreadable(cause any) error {
	return fmt.Errorf("the graph can't be read (%v); check that every node has a dtype and a shape", cause)
}

func (l *lowering) checkParam(n *gorgonia.Node, graph *gorgonia.ExprGraph) error {
	if n == nil {
		return errors.New("a parameter is nil; check the error of the call that built it")
	}
	if _, twice := l.done[n]; twice {
		return fmt.Errorf("%s is listed twice as a parameter; give it to one player, once, and give each weight a name of its own, since Gorgonia merges nodes of one name and shape", describe(n))
	}
	if !n.IsVar() {
		return fmt.Errorf("parameter %q is a constant or the result of an op; pass the weight nodes themselves", n.Name())
	}
	if n.Graph() != graph {
		return fmt.Errorf("parameter %q belongs to another graph; build the weights and the loss on one", n.Name())
	}
	return l.checkType(n)
}

func (p *program) bind(n *gorgonia.Node, t tensor.Tensor) error {
	if n == nil {
		return errors.New("hvp: the input to bind is nil; pass the node that takes the batch")
	}
	for _, in := range p.inputs {
		if in.node == n {
			if err := p.load(in, t); err != nil {
				return err
			}
			in.bound = true
			return nil
		}
	}
	return fmt.Errorf("hvp: node %q is not an input of what was compiled; bind a leaf that the result depends on and that is no parameter", n.Name())
}

func (p *program) load(in *input, value gorgonia.Value) error {
	if dense, ok := value.(*tensor.Dense); ok && in.dtype == tensor.Float32 && in.check(value) == nil && isRowMajor(dense) {
		p.compiled.SetSingles(in.value, dense.Float32s())
		return nil
	}
	var err error
	if in.limit > 0 {
		err = in.readIndices(value)
	} else {
		err = in.read(in.buffer, value)
	}
	if err != nil {
		return fmt.Errorf("hvp: %w", err)
	}
	p.compiled.SetInput(in.value, in.buffer)
	return nil
}

func (p *program) forward(dst, z []float64) error {
	for _, in := range p.inputs {
		if !in.bound {
			if err := p.load(in, in.node.Value()); err != nil {
				return err
			}
		}
	}
	for _, f := range p.feeds {
		if err := f.fill(f.buffer, p.step, p.slot); err != nil {
			return fmt.Errorf("hvp: %w", err)
		}
		p.compiled.SetInput(f.value, f.buffer)
	}
	p.compiled.Forward(dst, z)
	return p.failure()
}

// failure returns the first error of a fallback op in the last sweep, and forgets them all.
func (p *program) failure() (err error) {
	for _, op := range p.fallbacks {
		if err == nil && op.err != nil {
			err = fmt.Errorf("hvp: %w", op.err)
		}
		op.err = nil
	}
	return err
}

func checkLength(name string, s []float64, want int) error {
	if len(s) != want {
		return fmt.Errorf("hvp: %s has %d elements; it needs %d", name, len(s), want)
	}
	return nil
}
