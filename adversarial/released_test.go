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
	implicit := optim.Settings{Scaler: "soap", Implicit: true, Rate: 0.005, Rounds: 2, Kappa: 1, LanczosEvery: 20, Decay: 0.99}
	for name, c := range map[string]struct {
		settings       *Settings
		stopped, later []float64
	}{
		"nil": {
			nil,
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
		if !floats.EqualApprox(m.z(), c.later, 1e-9) {
			t.Errorf("%s: it goes on to %.12f, want %.12f", name, m.z(), c.later)
		}
	}
}
