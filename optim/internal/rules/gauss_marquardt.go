package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/residual"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// The places in a marquardt's memory. The last three are a Lagrangian's.
const (
	dampingAt = iota
	firstMeritAt
	penaltyAt
	violationAt
	raisesAt
	remembered
)

const (
	// A step is corrected at most so often, or until it makes this share of the predicted gain. A correction needs no new factor.
	mostCorrections, fullGain = 8, 0.97
	// On minibatches the steps fade over this last share of the run, which averages over the batches.
	fading = 0.3
	// rounding is the relative error of a merit.
	rounding = 0x1p-50
)

// marquardt is Levenberg and Marquardt's method on the merit ½‖ρ‖², where ρ are the residuals. In a Lagrangian
// the merit is the augmented one: it also has the objective and y's term, and ρ has the constraints times √penalty.
type marquardt struct {
	env    *Env
	form   residual.Form
	system *gaussSystem
	memory [remembered]float64
	z      []float64
	// here is the current point, best the best step from there so far, and next the one that is tried.
	here, best, next point
	// target is ρ, plus what the linear model missed at the last try. spared is the part of the residuals that a fading step leaves.
	gradient, target, spared []float64
	// slot is that of the batch that the game holds, and steps the length of the run or 0.
	slot, steps int
}

// point is x + d.
type point struct {
	d, x, rho []float64
	merit     float64
}

func newMarquardt(e *Env) *marquardt {
	f, form := e.field, e.field.Residuals.Form()
	r := &marquardt{
		env: e, form: form, system: newGaussSystem(f, form), steps: e.constants.Int("Schedule.Steps", 0),
		z: f.Scratch(), gradient: make([]float64, f.NX), target: make([]float64, form.Rows), spared: make([]float64, form.Rows),
	}
	for _, p := range []*point{&r.here, &r.best, &r.next} {
		p.d, p.x, p.rho = make([]float64, f.NX), make([]float64, f.NX), make([]float64, form.Rows)
	}
	return r
}

// evaluate fills in a point from its d. Its merit is infinite if anything there isn't finite.
func (r *marquardt) evaluate(p *point) {
	f := r.env.field
	if p.merit = math.Inf(1); f.Err != nil {
		return
	}
	floats.AddTo(p.x, r.z[:f.NX], p.d)
	objective, err := f.Residuals.At(p.rho, p.x)
	f.Fail(err)
	floats.Sub(p.rho, r.spared)
	constraints := p.rho[:r.system.constraints]
	objective += floats.Dot(constraints, r.z[f.NX:][:len(constraints)])
	floats.Scale(r.root(), constraints)
	if merit := objective + simd.Dot(p.rho, p.rho)/2; !math.IsNaN(0*merit) && krylov.Norm(p.x) < math.MaxFloat32 {
		p.merit = merit
	}
}

// stay makes the current point the best.
func (r *marquardt) stay() {
	clear(r.best.d)
	copy(r.best.rho, r.here.rho)
	r.best.merit = r.here.merit
}

// iterate takes one step, from the batch that the game holds.
func (r *marquardt) iterate() {
	f := r.env.field
	if r.form.Constrained {
		r.prepareMultipliers()
	}
	r.evaluate(&r.here)
	if left := float64(r.steps-r.env.step) / (fading * float64(r.steps)); f.Batches != nil && r.steps > 0 && left < 1 {
		floats.ScaleTo(r.spared, 1-max(left, 1e-3), r.here.rho)
		r.evaluate(&r.here)
	}
	// Nielsen's (1999) rule sets the next damping. One batch is less to be trusted, so there it falls more slowly.
	factor := 1 - math.Pow(2*r.descend()-1, 3)
	if clear(r.spared); f.Batches != nil {
		r.memory[dampingAt] *= max(0.5, factor) * r.validate()
	} else {
		r.memory[dampingAt] *= max(0.2, factor)
	}
	floats.Add(r.z[:f.NX], r.best.d)
	if r.form.Constrained {
		r.updateMultipliers()
	} else if r.best.merit < r.here.merit {
		// y's outputs follow the residuals down to its equilibrium.
		for _, i := range r.form.Bets {
			r.z[f.NX+i] *= math.Sqrt(r.best.merit / r.here.merit)
		}
	}
}

// descend raises the damping until a step lowers the merit, and returns that step's share of the predicted gain.
func (r *marquardt) descend() (gain float64) {
	f, s, damping := r.env.field, r.system, &r.memory[dampingAt]
	s.linearize(r.z, r.root())
	s.timesT(r.gradient, r.here.rho)
	floats.Add(r.gradient, s.g)
	// At this damping a step is no longer than x.
	cautious := krylov.Norm(r.gradient) / max(1, krylov.Norm(r.z[:f.NX]))
	if math.IsNaN(0 * (r.here.merit + cautious)) {
		f.Fail(field.ErrGradient)
	}
	if *damping <= 0 {
		*damping = cautious
	}
	// With more damping a step would be lost in rounding.
	most := cautious / rounding
	for *damping = min(*damping, most/2); *damping < most && *damping > 0 && f.Err == nil; *damping *= 3 {
		if gain = r.search(); gain > 0 {
			return gain
		}
	}
	r.stay()
	return 0
}

// search finds the best step at the current damping, and returns its share of the predicted gain. Each correction solves again
// for what the linear model missed, so the step follows a curved valley, as by geodesic acceleration (Transtrum and Sethna, 2012).
func (r *marquardt) search() (gain float64) {
	s, damping := r.system, r.memory[dampingAt]
	if !s.damp(damping) {
		return 0
	}
	copy(r.target, r.here.rho)
	clear(r.next.d)
	r.best.merit = math.Inf(1)
	predicted, share, slack := 0.0, 1.0, rounding*math.Abs(r.here.merit)
	for round := 0; round < mostCorrections && s.solve(r.next.d, r.target); round++ {
		if round == 0 {
			predicted = math.Abs(damping*simd.Dot(r.next.d, r.next.d)-simd.Dot(r.gradient, r.next.d)) / 2
		}
		r.evaluate(&r.next)
		// More damping would turn the step toward the gradient, and jam it against the edge of a logarithm's domain.
		for ; round == 0 && math.IsInf(r.next.merit, 0) && share > 1e-3; share /= 2 {
			floats.Scale(0.5, r.next.d)
			r.evaluate(&r.next)
		}
		if r.next.merit >= r.best.merit {
			break
		}
		r.best, r.next = r.next, r.best
		if gain = (r.here.merit - r.best.merit + slack) / (share*predicted + slack); gain > fullGain {
			break
		}
		r.correct()
	}
	return gain
}

// correct prepares the solve that improves on the best step.
func (r *marquardt) correct() {
	r.system.times(r.target, r.best.d)
	floats.SubTo(r.target, r.best.rho, r.target)
	copy(r.next.d, r.best.d)
}

// validate tries the step on another batch, and returns by how much it raises the merit there: the damping must rise as much.
// A small rise is often the price of progress, but a step that doubles the merit is dropped.
func (r *marquardt) validate() (rise float64) {
	f := r.env.field
	r.slot++
	r.env.draw(r.slot)
	if r.evaluate(&r.here); math.IsInf(r.here.merit, 0) {
		// The game can name the cause only of a gradient that it has taken.
		f.Omega(f.Scratch(), r.z)
		f.Fail(field.ErrGradient)
	}
	if r.evaluate(&r.best); r.best.merit <= r.here.merit {
		return 1
	}
	if rise = r.best.merit / r.here.merit; rise > 2 {
		r.stay()
	}
	return min(rise, 4)
}
