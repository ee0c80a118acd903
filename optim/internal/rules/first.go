package rules

import (
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// first is "second" without its curvature: optimistic SOAP, at rates that it sets itself.
func first() Descriptor {
	d := Descriptor{Name: "first", Scaler: "soap", SelfTuning: true}
	d.New = func(e *Env) Rule {
		steps := e.constants.Int("Schedule.Steps", 0)
		if f := e.field; f.Precision >= field.SinglePrecision {
			e.whole = newScheduledSecond(e, steps, false, f.InPlace(), simd.Best32())
		} else {
			e.whole = newScheduledSecond(e, steps, false, field.Copying(f, simd.Best64()), simd.Best64())
		}
		return nil
	}
	return d
}
