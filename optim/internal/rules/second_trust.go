package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// These constants were fitted on the PINN of internal/problems/suite.
const (
	// probes is the number of random products J·ξ that the preconditioners observe in a step.
	probes = 4
	// trustKappa is the default κ of the shifts. Above ½, a direction of wrong curvature still repels.
	trustKappa = 0.6
	// trustLead is the default of LeadY. A slow critic never grows sharp enough to see a small residual.
	trustLead = 10
	// A player's own block is left out if its lowest eigenvalue is under −indefinite times its highest.
	indefinite = 0.02
	// The rate falls if the solver leaves more than mostResidual·‖ω‖.
	mostResidual = 0.5
	// At leastRate the step is one of a cautious RMSProp. It is taken whatever the model's error, which a kink keeps from falling.
	leastRate, startRate = 0.01, 0.1
	// restingStep is the length of a step, over 1 + ‖z‖, below which the run is said to have arrived.
	restingStep = 1e-3
)

// trustRegion sets the rate of [second] on a full batch, by pseudo-transient continuation (Kelley and Keyes, 1998):
//
//	(P⁻¹·(1/α + κ·wrong curvature) + J)·s = ω    z⁺ = z − s
//
// The rate α grows as long as ω − J·s predicts the next ω, so near a strict Nash point the step tends to Newton's. P is
// SOAP on random products J·ξ, which makes it about |J|⁻¹; the gradients of a full batch are too alike to show the axes.
//
// A player's own block is left out of J while it is far from definite, as in competitive gradient descent
// (Schäfer and Anandkumar, 2019). Through such a block a critic would make ω small by going blind.
type trustRegion struct {
	env          *Env
	system       *reducedSystem
	curvature    curvature
	noise        rng.Stream
	kappa, leadY float64
	// rate holds α.
	rate []float64
	// rhs is Rᵀ·ω at length 1, and change what the model says that the whole step takes off it.
	rhs, change, step, trial, ahead []float64
}

func newTrustRegion(e *Env) Rule {
	e.usePreconditioners(precondition.Spec{Kind: e.spec.Kind, Beta2: e.constants.Float("Decay", 0.9), ScaleFree: true, Faintest: 1e-5})
	f, search := e.field, readLanczos(e, 6, 10)
	e.trackEigenvalues(search)
	// The solver keeps a vector for each iteration, so a large game gets fewer.
	system := newReducedSystem(e, min(e.constants.Int("Rounds", mostRounds), max(8, 1<<24/f.N), f.N))
	r := &trustRegion{
		env: e, system: system, curvature: newCurvature(e, system.blocks, search),
		kappa: e.constants.Float("Kappa", trustKappa), leadY: e.constants.Float("LeadY", trustLead),
		noise: rng.New(e.constants.Seed(), rng.Solver), rate: e.state.Vector("second.rate", 1),
		rhs: f.Scratch(), change: f.Scratch(), step: f.Scratch(), trial: f.Scratch(), ahead: f.Scratch(),
	}
	r.rate[0] = startRate
	return r.take
}

func (r *trustRegion) take(z, omega []float64) {
	e := r.env
	r.measure(omega)
	rates := r.shiftedRates()
	for _, p := range field.Players {
		e.preconditioners[p].Magnify(math.Sqrt(rates[p]))
	}
	e.timesRootT(r.rhs, omega)
	// At length 1, a product in float32 can't underflow.
	size := krylov.Normalise(r.rhs)
	if size < 1e-150 {
		return
	}
	iterations, residual := r.system.solve(r.step, r.rhs, tolerance)
	e.report.Rounds = iterations
	floats.SubTo(r.change, r.rhs, r.step)
	e.timesRoot(r.step, r.step)
	floats.Scale(size, r.step)
	e.report.Travelling = krylov.Norm(r.step) > restingStep*(1+krylov.Norm(z))
	share, wantedError := r.caution()
	modelError := r.backtrack(z, size, share, 2*wantedError)
	growth := min(1.5, max(0.3, math.Pow(min(wantedError/modelError, mostResidual/residual), 0.3)))
	// A rate far above what the shifts allow has no effect, and would take long to come down.
	r.rate[0] = max(leastRate, min(growth*r.rate[0], 10*max(rates[field.X], rates[field.Y]/r.leadY), 1e12))
}

// measure updates the preconditioners and the curvatures.
func (r *trustRegion) measure(omega []float64) {
	e, count := r.env, probes
	if e.step == 0 {
		count *= 8
	}
	r.noise.Seek(e.step, 0)
	for range count {
		r.noise.Normal(r.trial)
		e.field.Jacobian(r.change, r.trial)
		// Where the game is linear, ω keeps the step finite.
		floats.Add(r.change, omega)
		for _, p := range field.Players {
			e.preconditioners[p].Observe(e.field.Part(r.change, p))
		}
	}
	r.curvature.refresh(e.step)
	for p, highest := range r.curvature.tracker.Highest {
		r.system.leftOut[p] = r.curvature.lowest[p] < -indefinite*max(0, highest)
	}
	e.reportEigenvalues()
}

// shiftedRates returns 1/(1/α + κ·wrong curvature) for each player. A block that is left out needs no shift.
func (r *trustRegion) shiftedRates() (rates [2]float64) {
	for p, lead := range [...]float64{1, r.leadY} {
		if rates[p] = lead * r.rate[0]; !r.system.leftOut[p] {
			rates[p] = 1 / (1/rates[p] + r.kappa*max(0, -r.curvature.lowest[p]))
		}
	}
	return rates
}

// caution returns the share of the step to take, and the model's error over ‖ω‖ that the rate aims at. Without a player's
// own block nothing damps the slow rotations but looking further ahead than the step goes, and they last long, so the share keeps falling.
func (r *trustRegion) caution() (share, wantedError float64) {
	if r.system.leftOut == [2]bool{} {
		return 1, 0.6
	}
	age := max(1, float64(r.env.step)/150)
	return 0.4 / age, 0.6 / math.Pow(age, 1.1)
}

// backtrack moves z by a share of the step, halved until the model's error is under mostError. It returns that error at the first try.
func (r *trustRegion) backtrack(z []float64, size, firstShare, mostError float64) (firstError float64) {
	e := r.env
	for share := firstShare; ; share /= 2 {
		simd.Combine(r.trial, 1, z, -share, r.step)
		err, miss := e.field.Catch(field.ErrNotFinite, func() { e.lookAhead(r.ahead, r.trial) }), math.Inf(1)
		if err == nil {
			e.timesRootT(r.ahead, r.ahead)
			simd.Combine(r.ahead, 1/size, r.ahead, share, r.change)
			miss = floats.Distance(r.ahead, r.rhs, 2)
		}
		if share == firstShare {
			firstError = miss
		}
		switch {
		case miss < mostError, err == nil && share*r.rate[0] <= leastRate:
			copy(z, r.trial)
			return firstError
		case e.field.Err != nil, err != nil && share < 1e-15:
			e.field.Fail(err)
			return firstError
		}
	}
}
