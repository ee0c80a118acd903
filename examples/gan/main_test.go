package main

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

func loopWith(name string, s optim.Settings) loop {
	return loop{name, func(m *model, steps int) error {
		batches := func(step, slot int) error { m.nextBatch(); return nil }
		stepper, err := adversarial.New(m.loss, m.generator, m.discriminator, batches, &adversarial.Settings{Optimizer: s})
		for err == nil && stepper.Steps() < steps {
			_, err = stepper.Step()
		}
		return err
	}}
}

// guideLoops are the columns of the guide's table.
func guideLoops() []loop {
	return append(loops(), loopWith("ogda", optim.Settings{Rule: "ogda"}))
}

func (l loop) distance(tb testing.TB, seed uint64) float64 {
	m := newModel(exampleSize(), seed)
	if err := l.train(m, steps); err != nil {
		tb.Fatal(err)
	}
	distance, err := m.distance()
	if err != nil {
		tb.Fatal(err)
	}
	return distance
}

// No normal distribution comes within 0.5 of the data, so a generator under 0.25 has found both modes.
func TestTheLoopsLearnTheMixture(t *testing.T) {
	for _, l := range loops() {
		if distance := l.distance(t, 1); !(distance < 0.25) {
			t.Errorf("%s: the distance is %v", l.name, distance)
		}
	}
}

// BenchmarkStep includes the drawing of batches, and a share of the set-up.
func BenchmarkStep(b *testing.B) {
	for _, s := range []size{exampleSize(), {128, 32}, {128, 64}, {128, 128}} {
		for _, l := range guideLoops() {
			b.Run(fmt.Sprintf("batch=%d/hidden=%d/%s", s.batch, s.hidden, l.name), func(b *testing.B) {
				m := newModel(s, 1)
				b.ReportAllocs()
				b.ResetTimer()
				if err := l.train(m, b.N); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}

// BenchmarkEigenvalues compares the reported λx and λy with dense eigenvalues, on the step's own
// batch and on 4,096 rows, at the end of one run in each iteration. It reports the ratios' medians.
func BenchmarkEigenvalues(b *testing.B) {
	often := optim.Settings{Rate: 0.005, LanczosSteps: 6, LanczosEvery: 20}
	ratios, seed := map[string][]float64{}, uint64(100)
	for b.Loop() {
		seed++
		m, large := newModel(exampleSize(), seed), newModel(size{4096, exampleSize().hidden}, seed)
		large.nextBatch()
		stepper, err := adversarial.New(m.loss, m.generator, m.discriminator, func(int, int) error { m.nextBatch(); return nil }, &adversarial.Settings{Optimizer: often})
		var z []float64
		var r optim.Report
		// Lanczos runs on the last of these steps.
		for err == nil && stepper.Steps() <= steps {
			if stepper.Steps() == steps {
				z = m.game(b).Params()
			}
			r, err = stepper.Step()
		}
		for name, m := range map[string]*model{"batch": m, "large": large} {
			c, checkErr := optim.Check(m.game(b), z, nil)
			if err := cmp.Or(err, checkErr); err != nil {
				b.Fatal(err)
			}
			ratios["λx/"+name], ratios["λy/"+name] = append(ratios["λx/"+name], r.LambdaX/c.LambdaX), append(ratios["λy/"+name], r.LambdaY/c.LambdaY)
		}
	}
	for name, all := range ratios {
		slices.Sort(all)
		b.ReportMetric(all[len(all)/2], name)
		b.Logf("%s: %.2g", name, all)
	}
}

func (m *model) game(tb testing.TB) *hvp.Game {
	game, err := hvp.Compile(m.loss, m.generator, m.discriminator)
	if err != nil {
		tb.Fatal(err)
	}
	return game
}
