package rules

import (
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// AdaptiveSecond is [ImplicitSecond] with rates of its own. On minibatches they follow from the length of the run
// and from the noise in the gradients. On a full batch only nonlinearity limits the step, so a trust region sets them.
func AdaptiveSecond() Descriptor {
	d := second()
	d.Defaults, d.Reads = Constants{LanczosSteps: 4, LanczosEvery: 100}, []string{"Adaptive", "CurvatureX", "LeadY", "Schedule.Steps", "Seed"}
	d.State = []string{
		"curvature.lowest", "curvature.vectors", "second.log_shifts", "second.lowest", "second.eigenvectors",
		"second.previous", "second.noise", "second.start", "second.travel",
	}
	d.Cost.Products, d.ProjectsOmega, d.SelfTuning = 2, false, true
	d.New = func(e *Env) Rule {
		switch f := e.field; {
		// The trust region's model knows nothing of a set.
		case f.Batches == nil && e.set == nil:
			return newTrustRegionSecond(e)
		case f.Precision >= field.SinglePrecision:
			e.whole = newScheduledSecond(e, f.InPlace(), simd.Best32())
		default:
			e.whole = newScheduledSecond(e, field.Copying(f, simd.Best64()), simd.Best64())
		}
		return nil
	}
	return d
}
