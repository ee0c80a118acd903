package tape

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/onnx"
)

// Source says where a leaf of an exported program gets its numbers. One of its fields is set.
type Source struct {
	// Data is stored in the model.
	Data []float64
	// Input declares an input of the model, and returns it as float32. With free, its first axis is the batch's.
	Input func(free bool) onnx.Name
	// Rows is the length of that input's first axis.
	Rows int
	// Random draws a tensor in the shape of another.
	Random func(like onnx.Name) onnx.Name
}

// Export adds to g what gives the results, each as a matrix. They have the given number of samples along their first axis.
// If those never meet, free is true and each is a row, however many the model is given. Otherwise a result is one row.
//
// Every value of the program becomes such a matrix, so a primitive is exported for one sample, behind an axis that ONNX broadcasts.
func (b *Builder) Export(g *onnx.Graph, results []Value, samples int, sources map[Value]Source) (names []onnx.Name, free bool) {
	program := &shard{Builder: *b, results: results}
	if samples > 1 {
		batched := func(v Value) bool { return sources[v].Rows == samples }
		one := b.oneSample(results, samples, batched, func(v Value) bool { return sources[v].Random != nil })
		// The batch's size must come from an input.
		if one != nil && slices.ContainsFunc(one.nodes, func(n node) bool { return n.leaf != nil && n.leaf.window != nil && batched(n.leaf.origin) }) {
			program, free = one, true
		}
	}
	e, needed := exporter{g}, program.Needed(program.results...)
	values, column := make([]exported, len(needed)), e.Floats([]int{1, 1}, 0)
	for v, n := range program.nodes {
		if needed[v] && n.leaf != nil && sources[n.leaf.origin].Input != nil {
			values[v] = exported{sources[n.leaf.origin].Input(n.leaf.window != nil), n.size, n.leaf.window == nil}
			if values[v].Name = e.reshape(values[v].Name, -1, n.size); n.leaf.window != nil {
				column = e.zerosFor(values[v].Name)
			}
		}
	}
	for v, n := range program.nodes {
		if !needed[v] || values[v].Name != "" {
			continue
		}
		values[v] = exported{size: n.size, shared: n.leaf != nil && n.leaf.window == nil}
		switch {
		case n.leaf == nil:
			xs := mapped(n.args, func(x Value) exported { return values[x] })
			values[v].Name = e.view(n.op.export(e, xs, n.size), n.size)
			values[v].shared = !slices.ContainsFunc(xs, func(x exported) bool { return !x.shared })
		case n.leaf.data != nil:
			values[v].Name = e.Floats([]int{1, n.size}, n.leaf.data...)
		case sources[n.leaf.origin].Random == nil:
			values[v].Name = e.Floats([]int{1, n.size}, sources[n.leaf.origin].Data...)
		case n.leaf.window == nil:
			values[v].Name = sources[n.leaf.origin].Random(e.Op("Expand", e.number(0), e.list(1, n.size)))
		default:
			values[v].Name = sources[n.leaf.origin].Random(e.Op("Expand", column, e.list(1, n.size)))
		}
	}
	for _, v := range program.results {
		if names = append(names, values[v].Name); free && values[v].shared {
			names[len(names)-1] = e.Op("Add", values[v].Name, column)
		}
	}
	return names, free
}

// exported is a value as a matrix, with a row for each sample, or with one if it is shared by all.
type exported struct {
	onnx.Name
	size   int
	shared bool
}

type exporter struct{ *onnx.Graph }

func (e exporter) number(x float64) onnx.Name { return e.Floats(nil, x) }

func (e exporter) list(values ...int) onnx.Name {
	return e.Ints(onnx.Int64, []int{len(values)}, values...)
}

func (e exporter) reshape(x onnx.Name, shape ...int) onnx.Name {
	return e.Op("Reshape", x, e.list(shape...))
}

// view gives each sample a shape.
func (e exporter) view(x onnx.Name, shape ...int) onnx.Name {
	return e.reshape(x, append([]int{0}, shape...)...)
}

// zerosFor returns a column with the rows of a matrix.
func (e exporter) zerosFor(x onnx.Name) onnx.Name {
	rows := e.Op("Shape", x, onnx.Attribute{Name: "end", Value: 1})
	return e.Op("ConstantOfShape", e.Op("Concat", rows, e.list(1), onnx.Attribute{Name: "axis", Value: 0}))
}

func (e exporter) permute(x onnx.Name, axes ...int) onnx.Name {
	return e.Op("Transpose", x, onnx.Attribute{Name: "perm", Value: axes})
}

func (e exporter) sum(x onnx.Name, axis int) onnx.Name { return e.Op("ReduceSum", x, e.list(axis)) }

func (e exporter) cast(x onnx.Name, t onnx.Type) onnx.Name {
	return e.Op("Cast", x, onnx.Attribute{Name: "to", Value: int(t)})
}

// compare passes a NaN on, as Builder.Compare does.
func (e exporter) compare(x, y onnx.Name, outcomes BySign) onnx.Name {
	result := e.number(math.NaN())
	for i, test := range []string{"Less", "Equal", "Greater"} {
		result = e.Op("Where", e.Op(test, x, y), e.number(outcomes[i]), result)
	}
	return result
}

// isAt is true where an index is the place along the last axis but one, which has count of them.
func (e exporter) isAt(index onnx.Name, count int) onnx.Name {
	places := make([]float64, count)
	for i := range places {
		places[i] = float64(i)
	}
	return e.Op("Equal", index, e.Floats([]int{count, 1}, places...))
}

// gather views x as a block. Along its middle axis, the result has the sum of those that each list names.
func (e exporter) gather(x onnx.Name, block Block, lists [][]int) onnx.Name {
	depth, padded := 1, false
	for _, list := range lists {
		depth = max(depth, len(list))
	}
	// Short lists are filled up with the place of an added zero.
	index := slices.Repeat([]int{block.Count}, depth*len(lists))
	for to, list := range lists {
		for k, from := range list {
			index[k*len(lists)+to] = from
		}
		padded = padded || len(list) < depth
	}
	if x = e.view(x, block.Outer, block.Count, block.Inner); padded {
		x = e.Op("Pad", x, e.list(0, 0, 0, 0, 0, 0, 1, 0))
	}
	x = e.Op("Gather", x, e.Ints(onnx.Int32, []int{depth, len(lists)}, index...), onnx.Attribute{Name: "axis", Value: 2})
	if depth > 1 {
		return e.sum(x, 2)
	}
	return x
}

// matrices returns count of them for each sample. With transposed, they are stored so.
func (e exporter) matrices(x onnx.Name, count, rows, cols int, transposed bool) onnx.Name {
	if transposed {
		return e.permute(e.view(x, count, cols, rows), 0, 1, 3, 2)
	}
	return e.view(x, count, rows, cols)
}

// biased adds to y any operand after the second, which has one number for each row.
func (e exporter) biased(y onnx.Name, xs []exported, rows Block) onnx.Name {
	if len(xs) < 3 {
		return y
	}
	return e.Op("Add", e.view(y, rows.Outer, rows.Count), e.view(xs[2].Name, rows.Outer, 1))
}
