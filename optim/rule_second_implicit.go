package optim

import (
	"math"

	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// firstRate is the most that an implicit run starts with, whatever its rates: a
// new net is nearly flat, so its curvature says nothing of how far a step may go.
const firstRate = 3e-3

// implicitSecond is SecOND with the scaler inside its linear system. With the scaler's
// P = R·Rᵀ, the rates α, and Γ for the share of each player's curvature that counts:
//
//	W = √(Γα)·R    A = Wᵀ·J·W    u = argmin ‖(A + S)·u − Wᵀω‖    z⁺ = z − Γ⁻¹·W·u
//
// S is μ + κ·(A's most wrong curvature) for each player. Where the game is flat this is the scaler's
// own step, α·P·ω/μ. Where it bends it is the shifted Gauss-Newton step, which α has no part in, so a rate
// that is far too high does little harm. For that reason the schedule scales the finished step, and not α.
//
// The solver sees S^-½·A·S^-½ + I, for the reason that [shiftedSystem] gives. The factor √(Γα/S) is folded into R.
type implicitSecond struct {
	*move
	cgls      *krylov.CGLS
	a, aT     krylov.Map
	curvature *curvatureTracker
	// logShift is the running mean of log S, which one batch's outlier can't swamp. lowest has λx and −λy.
	logShift, lowest []float64
	// weight is Γα for each player.
	weight         [2]float64
	omega, u, work []float64
}

func newImplicitSecond(m *move) rule {
	s := &m.settings
	r := &implicitSecond{
		move: m, logShift: m.state.vector("second.log_shifts", 2), lowest: m.state.vector("second.lowest", 2),
		cgls: krylov.NewCGLS(m.N, m.N), omega: m.Scratch(), u: m.Scratch(), work: m.Scratch(),
	}
	var blocks [2]krylov.Map
	for p, rate := range [...]float64{s.Rate, s.RateY} {
		r.weight[p] = rate * [...]float64{s.CurvatureX, s.CurvatureY}[p]
		r.logShift[p] = max(math.Log(s.Mu), math.Log(rate)-math.Log(firstRate))
		blocks[p] = r.scaled(m.OwnBlock(field.Player(p)), field.Player(p))
	}
	r.a, r.aT = plusIdentity(r.scaled(m.Jacobian, field.X, field.Y)), plusIdentity(r.scaled(m.JacobianT, field.X, field.Y))
	r.curvature = newCurvatureTracker(m.Field, blocks, &m.state, s.LanczosSteps, s.Seed)
	return r.take
}

// scaled returns Rᵀ·M·R for a map M on the given players' variables.
func (r *implicitSecond) scaled(multiply krylov.Map, movers ...field.Player) krylov.Map {
	each := func(dst, v []float64, apply func(r rotation, dst, v []float64)) {
		for _, p := range movers {
			n := len(r.Part(r.z, p))
			apply(r.scalers[p].rotation, dst[:n], v[:n])
			dst, v = dst[n:], v[n:]
		}
	}
	return func(dst, v []float64) error {
		each(r.work, v, rotation.timesRoot)
		err := multiply(dst, r.work[:len(v)])
		each(dst, dst, rotation.timesRootT)
		return err
	}
}

func plusIdentity(multiply krylov.Map) krylov.Map {
	return func(dst, v []float64) error {
		err := multiply(dst, v)
		simd.Combine(dst, 1, dst, 1, v)
		return err
	}
}

func (r *implicitSecond) take() (err error) {
	if err := r.sampleApart(r.omega, r.work); err != nil {
		return err
	}
	for _, p := range field.Players {
		r.scalers[p].observe(r.Part(r.omega, p))
	}
	if r.report.Step%r.settings.LanczosEvery == 0 {
		if err := r.updateShifts(); err != nil {
			return err
		}
	}
	r.report.LambdaX, r.report.LambdaY = r.lowest[field.X], -r.lowest[field.Y]
	for p, s := range r.scalers {
		factor := 1 / math.Sqrt(math.Exp(r.logShift[p])/r.weight[p])
		s.magnify(factor)
		s.kernels.Scale(r.Part(r.omega, field.Player(p)), s.whitened, factor, false)
	}
	if r.report.Rounds, err = r.cgls.Solve(r.u, r.a, r.aT, r.omega, r.settings.Rounds, 0); err != nil {
		return err
	}
	for _, p := range field.Players {
		step := r.Part(r.u, p)
		r.scalers[p].timesRoot(step, step)
		z := r.Part(r.z, p)
		simd.Combine(z, 1, z, -r.rate(p)/r.weight[p], step)
	}
	return field.Project(r.set, r.z)
}

func (r *implicitSecond) updateShifts() error {
	if err := r.curvature.refresh(r.report.Step); err != nil {
		return err
	}
	lowest := [2]float64{r.weight[field.X] * r.curvature.lowest[field.X], r.weight[field.Y] * r.curvature.lowest[field.Y]}
	for p, latest := range field.Shifts(lowest[:], r.settings.Mu, r.settings.Kappa) {
		r.logShift[p] += r.shiftShare() * (math.Log(latest) - r.logShift[p])
		// The curvature along the same direction, in z's own units.
		if v := r.Part(r.work, field.Player(p)); len(v) > 0 {
			r.scalers[p].timesRoot(v, r.Part(r.curvature.vectors.values, field.Player(p)))
			length := krylov.Norm(v)
			r.lowest[p] = r.curvature.lowest[p] / length / length
		}
	}
	return nil
}
