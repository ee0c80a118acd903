package rules

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// ImplicitSecond is SecOND with the preconditioner P = R·Rᵀ inside its linear system. With the
// rates α, and Γ for the share of each player's curvature that counts:
//
//	W = √(Γα)·R    A = Wᵀ·J·W    u = argmin ‖(A + S)·u − Wᵀω‖    z⁺ = z − Γ⁻¹·W·u
//
// S is μ + κ·(A's most wrong curvature) for each player. Where the game is flat this is the preconditioner's
// own step, α·P·ω/μ. Where it bends it is the shifted Gauss-Newton step, which α has no part in, so a rate
// that is far too high does little harm. For that reason the schedule scales the finished step, and not α.
func ImplicitSecond() Descriptor {
	return Descriptor{Name: "second", Scaler: "rmsprop", New: newImplicitSecond}
}

// firstRate is the most that an implicit run starts with, whatever its rates: a
// new net is nearly flat, so its curvature says nothing of how far a step may go.
const firstRate = 3e-3

func newImplicitSecond(e *Env) Rule {
	f, c := e.field, e.constants
	search, rounds, mu, kappa := readLanczos(e, 6, 10), c.Int("Rounds", usualRounds), c.Float("Mu", 1), c.Float("Kappa", 1.5)
	logShifts := e.state.Vector("second.log_shifts", 2)
	system, eigenvalues := newPreconditionedSystem(e), newEigenvalues(e, search)
	curvature, u := newCurvature(e, system.blocks, search), f.Scratch()
	cgls := krylov.NewCGLS(f.N, f.N)
	weight := [2]float64{e.rates[field.X] * c.Float("CurvatureX", 1), e.rates[field.Y] * c.Float("CurvatureY", 1)}
	for p, rate := range e.rates {
		logShifts[p] = max(math.Log(mu), math.Log(rate)-math.Log(firstRate))
	}
	return func(z, omega []float64) {
		drawCurvatureBatch(e, z, u)
		for _, p := range field.Players {
			e.preconditioners[p].Observe(f.Part(omega, p))
		}
		updateLogShifts(e, logShifts, curvature, weight, mu, kappa)
		reportEigenvalues(e, eigenvalues)
		foldShifts(e, omega, logShifts, weight)
		e.report.Rounds = cgls.Solve(u, system.a, system.aT, omega, rounds, 0)
		e.timesRoot(u, u)
		for _, p := range field.Players {
			simd.Combine(f.Part(z, p), 1, f.Part(z, p), -e.rate(p)/weight[p], f.Part(u, p))
		}
		e.settle(z)
	}
}

// updateLogShifts keeps a running mean of log S, which unlike one of S isn't swamped by one batch's outlier. weight is Γα.
func updateLogShifts(e *Env, logShifts []float64, c curvature, weight [2]float64, mu, kappa float64) {
	if !c.isDue(e.step) {
		return
	}
	c.refresh(e.step)
	lowest := [2]float64{weight[field.X] * c.lowest[field.X], weight[field.Y] * c.lowest[field.Y]}
	for p, latest := range field.Shifts(lowest[:], mu, kappa) {
		logShifts[p] += c.shiftShare(e) * (math.Log(latest) - logShifts[p])
	}
}

// foldShifts multiplies R by √(Γα/S), and writes the system's right-hand side. The solver
// then sees S^-½·A·S^-½ + I, for the reason that shiftedSystem gives.
func foldShifts(e *Env, rhs, logShifts []float64, weight [2]float64) {
	for _, p := range field.Players {
		factor := 1 / math.Sqrt(math.Exp(logShifts[p])/weight[p])
		e.preconditioners[p].Magnify(factor)
		simd.Best64().Scale(e.field.Part(rhs, p), e.preconditioners[p].Whitened, factor, false)
	}
}

// preconditionedSystem multiplies by Rᵀ·J·R + I and its transpose, and by each player's block of Rᵀ·J·R.
type preconditionedSystem struct {
	a, aT  krylov.Map
	blocks [2]krylov.Map
}

func newPreconditionedSystem(e *Env) preconditionedSystem {
	f, roots := e.field, &[2]precondition.Root{e.preconditioners[field.X].Root, e.preconditioners[field.Y].Root}
	work := f.Scratch()
	return preconditionedSystem{
		a:      plusIdentity(between(f, roots, work, f.Jacobian, field.X, field.Y)),
		aT:     plusIdentity(between(f, roots, work, f.JacobianT, field.X, field.Y)),
		blocks: preconditionedBlocks(f, roots, work),
	}
}

func preconditionedBlocks(f *field.Field, roots *[2]precondition.Root, work []float64) [2]krylov.Map {
	return [2]krylov.Map{between(f, roots, work, f.OwnBlock(field.X), field.X), between(f, roots, work, f.OwnBlock(field.Y), field.Y)}
}

// between returns Rᵀ·M·R for a map M on the given players' variables.
func between(f *field.Field, roots *[2]precondition.Root, work []float64, multiply krylov.Map, movers ...field.Player) krylov.Map {
	each := func(dst, v []float64, apply func(r precondition.Root, dst, v []float64)) {
		for _, p := range movers {
			first, end := f.OwnRange(p)
			apply(roots[p], dst[:end-first], v[:end-first])
			dst, v = dst[end-first:], v[end-first:]
		}
	}
	return func(dst, v []float64) {
		each(work, v, precondition.Root.Times)
		multiply(dst, work[:len(v)])
		each(dst, dst, precondition.Root.TimesT)
	}
}

func plusIdentity(multiply krylov.Map) krylov.Map {
	return func(dst, v []float64) {
		multiply(dst, v)
		simd.Combine(dst, 1, dst, 1, v)
	}
}

// newEigenvalues returns a search for λx and λy, which only the report reads. The
// step's own search finds the eigenvalues of the preconditioned blocks, which are other numbers.
func newEigenvalues(e *Env, l lanczos) curvature {
	tracker := field.NewTracker(e.field, e.field.OwnBlocks(), l.steps, e.constants.Seed())
	return curvature{l, tracker, e.state.Vector("second.lowest", 2), e.state.Optional("second.eigenvectors", e.field.N)}
}

func reportEigenvalues(e *Env, c curvature) {
	// A state that was saved without the eigenvectors has no eigenvalues in second.lowest either.
	started := slices.ContainsFunc(c.vectors.Values, func(v float64) bool { return v != 0 })
	if c.isDue(e.step) || !started {
		c.refresh(e.step)
	}
	c.report(e)
}
