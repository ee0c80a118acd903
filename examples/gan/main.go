// Command gan trains one hand-written Gorgonia GAN twice: with Gorgonia's
// Adam solver (before.go), and with a second-order stepper (after.go).
package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"github.com/nashgan/nashgan/adversarial"
)

const steps = 1500

// loop is a way to train.
type loop struct {
	name  string
	train func(m *model, steps int) error
}

func loops() []loop { return []loop{{"adam", trainWithAdam}, {"second", trainWithStepper}} }

func exampleSize() size { return size{batch: 64, hidden: 16} }

// distance estimates the Wasserstein-1 distance between the generator's draws and the data.
func (m *model) distance() (float64, error) {
	draws, err := adversarial.Sample(m.fake, 10000, func(step, slot int) error { m.nextBatch(); return nil })
	if err != nil {
		return 0, err
	}
	fake := draws.RawMatrix().Data
	real := make([]float64, len(fake))
	for i := range real {
		real[i] = m.drawReal()
	}
	slices.Sort(fake)
	slices.Sort(real)
	sum := 0.0
	for i := range real {
		sum += math.Abs(real[i] - fake[i])
	}
	return sum / float64(len(real)), nil
}

func main() {
	for _, loop := range loops() {
		m, start := newModel(exampleSize(), 1), time.Now()
		if err := loop.train(m, steps); err != nil {
			log.Fatal(err)
		}
		elapsed := time.Since(start)
		distance, err := m.distance()
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-6s  %d steps in %.1f s; distance from the data %.3f\n", loop.name, steps, elapsed.Seconds(), distance)
	}
}
