package adversarial

import (
	"bytes"
	"io"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/optim"
)

func TestARestoredStepperGoesOnBitForBit(t *testing.T) {
	all := []optim.Settings{{Rule: "second", Rate: 0.001}}
	for _, rule := range optim.Rules() {
		all = append(all, optim.Settings{Rule: rule})
	}
	for _, dtype := range []tensor.Dtype{G.Float32, G.Float64} {
		for _, training := range all {
			training.Rate, training.LanczosEvery = 0.03, 2
			s, rule := &Settings{Clip: 2, Optimizer: training}, training.Rule+" "+training.Scaler
			whole, resumed := newModel(dtype), newModel(dtype)
			first, second := whole.stepper(whole.batches, s), resumed.stepper(resumed.batches, s)
			for step := range 10 {
				if step == 3 {
					ok(0, second.Restore(bytes.NewReader(saved(first))))
				}
				if step >= 3 {
					if !slices.Equal(resumed.z(), whole.z()) || second.Steps() != step {
						t.Fatalf("%v, %s: at step %d, %v and not %v", dtype, rule, second.Steps(), resumed.z(), whole.z())
					}
					ok(second.Step())
				}
				ok(first.Step())
			}
			if !bytes.Equal(saved(first), saved(second)) {
				t.Errorf("%v, %s: the states differ", dtype, rule)
			}
		}
	}
}

func TestSaveTakesTheWeightsThatTheNodesHold(t *testing.T) {
	from, to := newModel(G.Float64), newModel(G.Float64)
	stepper := from.stepper(nil, nil)
	ok(0, G.Let(from.x, matrix(G.Float64, 2, 7, 8)))
	if ok(0, to.stepper(nil, nil).Restore(bytes.NewReader(saved(stepper)))); !slices.Equal(to.z(), []float64{7, 8, 0.5, 3}) {
		t.Errorf("got %v", to.z())
	}
	for _, missing := range []io.ReadWriter{nil, (*bytes.Buffer)(nil)} {
		assertError(t, stepper.Save(missing), "the writer is nil")
		assertError(t, stepper.Restore(missing), "the reader is nil")
	}
	reader, writer := io.Pipe()
	reader.Close()
	assertError(t, stepper.Save(writer), "saving", "closed pipe")
}

// Each file holds three steps from the model's start. They must load in every later release.
func TestFilesOfVersion1GoOn(t *testing.T) {
	for _, rule := range []string{"second", "gda"} {
		m := newModel(G.Float64)
		stepper := m.stepper(m.batches, &Settings{Optimizer: optim.Settings{Rule: rule, Rate: 0.1}})
		name := "testdata/v1-" + rule + ".safetensors"

		ok(0, stepper.Restore(bytes.NewReader(ok(os.ReadFile(name)))))
		want := map[string][]float64{"second": {0.7008552, -1.7181832, 0.5864054, 2.6968538}, "gda": {0.7422461, -2.2505993, 0.4631829, 2.7011294}}[rule]
		if !floats.EqualApprox(m.z(), want, 1e-6) || ok(stepper.Step()).Step != 3 {
			t.Errorf("%s: got %.7f after %d steps", rule, m.z(), stepper.Steps())
		}
	}
}

func TestABadFileIsRefusedAndChangesNothing(t *testing.T) {
	m := newModel(G.Float32)
	stepper := m.stepper(m.batches, nil)
	good := saved(stepper)
	edited := func(edit func(f tensorfile.File)) []byte {
		file := ok(fileFormat().Read(bytes.NewReader(good)))
		edit(file)
		return ok(fileFormat().Encode(file))
	}
	from := func(s optim.Settings) []byte { return saved(m.stepper(nil, &Settings{Optimizer: s})) }
	files := map[string][]byte{
		"cut short":                      good[:len(good)-1],
		"header too small":               nil,
		"checksum":                       append(slices.Clone(good[:len(good)-1]), 0xff),
		"no safetensors file":            bytes.Repeat([]byte{0x7f}, 64),
		"newer than":                     ok(tensorfile.Format{Name: fileFormat().Name, Version: fileFormat().Version + 1}.Encode(tensorfile.File{})),
		"no nashgan stepper":             ok(tensorfile.Format{Name: "other", Version: 1}.Encode(tensorfile.File{})),
		`from the rule "simgda"`:         from(optim.Settings{Rule: "simgda"}),
		"rule and scaler":                from(optim.Settings{Scaler: "adam"}),
		`no tensor "x/0/x" for node "x"`: saved(ok(New(m.loss, G.Nodes{m.y}, G.Nodes{m.x}, nil, nil))),
		`node "y" has shape [2 1], but`:  edited(func(f tensorfile.File) { f.Tensors["y/0/y"] = tensorfile.Vector(make([]float64, 3)) }),
		`node "y" are not finite`:        edited(func(f tensorfile.File) { f.Tensors["y/0/y"].Values[1] = 1e300 }),
		`"x.square" is not finite`:       edited(func(f tensorfile.File) { f.Tensors["optimizer/x.square"].Values[0] = math.NaN() }),
		`"y/1/b" that no node takes`:     edited(func(f tensorfile.File) { f.Tensors["y/1/b"] = f.Tensors["y/0/y"] }),
		`"average" must hold 4`:          edited(func(f tensorfile.File) { f.Tensors["average"] = f.Tensors["y/0/y"] }),
		`its step is "many"`:             edited(func(f tensorfile.File) { f.Metadata["step"] = "many" }),
	}
	ok(stepper.Step())
	z, state := m.z(), saved(stepper)
	for want, file := range files {
		assertError(t, stepper.Restore(bytes.NewReader(file)), want)
		if !slices.Equal(m.z(), z) || !bytes.Equal(saved(stepper), state) || stepper.Steps() != 1 {
			t.Fatalf("%s: the failure left a trace", want)
		}
	}
}
