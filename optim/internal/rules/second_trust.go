package rules

import (
	"cmp"
	"errors"
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// These constants were fitted on the PINN of internal/suite.
const (
	// probes is the number of random products J·ξ that the preconditioners observe in a step.
	probes = 4
	// recycled is the number of earlier steps that start the linear solver.
	recycled = 10
	// trustKappa is the κ of the shifts. Above ½, a direction of wrong curvature still repels.
	trustKappa = 0.6
	// yLead is y's rate over x's.
	yLead = 2
	// The rate grows while the model's error is under wantedError·‖ω‖, and the solver's residual under wantedResidual·‖ω‖.
	wantedError, wantedResidual = 0.6, 0.9
	// At leastRate the step is one of a cautious RMSProp. It is taken whatever the model's error, which a kink keeps from falling.
	leastRate, startRate = 0.01, 0.1
)

// trustRegionSecond is the implicit step on a full batch, as pseudo-transient continuation (Kelley and Keyes, 1998):
//
//	(P⁻¹·(1/α + κ·wrong curvature) + J)·s = ω    z⁺ = z − s
//
// The rate α grows as long as ω − J·s predicts the next ω, so the step tends to Newton's. P is SOAP on random
// products J·ξ, which makes it about |J|⁻¹; the gradients of a full batch are too alike to show the axes.
type trustRegionSecond struct {
	env                    *Env
	system                 preconditionedSystem
	solver                 *krylov.RecycledCGLS
	curvature, eigenvalues curvature
	noise                  rng.Stream
	// rate holds α, and history the last steps.
	rate, history                   []float64
	rhs, step, change, trial, ahead []float64
}

func newTrustRegionSecond(e *Env) Rule {
	e.usePreconditioners(precondition.Spec{Kind: precondition.SOAP(), Beta2: 0.9, ScaleFree: true, Faintest: 1e-5})
	e.constants.LanczosEvery = 10
	f, system := e.field, newPreconditionedSystem(e)
	// The solver keeps two vectors for each iteration, so a large game gets fewer.
	iterations := min(cmp.Or(e.constants.Rounds, min(40, max(4, 1<<23/f.N))), f.N)
	r := &trustRegionSecond{
		env: e, system: system, solver: krylov.NewRecycledCGLS(f.N, recycled, iterations),
		curvature: newCurvature(e, system.blocks), eigenvalues: newEigenvalues(e), noise: rng.New(e.constants.Seed, rng.Solver),
		rate: e.state.Vector("second.rate", 1), history: e.state.Vector("second.history", recycled*f.N),
		rhs: f.Scratch(), step: f.Scratch(), change: f.Scratch(), trial: f.Scratch(), ahead: f.Scratch(),
	}
	r.rate[0] = startRate
	return r.take
}

func (r *trustRegionSecond) take(z, omega []float64) error {
	e, f := r.env, r.env.field
	if err := r.measure(omega); err != nil {
		return err
	}
	rates := r.shiftedRates()
	for _, p := range field.Players {
		e.preconditioners[p].Magnify(math.Sqrt(rates[p]))
		if e.preconditioners[p].Peak() == 0 {
			continue
		}
		for i, given := range r.solver.Given {
			own := f.Part(given, p)
			e.preconditioners[p].Over(own, f.Part(r.history[i*f.N:][:f.N], p))
			simd.Combine(own, 1/math.Sqrt(rates[p]), own, 0, own)
		}
	}
	e.timesRootT(r.rhs, omega)
	iterations, residual, err := r.solver.Solve(r.step, r.system.a, r.system.aT, r.rhs, 0.005)
	if err != nil || krylov.Norm(r.step) == 0 {
		return err
	}
	e.report.Rounds = iterations
	e.timesRoot(r.step, r.step)
	copy(r.history[e.step%recycled*f.N:], r.step)
	modelError, err := r.backtrack(z, omega)
	growth := min(1.5, max(0.3, math.Pow(min(wantedError/modelError, wantedResidual/residual), 0.3)))
	// A rate far above what the shifts allow has no effect, and would take long to come down.
	r.rate[0] = max(leastRate, min(growth*r.rate[0], 10*max(rates[field.X], rates[field.Y]/yLead), 1e12))
	return err
}

// measure updates the preconditioners and the curvatures.
func (r *trustRegionSecond) measure(omega []float64) error {
	e, count := r.env, probes
	if e.step == 0 {
		count *= 8
	}
	r.noise.Seek(e.step, 0)
	for range count {
		r.noise.Normal(r.trial)
		if err := e.field.Jacobian(r.change, r.trial); err != nil {
			return err
		}
		// Where the game is linear, ω keeps the step finite.
		simd.Combine(r.change, 1, r.change, 1, omega)
		for _, p := range field.Players {
			e.preconditioners[p].Observe(e.field.Part(r.change, p))
		}
	}
	if e.step%2 == 0 {
		if err := r.curvature.refresh(e.step); err != nil {
			return err
		}
	}
	return reportEigenvalues(e, r.eigenvalues)
}

// shiftedRates returns 1/(1/α + κ·wrong curvature) for each player.
func (r *trustRegionSecond) shiftedRates() (rates [2]float64) {
	for p, lead := range [...]float64{1, yLead} {
		rates[p] = 1 / (1/(lead*r.rate[0]) + trustKappa*max(0, -r.curvature.lowest[p]))
	}
	return rates
}

// backtrack moves z by the step, halved until the model holds. It returns the model's error on the whole step, over ‖ω‖.
func (r *trustRegionSecond) backtrack(z, omega []float64) (modelError float64, err error) {
	e := r.env
	if err := e.field.Jacobian(r.change, r.step); err != nil {
		return 0, err
	}
	for share := 1.0; ; share /= 2 {
		simd.Combine(r.trial, 1, z, -share, r.step)
		err, miss := e.lookAhead(r.ahead, r.trial), math.Inf(1)
		if err == nil {
			simd.Combine(r.ahead, 1, r.ahead, share, r.change)
			simd.Combine(r.ahead, 1, r.ahead, -1, omega)
			e.timesRootT(r.ahead, r.ahead)
			miss = krylov.Norm(r.ahead) / krylov.Norm(r.rhs)
		}
		if share == 1 {
			modelError = miss
		}
		switch {
		case miss < 2*wantedError, err == nil && share*r.rate[0] <= leastRate:
			copy(z, r.trial)
			return modelError, nil
		case err != nil && (!errors.Is(err, field.ErrNotFinite) || share < 1e-15):
			return modelError, err
		}
	}
}
