package rules

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// Report describes one step.
type Report struct {
	// Step counts from 0, as in Stochastic.Draw.
	Step int
	// F and OmegaNorm are f and ‖ω‖ before the step, on its first batch.
	F, OmegaNorm float64
	// LambdaX and LambdaY estimate λx and λy, or are NaN under a rule other than "second" and "second-paper". They are Ritz values
	// from the latest batch on which Lanczos ran, so that batch's λx is at most LambdaX, and its λy at least LambdaY.
	LambdaX, LambdaY float64
	// Rounds and Products count the step's CG iterations and Hessian-vector products.
	Rounds, Products int
	// GaussNewton means that "second" took the step on the game's residuals. Rounds then counts its linear solves, or their CG iterations.
	GaussNewton bool
	// Travelling means that some layer or array of the weights has lately kept heading one way. At the end of a run it says that
	// the run was too short. Only "second" and "first" tell. A net may still be learning without it, since its layers seldom go straight.
	Travelling bool
}

// Training runs a rule on minibatches. A step is committed only if all of it is finite.
type Training struct {
	// Z is the current point, which is part of State.
	Z     []float64
	State state.State

	env   Env
	rule  Rule
	gauss *gaussNewton
	omega []float64
	// onlyOverflows means that nothing else can fail a step once it has ω. isModerate means that the state is far from that.
	onlyOverflows, isModerate bool
	// singles is nil, or gives ω in the game's own memory, to the two phases of such a step.
	singles       inplace.Field[float32]
	omegaInPlace  []float32
	squares       [2]float64
	measure, take *phase
}

// pointName is that of z in the state.
const pointName = "z"

// NewTraining returns a Training at z0, moved into the set.
func NewTraining(d Descriptor, c Constants, kind precondition.Kind, layers [2][]precondition.Layer, f *field.Field, set convex.Set, z0 []float64) (*Training, error) {
	t := new(Training)
	t.env = Env{
		field: f, set: set, constants: c, state: &t.State, layers: layers,
		lookAhead: func(dst, z []float64) {
			f.Omega(dst, z)
			react(t.env.reaction, dst, 0)
		},
	}
	if d.SelfTuning {
		// Its step has the length of the rate only if the mean square follows the gradient closely.
		t.env.readScaler(kind, 0.97, d.Momentum)
	} else {
		t.env.readRates(c.Float("Rate", usualRate))
		t.env.readScaler(kind, 0.999, cmp.Or(d.Momentum, 0.9))
	}
	t.Z = t.State.Vector(pointName, f.N)
	copy(t.Z, z0)
	set.Project(t.Z)
	if !d.FirstOrder || !agreesWithProjection(kind, set, f.NX) {
		t.env.reaction = newReaction(set, &t.State)
	}
	t.rule, t.gauss = t.env.build(d), newGaussNewton(d, &t.env)
	t.State.Commit()
	if t.env.whole == nil {
		t.omega = f.Scratch()
	}
	rates, spec := t.env.rates, t.env.spec
	t.onlyOverflows = d.NewMove != nil && set == nil && !kind.Eigenbasis && max(rates[field.X], rates[field.Y]) <= 1e3 && max(spec.Beta1, spec.Beta2) <= 1-1e-5
	t.State.OnRevert(func() { t.isModerate = false })
	if t.onlyOverflows && kind.MeanSquare && f.Singles != nil {
		t.singles, t.measure, t.take = f.InPlace(), t.env.newPhase(t.measureInPlace), t.env.newPhase(t.takeInPlace)
	}
	return t, f.Err
}

// Restore copies in what State.Save returned, also if that was in another set or in none. If it fails, it changes nothing.
func (t *Training) Restore(saved map[string][]float64) error {
	return t.State.Restore(t.env.reaction.fit(saved))
}

// Step takes the step of that number, at the given share of each player's rate. If it fails, it changes nothing.
func (t *Training) Step(step int, schedule [2]float64) (Report, error) {
	e := &t.env
	e.step, e.schedule, e.field.Products, e.field.Err = step, schedule, 0, nil
	e.report = Report{Step: step, LambdaX: math.NaN(), LambdaY: math.NaN()}
	if err := t.try(); err != nil {
		t.State.RollBack()
		return Report{}, err
	}
	e.report.Products = e.field.Products
	return e.report, nil
}

func (t *Training) try() error {
	e, omega := &t.env, t.omega
	e.draw(0)
	if e.reaction != nil {
		e.reaction.begin(t.Z)
	}
	if e.field.Err != nil {
		return e.field.Err
	}
	if taken := t.gauss.takes(t.Z); taken || e.whole != nil {
		if !taken {
			e.whole(t.Z)
		}
		if e.field.Err == nil {
			t.State.Commit()
		}
		return e.field.Err
	}
	if err := t.takeOmega(); err != nil {
		return err
	}
	// On a large net, checking the state and copying it would take a third of the step.
	switch isSafe := t.isModerate && e.report.OmegaNorm <= moderate; {
	case isSafe && t.singles != nil:
		t.State.Keep()
		t.take.run()
		return nil
	case t.singles != nil:
		simd.Best32().Store(omega, t.omegaInPlace)
	case isSafe:
		t.State.Keep()
		t.rule(t.Z, omega)
		return nil
	}
	t.State.Begin()
	react(e.reaction, omega, 0)
	t.rule(t.Z, omega)
	if err := cmp.Or(e.field.Err, t.State.CheckFinite()); err != nil {
		return err
	}
	if e.field.Precision >= field.SinglePrecision && krylov.Norm(t.Z) > math.MaxFloat32 {
		return fmt.Errorf("the new z is %w in float32", field.ErrNotFinite)
	}
	t.State.Commit()
	t.isModerate = t.onlyOverflows && t.State.Largest() <= moderate
	return nil
}

// takeOmega leaves the step's first ω in omegaInPlace if there are singles, and otherwise in omega.
func (t *Training) takeOmega() (err error) {
	report := &t.env.report
	if t.singles == nil {
		report.F = t.env.field.Omega(t.omega, t.Z)
		report.OmegaNorm = krylov.Norm(t.omega)
		return t.env.field.Err
	}
	if t.omegaInPlace, report.F, err = t.singles.Omega(t.Z); err != nil {
		return err
	}
	t.measure.run()
	if report.OmegaNorm = math.Sqrt(t.squares[field.X] + t.squares[field.Y]); math.IsNaN(0 * report.OmegaNorm) {
		return field.ErrGradient
	}
	return nil
}

func (t *Training) measureInPlace(p field.Player) {
	t.squares[p] = simd.Best32().SumOfSquares(field.PartOf(t.env.field, t.omegaInPlace, p))
}

func (t *Training) takeInPlace(p field.Player) {
	e := &t.env
	e.preconditioners[p].TakeSingles(e.field.Part(t.Z, p), field.PartOf(e.field, t.omegaInPlace, p), e.move(p))
}

// moderate is a norm of ω and of the state from which a billion elementwise steps can't overflow float32, even if each divides by ε.
const moderate = 1e12
