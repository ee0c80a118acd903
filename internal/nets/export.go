package nets

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
)

// Decoding is what an exported generator must know of the data.
type Decoding struct {
	// A sample is Centres + Units·draw.
	Centres, Units []float64
	// Pixels says that it is an image of bytes in this shape, with any channels last.
	Pixels []int
	// Retouch changes such bytes, which have their channels first and an image in each row. Its result is made bytes again.
	Retouch func(rows *gorgonia.Node) *gorgonia.Node
	// Classes has each class's weight.
	Classes []float64
}

// Export writes the generator as an ONNX model from "noise" to "samples". All that is random follows from that standard normal noise.
// Its columns are the latent ones, those of any output noise, one that chooses a class, and two that decide whether a reweighted draw is kept.
func (s *Sampler) Export(w io.Writer, weights []float64, d Decoding) (err error) {
	defer catch(&err)
	m, rows, graph := s.model, s.chunk, gorgonia.NewGraph()
	width := min(1, m.Classes)
	for _, f := range s.noises {
		width += len(f.Values) / rows
	}
	if len(s.out) > rows*s.dim {
		width += 2
	}
	noise, taken := NewFeed(graph, "noise", rows, width).Node, 0
	take := func(columns int) *gorgonia.Node {
		taken += columns
		return shaped(must(gorgonia.Slice(must(hvp.Distinct(noise)), nil, gorgonia.S(taken-columns, taken))), rows, columns)
	}
	var given generatorInputs
	given.latent.Node = take(m.Latent)
	if len(s.noises) > 1 {
		given.outputNoise.Node = take(s.dim)
	}
	if m.Classes > 0 {
		given.oneHot.Node = oneHotOf(take(1), d.Classes)
	}
	g, err := m.addGeneratorOn(graph, given)
	if err != nil {
		return err
	}
	for _, n := range g.params {
		values := n.Value().Data().([]float32)
		for i := range values {
			values[i] = float32(weights[i])
		}
		weights = weights[len(values):]
	}
	model := hvp.ONNX{Inputs: gorgonia.Nodes{noise}, Name: "samples"}
	model.Output = plusRow(timesRow(g.out, row(graph, "units", d.Units)), row(graph, "centres", d.Centres))
	if d.Pixels != nil {
		model.Output = channelsLast(asBytes(d.Retouch(asBytes(model.Output))), m.Shape, d.Pixels)
	}
	if g.reweights {
		// Of two normal numbers, exp(−(a² + b²)/2) is uniform.
		uniform := must(gorgonia.Exp(times(constant(-0.5), add(square(take(1)), square(take(1))))))
		model.Keep = must(gorgonia.Lt(times(constant(1+mostExcess), uniform), add(constant(1), times(constant(mostExcess), g.tilt)), true))
	}
	// A user's own nets are sampled as they were trained.
	return model.Write(w, hvp.Training())
}

func shaped(x *gorgonia.Node, shape ...int) *gorgonia.Node { return must(gorgonia.Reshape(x, shape)) }

func plusRow(matrix, row *gorgonia.Node) *gorgonia.Node {
	return must(gorgonia.BroadcastAdd(matrix, row, nil, []byte{0}))
}

func row(graph *gorgonia.ExprGraph, name string, values []float64) *gorgonia.Node {
	f := NewFeed(graph, "gan."+name, 1, len(values))
	for j, x := range values {
		f.Values[j] = float32(x)
	}
	return f.Node
}

// oneHotOf gives each class a stretch of a column of normal numbers.
func oneHotOf(normal *gorgonia.Node, weights []float64) *gorgonia.Node {
	// No normal number lies beyond this.
	const far = 1e30
	edges := floats.CumSum(make([]float64, len(weights)+1), slices.Concat([]float64{0}, weights))
	for i, total := 0, edges[len(weights)]; i < len(edges); i++ {
		edges[i] = max(-far, min(far, mathext.NormalQuantile(edges[i]/total)))
	}
	graph := normal.Graph()
	repeated := must(gorgonia.Mul(normal, row(graph, "ones", slices.Repeat([]float64{-1}, len(weights)))))
	reaches := func(name string, edges []float64) *gorgonia.Node {
		return must(gorgonia.Lte(plusRow(repeated, row(graph, name, edges)), constant(0), true))
	}
	return sub(reaches("lower edges", edges[:len(weights)]), reaches("upper edges", edges[1:]))
}

// asBytes rounds down, to 0 at least and 255 at most.
func asBytes(x *gorgonia.Node) *gorgonia.Node {
	above := func(level float64) *gorgonia.Node {
		return must(gorgonia.Rectify(sub(must(gorgonia.Floor(x)), constant(level))))
	}
	return sub(above(0), above(255))
}

func channelsLast(x *gorgonia.Node, channelsFirst, shape []int) *gorgonia.Node {
	rows := x.Shape()[0]
	images := shaped(x, rows, channelsFirst[0], tensor.ProdInts(channelsFirst[1:]))
	return shaped(must(gorgonia.Transpose(images, 0, 2, 1)), append([]int{rows}, shape...)...)
}
