package main

import (
	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/optim"
)

// trainWithStepper takes second-order steps, told only the run's length.
func trainWithStepper(m *model, steps int) error {
	batches := func(step, slot int) error { m.nextBatch(); return nil }
	settings := &adversarial.Settings{Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}}}
	stepper, err := adversarial.New(m.loss, m.generator, m.discriminator, batches, settings)
	if err != nil {
		return err
	}
	for range steps {
		if _, err := stepper.Step(); err != nil {
			return err
		}
	}
	return nil
}
