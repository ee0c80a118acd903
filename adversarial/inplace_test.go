package adversarial

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

// inPlace lists the settings whose steps work in a Float32 tape's own arrays.
func inPlace() []optim.Settings {
	return []optim.Settings{{Schedule: optim.Schedule{Steps: 40}}, {Rule: "ogda", Rate: 0.05}, {Rule: "simgda", Rate: 0.05}}
}

func (g *byHand) Shapes() [][]int { return [][]int{{2, 1}, {2, 1}} }

func TestStepsInPlaceAreThoseOnTheGameWrittenByHand(t *testing.T) {
	for _, s := range inPlace() {
		for _, two := range []bool{false, true} {
			m, settings := newModel(G.Float32), &Settings{Optimizer: s}
			if two {
				settings.XLoss = m.xLoss
			}
			stepper, reference := m.stepper(m.batches, settings), ok(optim.NewOptimizer(&byHand{a: rows(0, 0), own: 1, two: two}, m.z(), &s))
			for range 20 {
				got, want := ok(stepper.Step()), ok(reference.Step())
				if !floats.EqualApprox(append(m.z(), got.F, got.OmegaNorm), append(slices.Clone(reference.Z()), want.F, want.OmegaNorm), 3e-5) || got.Step > 0 && got.Products != want.Products {
					t.Fatalf("%q, two losses %v: %+v at %v, want %+v at %v", s.Rule, two, got, m.z(), want, reference.Z())
				}
			}
		}
	}
}

func TestANaNInPlaceIsNamedAndChangesNothing(t *testing.T) {
	for i, s := range append(inPlace(), inPlace()[0]) {
		m := newModel(G.Float32)
		stepper := m.stepper(func(step, slot int) error {
			if step == 5 && slot == i/3 {
				return G.Let(m.a, matrix(G.Float32, 3, 1, 2, 3, 4, 5, math.NaN()))
			}
			return m.batches(step, slot)
		}, &Settings{Optimizer: s})
		for range 5 {
			ok(stepper.Step())
		}
		before := saved(stepper)
		_, err := stepper.Step()
		if assertError(t, err, `"a"`); !errors.Is(err, optim.ErrNotFinite) || !bytes.Equal(saved(stepper), before) {
			t.Errorf("%q: the step that failed with %q left a trace", s.Rule, err)
		}
	}
}

// wide returns a stepper for nets that are worth threads, and a weight of y's that the loss doesn't use.
func wide(s optim.Settings, threads int) (*Stepper, *G.Node) {
	const batch, inputs, hidden = 8, 150, 140
	g, rng := G.NewGraph(), rand.New(rand.NewPCG(1, 1))
	leaf := func(name string, rows, cols int) *G.Node {
		values := make([]float64, rows*cols)
		for i := range values {
			values[i] = 0.1 * rng.NormFloat64()
		}
		return G.NewMatrix(g, G.Float32, G.WithName(name), G.WithValue(matrix(G.Float32, rows, values...)))
	}
	noise, x, y, idle := leaf("noise", batch, inputs), leaf("x", inputs, hidden), leaf("y", hidden, 330), leaf("idle", 2, 2)
	loss := ok(G.Mean(ok(G.Tanh(ok(G.Mul(ok(G.Tanh(ok(G.Mul(noise, x)))), y))))))
	batches := func(step, slot int) error {
		noise.Value().(*tensor.Dense).SetF32((2*step+slot)%(batch*inputs), 1)
		return nil
	}
	return ok(New(loss, G.Nodes{x}, G.Nodes{y, idle}, batches, &Settings{Optimizer: s, Compile: []hvp.Option{hvp.Threads(threads)}})), idle
}

func TestThreadsChangeNoBitOfAStepAndAnIdleWeightStays(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for _, s := range inPlace() {
		one, idle := wide(s, 1)
		two, _ := wide(s, 2)
		before := valuesOf(idle)
		for range 40 {
			ok(one.Step())
			ok(two.Step())
		}
		if !bytes.Equal(saved(one), saved(two)) {
			t.Errorf("%q: a second thread changes the state", s.Rule)
		}
		if !slices.Equal(valuesOf(idle), before) {
			t.Errorf("%q: the idle weight went from %v to %v", s.Rule, before, valuesOf(idle))
		}
	}
}

func TestWeightsDecayTowardThoseThatTheUserLastGave(t *testing.T) {
	stepper, idle := wide(inPlace()[0], 1)
	for step := range 30 {
		if ok(stepper.Step()); step == 3 {
			ok(0, G.Let(idle, matrix(G.Float32, 2, 10, 10, 10, 10)))
		}
	}
	if got := valuesOf(idle); !slices.Equal(got, []float64{10, 10, 10, 10}) {
		t.Errorf("an idle weight of 10 has become %v", got)
	}
}

func TestALargeNetsAverageKeepsUpWithItsWeights(t *testing.T) {
	stepper, _ := wide(optim.Settings{Rule: "simgda", Scaler: "constant", Rate: 0.01}, 1)
	start, want := slices.Clone(stepper.optimizer.Z()), slices.Clone(stepper.optimizer.Z())
	for step := range 148 {
		ok(stepper.Step())
		share := averageRecency / (averageRecency + float64(step))
		floats.Scale(1-share, want)
		floats.AddScaled(want, share, stepper.optimizer.Z())
	}
	if off, travel := floats.Distance(stepper.average, want, 2), floats.Distance(want, start, 2); off > 0.03*travel {
		t.Errorf("the average is %v from that of every step, after a way of %v", off, travel)
	}
}
