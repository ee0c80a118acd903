package adversarial

import (
	"bytes"
	"io"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/optim"
)

func TestSampleEvaluatesANodeOnSuccessiveBatches(t *testing.T) {
	m := newModel(G.Float32)
	out := ok(G.Mul(m.a, m.x))
	var want mat.Dense
	want.Mul(mat.NewDense(7, 2, slices.Concat(rows(0, 0), rows(1, 0), rows(2, 0)[:2])), mat.NewDense(2, 1, valuesOf(m.x)))
	if got := ok(Sample(out, 7, m.batches)); !mat.Equal(got, &want) {
		t.Errorf("got %v, want %v", got.RawMatrix().Data, want.RawMatrix().Data)
	}
	if r, c := ok(Sample(m.loss, 2, m.batches)).Dims(); r != 2 || c != 1 {
		t.Errorf("a scalar gives %d×%d", r, c)
	}
	for want, c := range map[string]struct {
		node    *G.Node
		rows    int
		batches Batches
	}{
		"nil":            {nil, 1, m.batches},
		"from 1 to":      {out, math.MaxInt, m.batches},
		"than one batch": {out, 4, nil},
		"panic: EOF":     {out, 4, func(int, int) error { panic(io.EOF) }},
	} {
		_, err := Sample(c.node, c.rows, c.batches)
		assertError(t, err, want)
	}
}

func TestTheAverageWeighsLateStepsMostAndLeavesTheTrainingAlone(t *testing.T) {
	const steps = 60
	s := &Settings{Optimizer: optim.Settings{Rule: "simgda", Rate: 0.1}}
	plain, m := newModel(G.Float64), newModel(G.Float64)
	reference, stepper := plain.stepper(plain.batches, s), m.stepper(m.batches, s)
	sum, total, weight := make([]float64, 4), 0.0, 1.0
	for step := range steps {
		ok(reference.Step())
		ok(stepper.Step())
		if !slices.Equal(m.z(), plain.z()) {
			t.Fatalf("step %d: UseAverage changed the run", step)
		}
		// Step t has the weight (t + 1)(t + 2)…(t + 19).
		floats.AddScaled(sum, weight, m.z())
		total, weight = total+weight, weight*float64(step+averageRecency)/float64(step+1)
		ok(0, stepper.UseAverage())
	}
	floats.Scale(1/total, sum)
	ok(0, reference.Restore(bytes.NewReader(saved(stepper))))
	ok(0, reference.UseAverage())
	if !floats.EqualApprox(m.z(), sum, 1e-12) || !slices.Equal(plain.z(), m.z()) {
		t.Errorf("the average is %v, and %v after saving, want %v", m.z(), plain.z(), sum)
	}
}
