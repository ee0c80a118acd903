package rules

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// Report has the fields of optim.Report.
type Report struct {
	Step             int
	F, OmegaNorm     float64
	LambdaX, LambdaY float64
	Rounds, Products int
}

// Training runs a rule on minibatches. A step is committed only if all of it is finite.
type Training struct {
	// Z is the current point, which is part of State.
	Z     []float64
	State state.State

	env           Env
	rule          Rule
	projectsOmega bool
	omega, work   []float64
	// onlyOverflows means that nothing else can fail a step once it has ω. isModerate means that the state is far from that.
	onlyOverflows, isModerate bool
}

// NewTraining returns a Training at z0, moved into the set. A negative c.Momentum means none.
func NewTraining(d Descriptor, c Constants, kind precondition.Kind, layers [2][]precondition.Layer, f *field.Field, set field.Projector, z0 []float64) (*Training, error) {
	// An eigenbasis would mix the part of ω that the set blocks into the other elements.
	if kind.Eigenbasis && set != nil && !d.ProjectsOmega && !d.SelfTuning {
		return nil, fmt.Errorf(`in a set, such as the box of Clip, the rule %q and the scaler %q come to rest at a wrong point; `+
			`use the rule "second", or another scaler`, d.Name, kind.Name)
	}
	c = d.resolve(c)
	if kind.UsesMomentumByDefault {
		c.Momentum = cmp.Or(c.Momentum, d.Defaults.Momentum, 0.9)
	}
	t := &Training{projectsOmega: d.ProjectsOmega && set != nil, omega: f.Scratch(), work: f.Scratch()}
	t.env = Env{
		field: f, set: set, constants: c, state: &t.State, layers: layers,
		spec: precondition.Spec{Kind: kind, Beta1: max(0, c.Momentum), Beta2: c.Decay, Precision: f.Precision},
		lookAhead: func(dst, z []float64) error {
			_, err := f.Omega(dst, z)
			return err
		},
	}
	t.Z = t.State.Vector("z", f.N)
	copy(t.Z, z0)
	if err := t.env.project(t.Z); err != nil {
		return nil, err
	}
	t.rule = t.env.build(d)
	t.State.Commit()
	t.onlyOverflows = d.Elementwise && set == nil && !kind.Eigenbasis && max(c.Rate, c.RateY) <= 1e3 && max(c.Momentum, c.Decay) <= 1-1e-5
	t.State.OnRevert(func() { t.isModerate = false })
	return t, nil
}

// Step takes the step of that number, at the given share of each player's rate. If it fails, it changes nothing.
func (t *Training) Step(step int, schedule [2]float64) (Report, error) {
	e := &t.env
	e.step, e.schedule, e.field.Products = step, schedule, 0
	e.report = Report{Step: step, LambdaX: math.NaN(), LambdaY: math.NaN()}
	if err := t.try(); err != nil {
		t.State.RollBack()
		return Report{}, err
	}
	e.report.Products = e.field.Products
	return e.report, nil
}

func (t *Training) try() (err error) {
	e, omega := &t.env, t.omega
	if err := e.draw(0); err != nil {
		return err
	}
	if e.report.F, err = e.field.Omega(omega, t.Z); err != nil {
		return err
	}
	e.report.OmegaNorm = krylov.Norm(omega)
	if t.isModerate && e.report.OmegaNorm <= moderate {
		// On a large net, checking the state and copying it would take a third of the step.
		t.State.Keep()
		return t.rule(t.Z, omega)
	}
	t.State.Begin()
	if t.projectsOmega {
		if err := e.projectedOmega(t.work, t.Z, omega); err != nil {
			return err
		}
		omega = t.work
	}
	if err := t.rule(t.Z, omega); err != nil {
		return err
	}
	if err := t.State.CheckFinite(); err != nil {
		return err
	}
	if e.field.Precision >= field.SinglePrecision && krylov.Norm(t.Z) > math.MaxFloat32 {
		return fmt.Errorf("the new z is %w in float32", field.ErrNotFinite)
	}
	t.State.Commit()
	t.isModerate = t.onlyOverflows && t.State.Largest() <= moderate
	return nil
}

// moderate is a norm of ω and of the state from which a billion elementwise steps can't overflow float32, even if each divides by ε.
const moderate = 1e12

// exactIterations is the default of Constants.Rounds in Solve, where a linear system is meant to be solved in full.
const exactIterations = 200

// Exact runs a rule as a method of Solve: at constant rates and with no preconditioner, on the batch that the game holds.
type Exact struct {
	env  Env
	rule Rule
}

// NewExact takes the name of a rule that doesn't overwrite omega. lookAhead writes ω(z), and moves the products to z.
// A RidgeDamping of zero means none.
func NewExact(name string, f *field.Field, set field.Projector, c Constants, lookAhead func(dst, z []float64) error) *Exact {
	d, _ := Find(name)
	d.Defaults.Rounds, d.Defaults.RidgeDamping, f.Batches = exactIterations, 0, nil
	x := &Exact{env: Env{field: f, set: set, constants: d.resolve(c), state: new(state.State), lookAhead: lookAhead, schedule: [2]float64{1, 1}}}
	x.rule = x.env.build(d)
	return x
}

// Turn moves z by one step, given omega = ω(z). The products must be at z.
func (x *Exact) Turn(z, omega []float64, iteration int) error {
	x.env.step = iteration
	return x.rule(z, omega)
}
