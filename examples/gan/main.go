// Command gan trains one hand-written Gorgonia GAN twice: with Gorgonia's
// Adam solver (before.go), and with a second-order stepper (after.go).
package main

import (
	"fmt"
	"log"
	"time"

	"gonum.org/v1/gonum/stat"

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
	return stat.WassersteinDistance(fake, real, nil, nil), nil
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
