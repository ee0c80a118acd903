//go:build peers

package hvp

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/peers"
)

// exportCase is read by testdata/check_onnx.py.
type exportCase struct {
	Name   string
	Model  []byte
	Inputs map[string]exportArray
	Want   exportArray
	Random bool
}

type exportArray struct {
	Shape  []int
	Values []float64
}

// exportOf takes a graph's inputs to be those that are no player's, and its first leaf.
func exportOf(t *testing.T, name string, g *grower, out node) (c exportCase, compiles bool) {
	f, err := CompileFunc(out, nil, Inference())
	c = exportCase{Name: name, Inputs: map[string]exportArray{}, Want: exportArray{out.Shape(), make([]float64, sizeOf(out.Shape()))}}
	if err != nil || f.Eval(c.Want.Values, nil) != nil || slices.ContainsFunc(c.Want.Values, func(x float64) bool { return !(math.Abs(x) < 1e6) }) {
		return c, false
	}
	m := ONNX{Output: out}
	for i, in := range f.program.inputs {
		if i == 0 || !slices.Contains(slices.Concat(g.players[:]...), in.node) || rowsOf(in.node) == rowsOf(out) && i%3 > 0 {
			if in.limit == 0 {
				ok(0, in.read(in.buffer, in.node.Value()))
			}
			m.Inputs, c.Inputs[in.node.Name()] = append(m.Inputs, in.node), exportArray{in.shape, in.buffer}
		}
	}
	var model bytes.Buffer
	if err := m.Write(&model); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	c.Model, c.Random = model.Bytes(), f.IsRandom()
	return c, true
}

func TestOnnxruntimeAgreesOnRandomGraphs(t *testing.T) {
	var cases []exportCase
	all := newGrower(0, tensor.Float64).moveNames()
	for seed := range *graphs {
		g, names := newGrower(seed, tensor.Float64), []string{all[int(seed)%len(all)]}
		for range g.rng.IntN(4) {
			names = append(names, pick(g, all...))
		}
		var outputs gorgonia.Nodes
		attempt(func() {
			loss := g.grow(names...)
			outputs = append(outputs, g.pool[len(g.pool)-2])
			outputs = append(outputs, must(Gradient(loss, pick(g, g.pool[:len(g.pool)-1]...))))
		})
		for i, out := range outputs {
			if c, compiles := exportOf(t, fmt.Sprint(seed, names, i), g, out); compiles {
				cases = append(cases, c)
			}
		}
	}
	if len(cases) < int(*graphs) {
		t.Fatalf("only %d nodes compile", len(cases))
	}
	path := filepath.Join(t.TempDir(), "cases.json")
	ok(0, os.WriteFile(path, ok(json.Marshal(cases)), 0o666))
	peers.Run(t, "testdata/check_onnx.py", path)
}
