package rules

import (
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// selfTuningSecond is [ImplicitSecond] with rates of its own. On minibatches they follow from the length of the run
// and from the noise in the gradients. On a full batch only nonlinearity limits the step, so a trust region sets them.
func selfTuningSecond() Descriptor {
	d := Descriptor{Name: "second", Scaler: "soap", SelfTuning: true}
	d.New = func(e *Env) Rule {
		// The length describes the run, so it is no mistake to give it where it isn't needed.
		steps := e.constants.Int("Schedule.Steps", 0)
		switch f := e.field; {
		// The trust region's model knows nothing of a set.
		case f.Batches == nil && e.set == nil:
			return newTrustRegionSecond(e)
		case f.Precision >= field.SinglePrecision:
			e.whole = newScheduledSecond(e, steps, true, f.InPlace(), simd.Best32())
		default:
			e.whole = newScheduledSecond(e, steps, true, field.Copying(f, simd.Best64()), simd.Best64())
		}
		return nil
	}
	return d
}
