package rules

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// AdaptiveSecond is [ImplicitSecond] with rates of its own. On minibatches noise limits the step, so the
// rates follow from the length of the run. On a full batch only nonlinearity does, so a trust region sets them.
func AdaptiveSecond() Descriptor {
	d := second()
	d.Defaults, d.Reads = Constants{LanczosSteps: 6, LanczosEvery: 40}, []string{"Adaptive", "Rounds", "Schedule.Steps", "Seed"}
	d.State = []string{"curvature.lowest", "curvature.vectors", "second.log_shifts", "second.lowest", "second.eigenvectors", "second.previous"}
	d.Cost.Products, d.ProjectsOmega, d.SelfTuning = 3, false, true
	d.New = func(e *Env) Rule {
		// The trust region's model knows nothing of a set.
		if e.field.Batches == nil && e.set == nil {
			return newTrustRegionSecond(e)
		}
		return newScheduledSecond(e)
	}
	return d
}

// These constants and those of scheduledRates were fitted on internal/suite.
const (
	// curvatureShare is the Γ of the implicit step. All of one batch's curvature would hold the players back.
	curvatureShare = 0.12
	// optimism extrapolates each step from the one before, which damps rotation at no cost in products.
	optimism = 1.2
)

// scheduledRates returns each player's rate at a step of a run of the given length, or 0 if that is unknown.
// The preconditioner divides it by the root of each layer's width.
//
// Noise moves a weight by about rate·√steps, so a rate near 2/√steps lets it wander as far as Glorot's weights are large,
// however long the run. y starts slowly: while it lags the players circle, which shakes them out of a poor
// equilibrium. x comes to rest while y still follows it, or a GAN's modes end up too narrow.
func scheduledRates(step, steps int) [2]float64 {
	t := float64(step + 1)
	if steps == 0 {
		rate := 0.04 * math.Pow(1+t/600, -0.75)
		return [2]float64{rate * min(1, t/50), rate * min(1, t/1000)}
	}
	const ratioY = 0.85
	const warmUpX, warmUpY, hold, finalX, finalY = 0.02, 0.42, 0.35, 0.003, 0.15
	rate, progress := 1.8/math.Sqrt(max(1000, float64(steps))), t/float64(steps)
	cosine := (1 + math.Cos(math.Pi*min(1, max(0, progress-hold)/(1-hold)))) / 2
	return [2]float64{
		rate * min(1, progress/warmUpX) * (finalX + (1-finalX)*cosine*cosine),
		ratioY * rate * min(1, progress/warmUpY) * (finalY + (1-finalY)*cosine*cosine),
	}
}

// newScheduledSecond returns the implicit step s of ImplicitSecond at the scheduled rates, with SOAP, and with ω from both batches:
//
//	z⁺ = Π(z − s − optimism·(s − s⁻))
func newScheduledSecond(e *Env) Rule {
	e.usePreconditioners(precondition.Spec{Kind: precondition.SOAP(), Beta2: 0.96, ScaleFree: true, ByWidth: true})
	f, c := e.field, &e.constants
	logShifts, previous := e.state.Vector("second.log_shifts", 2), e.state.Vector("second.previous", f.N)
	system, eigenvalues := newPreconditionedSystem(e), newEigenvalues(e)
	curvature, cgls, u := newCurvature(e, system.blocks), krylov.NewCGLS(f.N, f.N), f.Scratch()
	return func(z, omega []float64) (err error) {
		if f.Batches != nil {
			if err := drawCurvatureBatch(e, z, u); err != nil {
				return err
			}
			simd.Combine(omega, 0.5, omega, 0.5, u)
		}
		for _, p := range field.Players {
			e.preconditioners[p].Observe(f.Part(omega, p))
		}
		if err := whitenFreePart(e, z, omega, u); err != nil {
			return err
		}
		rates := scheduledRates(e.step, c.Steps)
		weight := [2]float64{curvatureShare * rates[field.X], curvatureShare * rates[field.Y]}
		if err := updateLogShifts(e, logShifts, curvature, weight, 1, 1.5); err != nil {
			return err
		}
		if err := reportEigenvalues(e, eigenvalues); err != nil {
			return err
		}
		foldShifts(e, omega, logShifts, weight)
		if e.report.Rounds, err = cgls.Solve(u, system.a, system.aT, omega, cmp.Or(c.Rounds, 1), 0); err != nil {
			return err
		}
		e.timesRoot(u, u)
		simd.Combine(previous, -(1+optimism)/curvatureShare, u, optimism/curvatureShare, previous)
		simd.Combine(z, 1, z, 1, previous)
		copy(previous, u)
		return e.project(z)
	}
}

// whitenFreePart has the preconditioners whiten only the part of ω that the set leaves free, as in Env.projectedOmega.
// They have observed all of ω, so a player that the set has long held still doesn't get a huge step.
func whitenFreePart(e *Env, z, omega, work []float64) error {
	if e.set == nil {
		return nil
	}
	// The trial step has this length in each element, whatever the scale of the loss.
	const reach = 1e-5
	f := e.field
	rate := func(p field.Player) float64 { return reach / cmp.Or(e.preconditioners[p].Peak(), 1) }
	for _, p := range field.Players {
		simd.Combine(f.Part(work, p), 1, f.Part(z, p), -rate(p), f.Part(omega, p))
	}
	err := e.project(work)
	for _, p := range field.Players {
		free := f.Part(work, p)
		floats.Scale(1/rate(p), floats.SubTo(free, f.Part(z, p), free))
		e.preconditioners[p].TimesT(e.preconditioners[p].Whitened, free)
	}
	return err
}
