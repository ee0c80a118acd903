package rules

import (
	"cmp"
	"math"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// scheduledSecond is the implicit step on minibatches. With ω the mean of two batches', J from the second, SOAP's P, and
// W = Γ·rate/shift for each player, it takes one iteration of CG on the normal equations of the second kind (Craig, 1955):
//
//	v = W·P·ω    r = ω + Jᵀ·v    s = ⟨ω, v⟩/⟨r, W·P·r⟩ · W·P·r/Γ    z⁺ = Π(z − s − optimism·(s − s⁻) − decay·(z − z⁰))
//
// That costs one product, and is exact for a single rotation. On a large net the step costs what it reads from
// memory, so it works in the game's own arrays, and writes its large vectors only once it can't fail.
type scheduledSecond[T simd.Float] struct {
	env     *Env
	game    inplace.Field[T]
	pace    pace
	players [2]*scheduledPlayer[T]
	// The shifts follow the lowest eigenvalues of the blocks of Rᵀ·J·R, where P = R·Rᵀ.
	roots                  [2]precondition.Root
	curvature, eigenvalues curvature
	logShifts              []float64
	mu, kappa              float64
	curved                 bool
	// stages are the parts of a step that may fail.
	stages []func() error
	// The phases read z, the game's last result, and CG's length.
	keep, observe, direct, solve, move, remember *phase
	z                                            []float64
	result                                       []T
	length                                       float64
}

func newScheduledSecond[T simd.Float](e *Env, steps int, curved bool, game inplace.Field[T], k *simd.Kernels[T]) func(z []float64) {
	f, every := e.field, 100
	if f.N >= 1<<15 {
		// In a wide net the shifts stay near 1, and Lanczos costs the most.
		every *= 3
	}
	r := &scheduledSecond[T]{env: e, game: game, curved: curved, pace: newPace(e, steps), mu: 1, logShifts: make([]float64, 2)}
	if curved {
		search := readLanczos(e, 4, every)
		r.eigenvalues, r.logShifts = newEigenvalues(e, search), e.state.Vector("second.log_shifts", 2)
		r.mu, r.kappa = e.constants.Float("Mu", 1), e.constants.Float("Kappa", 1.5)
		r.curvature = newCurvature(e, preconditionedBlocks(f, &r.roots, f.Scratch()), search)
	}
	previous, start := state.Final[T](e.state, "second.previous", f.N), state.Final[T](e.state, "second.start", f.N)
	for _, p := range field.Players {
		r.logShifts[p] = math.Log(r.mu)
		r.players[p] = newScheduledPlayer(e, p, k, field.PartOf(f, previous, p), field.PartOf(f, start, p))
	}
	if e.reaction == nil {
		e.state.MakeFinal(pointName)
	}
	r.makePhases()
	r.stages = []func() error{r.takeGradients, r.solveSystem, r.measure}
	return r.take
}

func (r *scheduledSecond[T]) makePhases() {
	e, f, secondShare := r.env, r.env.field, r.env.field.SecondShare()
	result := func(p field.Player) []T { return field.PartOf(f, r.result, p) }
	measuresNoise := func(p field.Player) bool { return p == field.X && e.step%noiseEvery == 0 }
	r.keep = e.newPhase(func(p field.Player) { r.players[p].keep(result(p), secondShare) })
	r.observe = e.newPhase(func(p field.Player) {
		s := r.players[p]
		s.combine(result(p), secondShare, measuresNoise(p))
		first, _ := f.OwnRange(p)
		react(e.reaction, s.omega, first)
		s.Observe(s.omega)
	})
	r.direct = e.newPhase(func(p field.Player) {
		s := r.players[p]
		s.before = s.Times(field.PartOf(f, r.game.Direction(), p), s.weight)
		if measuresNoise(p) {
			r.pace.observeNoise(s.Size(s.difference), s.before)
		}
		if r.curved && r.curvature.isDue(e.step) {
			r.roots[p] = s.Root()
		}
	})
	r.solve = e.newPhase(func(p field.Player) { r.players[p].solved, r.players[p].after = r.players[p].TimesSum(result(p)) })
	r.move = e.newPhase(func(p field.Player) {
		r.players[p].move(f.Part(r.z, p), r.length, r.pace.decay(p, e.step, r.players[p].rate))
	})
	r.remember = e.newPhase(func(p field.Player) { r.players[p].remember(r.length) })
}

func (r *scheduledSecond[T]) take(z []float64) {
	f := r.env.field
	r.z = z
	for _, stage := range r.stages {
		f.Fail(stage())
		if f.Err != nil {
			return
		}
	}
	// With a set, z can be rolled back, since the projection can fail.
	r.move.run()
	r.env.settle(z)
	if f.Err == nil {
		r.remember.run()
	} else if r.env.step == 0 {
		// The start is the one vector that has been written and can't be rolled back.
		clear(r.players[field.X].start)
		clear(r.players[field.Y].start)
	}
}

func (r *scheduledSecond[T]) takeGradients() (err error) {
	e, x, y := r.env, r.players[field.X], r.players[field.Y]
	if r.result, e.report.F, err = r.game.Omega(r.z); err != nil {
		return err
	}
	r.keep.run()
	e.report.OmegaNorm = math.Hypot(x.firstNorm, y.firstNorm)
	// A NaN must be reported while the game still holds the batch that made it.
	if math.IsNaN(0 * e.report.OmegaNorm) {
		return field.ErrGradient
	}
	if e.field.Batches != nil {
		e.draw(1)
		if e.field.Err != nil {
			return e.field.Err
		}
		if r.result, _, err = r.game.Omega(nil); err != nil {
			return err
		}
	}
	r.observe.run()
	if math.IsNaN(0 * (x.Peak() + y.Peak())) {
		return field.ErrGradient
	}
	return nil
}

func (r *scheduledSecond[T]) solveSystem() (err error) {
	x, y := r.players[field.X], r.players[field.Y]
	for p, rate := range r.pace.rates(r.env.step) {
		s := r.players[p]
		s.rate, s.weight = rate, s.curvatureShare*rate/math.Exp(r.logShifts[p])
	}
	r.direct.run()
	if !r.curved {
		clear(r.result)
	} else if r.result, err = r.game.JacobianT(); err != nil {
		return err
	}
	r.solve.run()
	before, after := x.weight*x.before+y.weight*y.before, x.weight*x.after+y.weight*y.after
	if math.IsNaN(0 * after) {
		return field.ErrProduct
	}
	// The length is above 1 only where this batch's curvature is more wrong than the shifts allow for.
	if r.env.report.Rounds, r.length = 1, 0; after > 0 {
		r.length = min(before/after, 1.5)
	}
	return nil
}

// measure finds what the steps that follow will need.
func (r *scheduledSecond[T]) measure() error {
	e, x, y := r.env, r.players[field.X], r.players[field.Y]
	if r.curved {
		updateLogShifts(e, r.logShifts, r.curvature, [2]float64{x.curvatureShare * x.rate, y.curvatureShare * y.rate}, r.mu, r.kappa)
		reportEigenvalues(e, r.eigenvalues)
	}
	if err := cmp.Or(e.field.Err, e.state.CheckFinite()); err != nil {
		return err
	}
	// The user may have loaded other weights since the optimizer was made.
	if e.step == 0 {
		for _, p := range field.Players {
			r.players[p].kernels.Load(r.players[p].start, e.field.Part(r.z, p))
		}
	}
	if e.step%travelEvery == 0 {
		r.pace.observeTravel(x.travel(e.field.Part(r.z, field.X)))
	}
	return nil
}
