package adversarial

import (
	"slices"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
)

func TestAStaleBatchFailsTheStepAndAHeldOneDoesNot(t *testing.T) {
	fresh := func(step, slot int) *tensor.Dense { return matrix(G.Float64, 3, rows(step, slot)...) }
	short, ready := matrix(G.Float64, 2, 1, 2, 3, 4), []*tensor.Dense{fresh(0, 0), fresh(1, 0)}
	shortAt := func(step, slot int) func(int, int) *tensor.Dense {
		return func(now, asked int) *tensor.Dense {
			if now == step && asked == slot {
				return short
			}
			return fresh(now, asked)
		}
	}
	every := func(steps, slots int) func(int, int) *tensor.Dense {
		return func(step, slot int) *tensor.Dense {
			if step%steps > 0 || slot >= slots {
				return nil
			}
			return fresh(step, slot)
		}
	}
	const never = 40
	for name, c := range map[string]struct {
		// next is given to Let, unless it is nil, and the error is dropped.
		next func(step, slot int) *tensor.Dense
		// With noise, another input changes in each call.
		noise, marked bool
		failsAt       int
		words         string
	}{
		"always too short":        {func(int, int) *tensor.Dense { return short }, false, false, 0, "changed no input"},
		"good only at first":      {every(never, 2), false, false, 16, "changed no input"},
		"a short last batch":      {shortAt(5, 0), true, false, 5, `node "a" has had a new batch`},
		"a short batch in slot 1": {shortAt(5, 1), true, false, 5, `node "a" has had a new batch`},
		"marked":                  {shortAt(5, 0), false, true, never, ""},
		"fixed, beside noise":     {func(int, int) *tensor.Dense { return nil }, true, false, never, ""},
		"held for both slots":     {every(1, 1), false, false, never, ""},
		"held for ten steps":      {every(10, 2), false, false, never, ""},
		"the same tensor, by Let": {func(step, _ int) *tensor.Dense { return ready[step/7%2] }, false, false, never, ""},
	} {
		m := newModel(G.Float64)
		ok(0, G.Let(m.a, fresh(9, 9)))
		noise := matrix(G.Float64, 2, 1, 2)
		G.NodeFromAny(m.a.Graph(), noise, G.WithName("noise"))
		if c.marked {
			hvp.Repeated(m.a)
		}
		stepper := m.stepper(func(step, slot int) error {
			if batch := c.next(step, slot); batch != nil {
				_ = G.Let(m.a, batch)
			}
			if c.noise {
				slices.Reverse(noise.Float64s())
			}
			return nil
		}, nil)
		var err error
		for err == nil && stepper.Steps() < never {
			_, err = stepper.Step()
		}
		if stepper.Steps() != c.failsAt {
			t.Errorf("%s: it stops at step %d with %v, want step %d", name, stepper.Steps(), err, c.failsAt)
		}
		if c.failsAt < never {
			assertError(t, err, c.words, "error of gorgonia.Let", "hvp.Repeated")
		}
	}
}

func TestOneBatchMayBeWrittenAgainAndAgainButAStreamMayNotRunDry(t *testing.T) {
	for batches, wantSteps := range map[int]int{1: 40, 3: 18} {
		m := newModel(G.Float64)
		ok(0, G.Let(m.a, matrix(G.Float64, 3, rows(9, 9)...)))
		stepper := m.stepper(func(step, _ int) error {
			copy(m.a.Value().Data().([]float64), rows(min(step, batches-1), 0))
			return nil
		}, nil)
		var err error
		for err == nil && stepper.Steps() < 40 {
			_, err = stepper.Step()
		}
		if stepper.Steps() != wantSteps {
			t.Errorf("on %d batches it stops at step %d with %v, want step %d", batches, stepper.Steps(), err, wantSteps)
		}
	}
}

func TestInstanceNoiseDoesNotHideAStaleBatch(t *testing.T) {
	for _, hasFunction := range []bool{true, false} {
		m, noise := newModel(G.Float64), &InstanceNoise{Deviation: 1, Steps: 3}
		ok(0, G.Let(m.a, matrix(G.Float64, 3, rows(9, 9)...)))
		ok(noise.Add(m.a))
		var next Batches
		if hasFunction {
			next = func(int, int) error { return nil }
		}
		stepper := m.stepper(noise.Batches(next), nil)
		var err error
		for err == nil && stepper.Steps() < 40 {
			_, err = stepper.Step()
		}
		if hasFunction {
			assertError(t, err, "changed no input")
		} else if err != nil {
			t.Errorf("noise on a full batch: %v", err)
		}
	}
}

func TestSampleTakesAnInputThatIsMadeAgainOnlyIfItIsFilled(t *testing.T) {
	for _, fills := range []bool{true, false} {
		g := G.NewGraph()
		var err error
		for _, label := range []float64{1, 2} {
			in := G.NodeFromAny(g, matrix(G.Float64, 2, label, label), G.WithName("label"))
			var batches Batches
			if fills {
				batches = func(int, int) error { return G.Let(in, matrix(G.Float64, 2, label, label)) }
			}
			samples, failure := Sample(ok(G.Neg(in)), 2, batches)
			if err = failure; err == nil && samples.At(0, 0) != -label {
				t.Errorf("the label %v gives %v", label, samples.At(0, 0))
			}
		}
		if fills != (err == nil) {
			t.Errorf("with a batch function: %v; the error is %v", fills, err)
		}
	}
}
