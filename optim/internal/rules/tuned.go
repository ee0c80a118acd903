package rules

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// tuned is the step that "first" and "second" share. With s = α·P·ω, or the s of an implicitSystem:
//
//	z⁺ = Π(z − s − optimism·(s − s⁻) − decay·(z − z⁰))
//
// The optimism is that of ogda, and damps rotation at no cost. On a large net the step costs what it reads from
// memory, so it works in the game's own arrays, and writes its large vectors only once it can't fail.
type tuned[T simd.Float] struct {
	env     *Env
	game    inplace.Field[T]
	pace    pace
	players [2]*player[T]
	// system is nil under "first".
	system   *implicitSystem[T]
	optimism [2]float64
	// step holds Rᵀ·ω, then u, and then s.
	step []T

	// The phases read z, the game's last gradient, and the share of the step's rows that gave it.
	add, whiten, direct, move, remember *phase
	z                                   []float64
	gradient                            []T
	share                               float64
	isSecondBatch                       bool
}

// useTuned makes a tuned step e's whole step, in float32 if the game is no more exact.
func (e *Env) useTuned(withCurvature bool) {
	if f := e.field; f.Precision >= field.SinglePrecision {
		e.whole = newTuned(e, f.InPlace(), simd.Best32(), withCurvature).take
	} else {
		e.whole = newTuned(e, field.Copying(f, simd.Best64()), simd.Best64(), withCurvature).take
	}
}

func newTuned[T simd.Float](e *Env, game inplace.Field[T], k *simd.Kernels[T], withCurvature bool) *tuned[T] {
	f := e.field
	r := &tuned[T]{env: e, game: game, step: simd.Make[T](f.N)}
	previous, start := state.Final[T](e.state, "second.previous", f.N), state.Final[T](e.state, "second.start", f.N)
	for _, p := range field.Players {
		r.players[p] = newPlayer(e, p, k, field.PartOf(f, r.step, p), field.PartOf(f, previous, p), field.PartOf(f, start, p))
	}
	x, y := r.players[field.X], r.players[field.Y]
	r.pace = newPace(e, [2]bool{x.hasNet(), y.hasNet()}, withCurvature)
	if withCurvature {
		r.system = newImplicitSystem(e, game, k, [2]*precondition.SOAP[T]{x.SOAP, y.SOAP}, &r.pace)
	}
	r.optimism = r.optimisms()
	if e.reaction == nil {
		e.state.MakeFinal(pointName)
	}
	r.add = e.newPhase(r.addGradient)
	r.whiten = e.newPhase(r.whitenGradient)
	r.direct = e.newPhase(func(p field.Player) { r.players[p].direct() })
	r.move = e.newPhase(func(p field.Player) { r.players[p].move(f.Part(r.z, p), r.optimism[p]) })
	r.remember = e.newPhase(func(p field.Player) { r.players[p].remember() })
	return r
}

// optimisms returns the share of a step by which each player looks ahead, beyond what its curvature foresees. A whole step damps
// rotation. Between nets that would magnify the noise of x's stiff directions, so the two look ahead by one step in all.
func (r *tuned[T]) optimisms() [2]float64 {
	switch {
	case r.system == nil && r.pace.waits:
		share := r.env.constants.Float("Optimism", 0.5)
		return [2]float64{share, share}
	case r.system == nil:
		return [2]float64{1, 1}
	case r.pace.waits:
		return [2]float64{0, 1 - r.system.shares[field.Y]}
	}
	return [2]float64{1 - r.system.shares[field.X], 1 - r.system.shares[field.Y]}
}

func (r *tuned[T]) take(z []float64) {
	e, f, x, y := r.env, r.env.field, r.players[field.X], r.players[field.Y]
	r.z = z
	if f.Fail(r.takeGradients()); f.Err != nil {
		return
	}
	if r.system != nil {
		r.system.solve(r.step, r.pace.noiseShare())
	}
	if f.Err != nil {
		return
	}
	if r.direct.run(); math.IsNaN(0 * (x.stepSquare + y.stepSquare)) {
		f.Fail(errStep)
	}
	r.system.foretell(r.step)
	if f.Fail(e.state.CheckFinite()); f.Err != nil {
		return
	}
	e.report.Travelling = x.travel.goesOn() || y.travel.goesOn()
	// The user may have loaded other weights since the optimizer was made.
	if e.step == 0 {
		x.kernels.Load(x.start, f.Part(z, field.X))
		y.kernels.Load(y.start, f.Part(z, field.Y))
	}
	// With a set, z can be rolled back, since the projection can fail.
	r.move.run()
	e.settle(z)
	if f.Err == nil {
		r.remember.run()
	} else if e.step == 0 {
		// The start is the one vector that has been written and can't be rolled back.
		clear(x.start)
		clear(y.start)
	}
}

// measureEvery is the number of steps between two measurements of the distances, and of the noise, which costs "first" a gradient.
const measureEvery = 8

func (r *tuned[T]) measuresNoise() bool {
	return r.env.field.Batches != nil && r.env.step%measureEvery == 0 && (r.system != nil || r.pace.waits && !r.pace.courses[field.X].isGiven)
}

// takeGradients leaves Rᵀ·ω in step. J comes from a second batch, since ω's own would bias the step and make
// a GAN's modes too narrow. That batch's gradient comes with it, and joins the first's.
func (r *tuned[T]) takeGradients() (err error) {
	e, f, x, y := r.env, r.env.field, r.players[field.X], r.players[field.Y]
	hasSecondBatch := f.Batches != nil && r.system != nil || r.measuresNoise()
	if r.gradient, e.report.F, err = r.game.Omega(r.z); err != nil {
		return err
	}
	r.system.observe(r.gradient)
	if r.isSecondBatch, r.share = false, 1; hasSecondBatch {
		r.share -= f.SecondShare()
	}
	r.add.run()
	// A NaN must be reported while the game still holds the batch that made it.
	if e.report.OmegaNorm = math.Hypot(x.firstNorm, y.firstNorm); math.IsNaN(0 * e.report.OmegaNorm) {
		return field.ErrGradient
	}
	if hasSecondBatch {
		if e.draw(1); f.Err != nil {
			return f.Err
		}
		if r.gradient, _, err = r.game.Omega(nil); err != nil {
			return err
		}
		r.isSecondBatch, r.share = true, f.SecondShare()
		r.add.run()
	}
	r.pace.advance(e.step)
	if r.whiten.run(); math.IsNaN(0 * (x.Peak() + y.Peak())) {
		return field.ErrGradient
	}
	if r.measuresNoise() {
		r.pace.observeNoise(x.noise())
	}
	return nil
}

func (r *tuned[T]) addGradient(p field.Player) {
	gradient := field.PartOf(r.env.field, r.gradient, p)
	if r.isSecondBatch {
		r.players[p].addSecond(gradient, r.share, p == field.X && r.measuresNoise())
	} else {
		r.players[p].keepFirst(gradient, r.share)
	}
}

func (r *tuned[T]) whitenGradient(p field.Player) {
	e, s := r.env, r.players[p]
	first, _ := e.field.OwnRange(p)
	react(e.reaction, s.omega, first)
	if e.step > 0 && e.step%measureEvery == 0 {
		s.measureTravel(e.field.Part(r.z, p), r.pace.travelMemory(p, e.step))
	}
	shift := r.system.shift(p)
	for i, part := range s.Parts {
		s.rates[i], s.decays[i] = r.pace.of(p, part.Width, s.travel.distances[i])
		// A shift under 1 raises the top speed.
		s.Parts[i].Rate, s.rates[i] = s.rates[i]/shift, s.rates[i]/min(1, shift)
		s.travel.possible[i] += s.rates[i]
	}
	s.whiten()
}
