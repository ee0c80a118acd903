package adversarial

import (
	"bytes"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/optim"
)

// Release 16e86b3 wrote these files after 17 steps, and gave these weights then and 8 steps later. Never make them again.
func TestReleasedFilesGoOnAsTheyDid(t *testing.T) {
	implicit := optim.Settings{Scaler: "soap", Rate: 0.005, Rounds: 2, Kappa: 1, LanczosEvery: 20, Decay: 0.99}
	for name, c := range map[string]struct {
		settings       *Settings
		stopped, later []float64
	}{
		"nil": {
			&Settings{Optimizer: optim.Settings{Rule: "second-paper"}},
			[]float64{0.981841451585, -1.985261135727, 0.494812221535, 2.983427894272},
			[]float64{0.974212932661, -1.977680371188, 0.491956453837, 2.975727237539},
		},
		"implicit": {
			&Settings{Optimizer: implicit},
			[]float64{0.955596090702, -1.993935284285, 0.498439713060, 2.950345139728},
			[]float64{0.938941477941, -1.992576192211, 0.503306836181, 2.925149591791},
		},
	} {
		m := newModel(G.Float64)
		stepper := m.stepper(m.batches, c.settings)
		ok(0, stepper.Restore(bytes.NewReader(ok(os.ReadFile("testdata/v1-"+name+".safetensors")))))
		if !floats.EqualApprox(m.z(), c.stopped, 1e-11) {
			t.Errorf("%s: the file gives %.12f, want %.12f", name, m.z(), c.stopped)
		}
		for stepper.Steps() < 25 {
			ok(stepper.Step())
		}
		// Only the paper's method still takes the same steps.
		if share := map[string]float64{"nil": 1e-7, "implicit": 0.3}[name]; floats.Distance(m.z(), c.later, 2) > share*floats.Distance(c.stopped, c.later, 2) {
			t.Errorf("%s: it goes on to %.12f, want %.12f", name, m.z(), c.later)
		}
	}
}

// Release 7c18876 wrote these files under the default rule, on minibatches: one while it warms up, and one in a long run's
// slow phase. It gave these weights then and 8 steps later. Never make them again.
func TestReleasedFilesOfTheDefaultGoOnWithoutAJump(t *testing.T) {
	for name, c := range map[string]struct {
		length         int
		stopped, later []float64
	}{
		"v2-step100-of1000": {
			1000,
			[]float64{-0.3632673621081306, -1.7345290638416329, 0.22407564016357123, 2.6394149967277696},
			[]float64{-0.4245580628421733, -1.9599653423680465, 0.19034464658488243, 2.578488529870269},
		},
		"v2-step5000-of10000": {
			10000,
			[]float64{-0.001317877153287328, -0.0015306556627914468, -0.006662897272852788, -0.0027721831313584798},
			[]float64{-0.0029966251113793993, -8.017118657980142e-05, -0.01286928296253073, -0.004087579859212615},
		},
	} {
		m := newModel(G.Float64)
		stepper := m.stepper(m.batches, &Settings{Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: c.length}}})
		ok(0, stepper.Restore(bytes.NewReader(ok(os.ReadFile("testdata/"+name+".safetensors")))))
		if !floats.Equal(m.z(), c.stopped) {
			t.Errorf("%s: the file gives %v, want %v", name, m.z(), c.stopped)
		}
		for range 8 {
			ok(stepper.Step())
		}
		if off, moved := floats.Distance(m.z(), c.later, 2), floats.Distance(c.stopped, c.later, 2); off > 3*moved {
			t.Errorf("%s: 8 steps moved the weights by %g, and now they end %g from there", name, moved, off)
		}
	}
}

// Each file holds 17 steps under the default of its release, which in version 1 was the paper's method.
func TestEachReleasesFileGoesOnUnderTodaysDefault(t *testing.T) {
	for name, warnings := range map[string]int{"v1-nil": 1, "v2-nil": 1} {
		m, again := newModel(G.Float64), newModel(G.Float64)
		stepper, second := m.stepper(m.batches, nil), again.stepper(again.batches, nil)
		ok(0, stepper.Restore(bytes.NewReader(ok(os.ReadFile("testdata/"+name+".safetensors")))))
		if got := stepper.Warnings(); len(got) != warnings || stepper.Steps() != 17 {
			t.Errorf("%s: it is at step %d, with the warnings %q", name, stepper.Steps(), got)
		}
		stopped := m.z()
		if ok(0, stepper.UseAverage()); name == "v1-nil" && !floats.Equal(m.z(), stopped) {
			t.Errorf("%s: the average starts at %v, and the weights are %v", name, m.z(), stopped)
		}

		// Saved again, it is a file of today's, and heads for the solution, 0, without a jump.
		ok(0, second.Restore(bytes.NewReader(saved(stepper))))
		for step := range 200 {
			before := again.z()
			if ok(second.Step()); floats.Distance(before, again.z(), 2) > 0.1*floats.Norm(stopped, 2) {
				t.Fatalf("%s: step %d jumps from %v to %v", name, step, before, again.z())
			}
		}
		if floats.Norm(again.z(), 2) > 0.9*floats.Norm(stopped, 2) || len(second.Warnings()) > 0 {
			t.Errorf("%s: it goes from %v to %v, with the warnings %q", name, stopped, again.z(), second.Warnings())
		}
	}
}

// Release 7c18876 wrote this file after 5 steps on a full batch, where its rule was a trust region. The Nash point is 0.
func TestAReleasedFileOfAFullBatchGoesOnToTheNashPoint(t *testing.T) {
	m := newModel(G.Float64)
	ok(0, m.batches(0, 0))
	stepper := m.stepper(nil, nil)
	ok(0, stepper.Restore(bytes.NewReader(ok(os.ReadFile("testdata/v2-trust-region.safetensors")))))
	if want := ([]float64{0.4332534498392735, -0.8689096646139804, 0.07736260683855997, -0.40663650569617577}); !floats.Equal(m.z(), want) {
		t.Errorf("the file gives %v, want %v", m.z(), want)
	}
	for range 60 {
		ok(stepper.Step())
	}
	if !(floats.Norm(m.z(), 2) < 1e-9) {
		t.Errorf("it ends at %v", m.z())
	}
}
