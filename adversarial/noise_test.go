package adversarial

import (
	"math"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/optim"
)

func TestInstanceNoiseIsIndependentAndFadesAsACube(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
		g, noise := gorgonia.NewGraph(), &InstanceNoise{Deviation: 8, Steps: 4}
		zeros := func(name string) *gorgonia.Node {
			return gorgonia.NewMatrix(g, dtype, gorgonia.WithShape(1000, 4), gorgonia.WithName(name), gorgonia.WithInit(gorgonia.Zeroes()))
		}
		// The weights hardly move, so the loss is the sum of the two noises' variances.
		x, y := zeros("x"), zeros("y")
		loss := gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(gorgonia.Must(noise.Add(x)), gorgonia.Must(noise.Add(y))))))))
		settings := &Settings{Optimizer: optim.Settings{Rule: "simgda", Rate: 1e-12}}

		unfed, err := New(loss, gorgonia.Nodes{x}, gorgonia.Nodes{y}, nil, settings)
		if err == nil {
			_, err = unfed.Step()
		}
		if err == nil || !strings.Contains(err.Error(), "InstanceNoise.Batches") {
			t.Errorf("without its Batches: %v", err)
		}

		batches := noise.Batches(nil)
		stepper := ok(New(loss, gorgonia.Nodes{x}, gorgonia.Nodes{y}, batches, settings))
		for step, want := range []float64{8, 27.0 / 8, 1, 1.0 / 8, 0, 0} {
			if got := math.Sqrt(ok(stepper.Step()).F / 2); math.Abs(got-want) > 0.05*want+1e-9 {
				t.Errorf("%v, step %d: the deviation is %v, want %v", dtype, step, got, want)
			}
		}
		if n := testing.AllocsPerRun(3, func() { ok(0, batches(1, 0)) }); n != 0 {
			t.Errorf("a batch makes %v allocations", n)
		}
	}
}

func TestInstanceNoiseNeedsADeviationAndALength(t *testing.T) {
	x := gorgonia.NewVector(gorgonia.NewGraph(), tensor.Float64, gorgonia.WithShape(3))
	for _, noise := range []InstanceNoise{{Deviation: 1}, {Deviation: -1, Steps: 5}, {Deviation: math.NaN(), Steps: 5}} {
		if _, err := noise.Add(x); err == nil {
			t.Errorf("%+v gave no error", noise)
		}
	}
}
