package hvp

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Func is a compiled node of any shape, without derivatives: a net's output, say.
// It has state, and serves one goroutine.
type Func struct {
	program *program
	size    int
}

// CompileFunc reads out as a function of params. It leaves the graph as it was.
func CompileFunc(out *gorgonia.Node, params gorgonia.Nodes, opts ...Option) (*Func, error) {
	p, err := compile(gorgonia.Nodes{out}, params, nil, true, opts)
	if err != nil {
		return nil, fmt.Errorf("hvp: %w", err)
	}
	return &Func{program: p, size: sizeOf(out.Shape())}, nil
}

// Bind copies t into an input, for the Eval calls that follow.
func (f *Func) Bind(input *gorgonia.Node, t tensor.Tensor) error { return f.program.bind(input, t) }

// IsRandom reports whether the node has Dropout or random nodes under it.
func (f *Func) IsRandom() bool { return f.program.random != nil }

// Redraw chooses the draws of Dropout and the random nodes for the next Eval. Each Eval moves on to the next step's.
func (f *Func) Redraw(step, slot int) { f.program.step, f.program.slot = step, slot }

// Eval writes the node's value to dst, row-major. z holds the parameters in order, each row-major.
func (f *Func) Eval(dst, z []float64) error {
	if err := checkLength("dst", dst, f.size); err != nil {
		return err
	}
	if err := checkLength("z", z, f.program.size); err != nil {
		return err
	}
	err := f.program.forward(dst, z)
	f.program.step++
	return err
}
