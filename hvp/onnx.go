package hvp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/onnx"
)

// ONNX describes a model for other runtimes. It computes in float32, whatever the graph's dtype.
type ONNX struct {
	// Output is any node that [CompileFunc] takes without [Fallback]. The model calls it Name, or else "output".
	Output *gorgonia.Node
	Name   string
	// Inputs are the model's, under the nodes' names. Every other leaf is stored with the value that it has.
	Inputs gorgonia.Nodes
	// Keep, if it is set, has a number for each row of Output. The model leaves out the rows where that is 0.
	Keep *gorgonia.Node
}

// Write writes the model, as for [Inference] unless an option says otherwise. Random nodes become the runtime's.
//
// If the samples along Output's first axis never meet, that axis and the inputs' have the free length N. Otherwise all shapes are the graph's.
func (m ONNX) Write(w io.Writer, opts ...Option) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = unreadable(r)
		}
		if err != nil {
			err = fmt.Errorf("hvp: %w", err)
		}
	}()
	m.Name = cmp.Or(m.Name, "output")
	p, results, err := m.lower(opts)
	if err != nil {
		return err
	}
	g := onnx.NewGraph()
	sources, err := m.sources(g, p)
	if err != nil {
		return err
	}
	shape, rows := slices.Clone([]int(m.Output.Shape())), rowsOf(m.Output)
	names, free := p.tape.Export(g, results, rows, sources)
	if free {
		shape[0] = onnx.Free
	}
	out := g.Op("Reshape", names[0], g.Ints(onnx.Int64, []int{len(shape)}, shape...))
	if m.Keep != nil {
		kept := g.Op("Cast", g.Op("Reshape", names[1], g.Ints(onnx.Int64, []int{1}, -1)), onnx.Attribute{Name: "to", Value: int(onnx.Bool)})
		out, shape[0] = g.Op("Compress", out, kept, onnx.Attribute{Name: "axis", Value: 0}), onnx.Unknown
	}
	g.Output(m.Name, out, shape)
	model, err := g.Model()
	if err == nil {
		_, err = w.Write(model)
	}
	return err
}

// rowsOf is 0 for a scalar.
func rowsOf(n *gorgonia.Node) int { return append(n.Shape(), 0)[0] }

// lower puts Output and any Keep on a tape, with the stored leaves as its parameters.
func (m ONNX) lower(opts []Option) (*program, []tape.Value, error) {
	if m.Output == nil || slices.Contains(m.Inputs, nil) {
		return nil, nil, errors.New("a node to export is nil; check the error of the call that built it")
	}
	all := under(m.Output)
	if m.Keep != nil {
		if all = under(m.Output, m.Keep); sizeOf(m.Keep.Shape()) != rowsOf(m.Output) {
			return nil, nil, fmt.Errorf("the output has shape %v, and Keep %v; give that one number for each row", m.Output.Shape(), m.Keep.Shape())
		}
	}
	names := []string{m.Name}
	for _, n := range m.Inputs {
		if !n.IsVar() || !slices.Contains(all, n) {
			return nil, nil, fmt.Errorf("node %q is no leaf that the output depends on; list only those as Inputs", n.Name())
		}
		names = append(names, n.Name())
	}
	for i, name := range names {
		if !onnx.IsName(name) || slices.Contains(names[:i], name) {
			return nil, nil, fmt.Errorf("%q can't name an input or the output; give each a name of its own, which doesn't begin with a slash", name)
		}
	}
	weights := slices.DeleteFunc(all, func(n *gorgonia.Node) bool {
		return !n.IsVar() || n.Dtype() == tensor.Int || slices.Contains(m.Inputs, n)
	})
	p, err := newProgram(gorgonia.Nodes{m.Output}, weights, nil, true, append([]Option{Inference()}, opts...))
	if err != nil {
		return nil, nil, err
	}
	results := p.values
	if m.Keep != nil {
		keep, err := p.lower(m.Keep)
		if err = cmp.Or(err, p.checkMerged(m.Keep)); err != nil {
			return nil, nil, err
		}
		results = append(results, p.stored(keep, false))
	}
	if len(p.fallbacks) > 0 {
		return nil, nil, opError(p.fallbacks[0].node, errors.New("has no form in ONNX; write it with the ops in docs/hvp.md"))
	}
	return p, results, nil
}

// sources says where each leaf of the tape gets its numbers.
func (m ONNX) sources(g *onnx.Graph, p *program) (map[tape.Value]tape.Source, error) {
	sources := map[tape.Value]tape.Source{}
	for _, v := range p.params {
		sources[v.value] = tape.Source{Data: make([]float64, v.size)}
		if err := v.read(sources[v.value].Data, v.node.Value()); err != nil {
			return nil, err
		}
	}
	for _, in := range p.inputs {
		if !slices.Contains(m.Inputs, in.node) {
			if sources[in.value] = (tape.Source{Data: in.buffer}); in.limit > 0 {
				if err := in.readIndices(in.node.Value()); err != nil {
					return nil, err
				}
			}
			continue
		}
		sources[in.value] = tape.Source{Rows: rowsOf(in.node), Input: func(free bool) onnx.Name {
			shape := slices.Clone([]int(in.shape))
			if free {
				shape[0] = onnx.Free
			}
			if in.limit == 0 {
				return g.Input(in.node.Name(), onnx.Float, shape)
			}
			return g.Op("Cast", g.Input(in.node.Name(), onnx.Int64, shape), onnx.Attribute{Name: "to", Value: int(onnx.Float)})
		}}
	}
	for _, f := range p.feeds {
		if f.distribution != nil {
			sources[f.value] = tape.Source{Random: func(like onnx.Name) onnx.Name { return f.distribution.export(g, like) }}
			continue
		}
		sources[f.value] = tape.Source{Data: f.buffer}
		if err := f.fill(f.buffer, 0, 0); err != nil {
			return nil, err
		}
	}
	return sources, nil
}

func (d *distribution) export(g *onnx.Graph, like onnx.Name) onnx.Name {
	switch d.which {
	case uniform:
		return g.Op("RandomUniformLike", like, onnx.Attribute{Name: "low", Value: d.a}, onnx.Attribute{Name: "high", Value: d.b})
	case gaussian:
		return g.Op("RandomNormalLike", like, onnx.Attribute{Name: "mean", Value: d.a}, onnx.Attribute{Name: "scale", Value: d.b})
	case dropoutMask:
		return g.Op("Mul", (&distribution{binomial, 1, 1 - d.a}).export(g, like), g.Floats(nil, 1/(1-d.a)))
	}
	trials := g.Op("RandomUniformLike", g.Op("Expand", like, g.Ints(onnx.Int64, []int{3}, int(d.a), 1, 1)))
	successes := g.Op("Cast", g.Op("Less", trials, g.Floats(nil, d.b)), onnx.Attribute{Name: "to", Value: int(onnx.Float)})
	return g.Op("ReduceSum", successes, g.Ints(onnx.Int64, []int{1}, 0), onnx.Attribute{Name: "keepdims", Value: 0})
}
