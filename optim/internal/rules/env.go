package rules

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/cpu/team"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// Env is all that a rule can reach. It is the same in training and in Solve, so a rule is written once.
type Env struct {
	field *field.Field
	set   convex.Set
	// reaction is nil if projecting is enough to keep z in the set.
	reaction  *reaction
	constants Constants
	// rates are the players' before the schedule.
	rates [2]float64
	// state keeps whatever the rule remembers between steps.
	state *state.State
	// preconditioners has one for each player. spec and layers made them.
	preconditioners [2]*precondition.Preconditioner
	spec            precondition.Spec
	layers          [2][]precondition.Layer
	// lookAhead writes ω(z) on the current batch, and moves the products to z.
	lookAhead func(dst, z []float64)

	// whole, unless nil, takes the place of the Rule. It takes its own gradients, and checks the state before its last writes.
	whole func(z []float64)
	// move is from the Descriptor's NewMove, if it has one.
	move func(field.Player) precondition.Move
	// eigenvalues is the search of trackEigenvalues.
	eigenvalues curvature
	// team runs the phases.
	team *team.Team

	// step counts from 0, and schedule is the share of each player's rate that is in force at it.
	step     int
	schedule [2]float64
	// report takes the rule's iterations and its estimates of the curvature.
	report Report
}

// readRates takes x's rate, which is also the default of y's.
func (e *Env) readRates(rate float64) { e.rates = [2]float64{rate, e.constants.Float("RateY", rate)} }

// readScaler reads the settings that this kind has a use for. A negative Momentum means none.
func (e *Env) readScaler(kind precondition.Kind, usualDecay, usualMomentum float64) {
	e.spec = precondition.Spec{Kind: kind, Precision: e.field.Precision}
	if kind.MeanSquare {
		e.spec.Beta2 = e.constants.Float("Decay", usualDecay)
	}
	if !kind.UsesMomentumByDefault {
		usualMomentum = 0
	}
	if kind.Momentum {
		e.spec.Beta1 = max(0, e.constants.Float("Momentum", usualMomentum))
	}
}

// build makes the players' preconditioners, and then the rule.
func (e *Env) build(d Descriptor) Rule {
	if !d.SelfTuning {
		e.usePreconditioners(e.spec)
	}
	if d.NewMove == nil {
		return d.New(e)
	}
	e.move = d.NewMove(e)
	return func(z, omega []float64) {
		for _, p := range field.Players {
			e.preconditioners[p].Take(e.field.Part(z, p), e.field.Part(omega, p), e.move(p))
		}
		e.settle(z)
	}
}

func (e *Env) usePreconditioners(spec precondition.Spec) {
	spec.Precision = e.field.Precision
	for p, name := range [...]string{"x", "y"} {
		first, end := e.field.OwnRange(field.Player(p))
		e.preconditioners[p] = precondition.New(spec, e.state, name, end-first, e.layers[p])
	}
}

// rate returns p's learning rate at this step.
func (e *Env) rate(p field.Player) float64 {
	return e.rates[p] * e.schedule[p]
}

// draw moves to another batch of this step. The first has slot 0.
func (e *Env) draw(slot int) { e.field.Draw(e.step, slot) }

// settle ends a move of z, by taking it back into the set.
func (e *Env) settle(z []float64) {
	if e.reaction != nil {
		e.reaction.settle(z)
	} else {
		e.set.Project(z)
	}
}

// descend moves the given players against their parts of d, through their preconditioners, and back into the set.
func (e *Env) descend(z, d []float64, movers ...field.Player) {
	for _, p := range movers {
		e.preconditioners[p].Descend(e.field.Part(z, p), e.field.Part(d, p), e.rate(p))
	}
	e.settle(z)
}

// gradientStep writes the step that descend would take from z against omega, and leaves each R up to date. z stays.
func (e *Env) gradientStep(dst, z, omega []float64) {
	for _, p := range field.Players {
		own, scaler := e.field.Part(dst, p), e.preconditioners[p]
		scaler.Observe(e.field.Part(omega, p))
		scaler.Times(own, scaler.Whitened)
		simd.Combine(own, -e.rate(p), own, 1, e.field.Part(z, p))
	}
	if e.reaction == nil {
		e.set.Project(dst)
	}
	floats.Sub(dst, z)
}

// projectedOmega writes the gradient mapping (z − Π(z − αω))/α, which is the part of ω that the set leaves free.
// A rule that mixes the elements of ω itself would move off a Nash point on the boundary. With a reaction, omega is that part already.
func (e *Env) projectedOmega(dst, z, omega []float64) {
	if e.set == nil || e.reaction != nil {
		copy(dst, omega)
		return
	}
	e.set.Project(floats.AddScaledTo(dst, z, -e.rates[field.X], omega))
	floats.Scale(1/e.rates[field.X], floats.SubTo(dst, z, dst))
}
