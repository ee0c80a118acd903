package optim

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// Optimizer trains on a game step by step: a rule gives a direction, a scaler (a preconditioner)
// makes it a step, and the step is kept in the sets and, if all is finite, committed.
type Optimizer struct {
	training  *rules.Training
	schedule  Schedule
	steps     int
	constants rules.Constants
}

// Report describes one step: its F, OmegaNorm, curvatures and cost. [rules.Report] describes its fields.
type Report = rules.Report

// NewOptimizer returns an Optimizer at a copy of z0, moved into the sets. Call [Optimizer.Step] in a loop, and read the
// point from [Optimizer.Z]. The default needs only the run's length, in Settings.Schedule.Steps; s may be nil.
//
// Any [Game] will do. Make it [Stochastic] to train on minibatches, [Shaped] to let
// the preconditioner see its layers, and [TwoObjective] to give x a loss of its own.
func NewOptimizer(g Game, z0 []float64, s *Settings) (*Optimizer, error) {
	o, err := newOptimizer(g, z0, s)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	return o, nil
}

func newOptimizer(g Game, z0 []float64, given *Settings) (*Optimizer, error) {
	f, err := newField(g, z0)
	if err != nil {
		return nil, err
	}
	if own, ok := g.(resident); ok {
		f.Singles = own.Resident()
	}
	s, err := given.checked()
	if err != nil {
		return nil, err
	}
	set, err := feasibleSet(f, &s)
	if err != nil {
		return nil, err
	}
	if len(s.SubjectToX)+len(s.SubjectToY)+len(s.SubjectTo)+len(s.Dynamics) > 0 {
		return nil, errors.New("conditions are for Solve and Check; give an Optimizer a Set, or add a penalty to the loss")
	}
	if s.Method != "" {
		return nil, fmt.Errorf("the setting Method is for Solve; give an Optimizer a Rule, one of %s", strings.Join(Rules(), ", "))
	}
	c := s.constants()
	rule, scaler, err := s.choose(c)
	if err != nil {
		return nil, err
	}
	if own, ok := g.(Residual); ok && rule.OnResiduals && s.Rate == 0 && s.RateY == 0 && f.ZeroSum && set == nil {
		f.Residuals = own.Residuals()
	}
	var layers [2][]precondition.Layer
	if shaped, ok := g.(Shaped); ok && (scaler.Eigenbasis || rule.SelfTuning) {
		if layers, err = precondition.Layers(shaped.Shapes(), f.NX, f.N-f.NX); err != nil {
			return nil, err
		}
	} else if scaler.Eigenbasis && !rule.SelfTuning {
		return nil, errors.New(`the scaler "soap" needs the shapes of the weights; give the game a method Shapes (see Shaped), or use "rmsprop"`)
	}
	o := &Optimizer{constants: c}
	if !rule.SelfTuning {
		o.schedule = readSchedule(c)
	}
	o.training, err = rules.NewTraining(rule, c, scaler, layers, f, set, z0)
	return o, err
}

// Ignored names the fields of Settings that were given, but have no effect under this rule and
// scaler on this game: StepsY under any rule but "gda", say, or Momentum under RMSProp.
func (o *Optimizer) Ignored() []string { return o.constants.Unread() }

// Z returns the current point. The slice is the Optimizer's own: read it, and copy it to keep it.
func (o *Optimizer) Z() []float64 { return o.training.Z }

// Step takes one step, without allocating. If it fails, it changes nothing.
func (o *Optimizer) Step() (Report, error) {
	report, err := o.training.Step(o.steps, [2]float64{o.schedule.at(o.steps, field.X), o.schedule.at(o.steps, field.Y)})
	if err != nil {
		return Report{}, fmt.Errorf("step %d: %w", o.steps+1, err)
	}
	o.steps++
	return report, nil
}

// State is all that an Optimizer carries from step to step. With the same game
// and settings, a new Optimizer that restores it goes on bit for bit. It is plain data, which encoding/gob can store.
type State struct {
	// Step is the number of steps taken.
	Step int
	// Vectors holds the point under "z", and what the rule and the scalers remember.
	Vectors map[string][]float64
}

// State returns a copy of the Optimizer's state.
func (o *Optimizer) State() State { return State{o.steps, o.training.State.Save()} }

// Restore copies in a state from an Optimizer with the same rule and scaler, on
// a game of the same size. The rates and the sets may differ. If it fails, it changes nothing.
func (o *Optimizer) Restore(s State) error {
	if s.Step < 0 {
		return fmt.Errorf("optim: the state's step is %d; it can't be negative", s.Step)
	}
	if err := o.training.Restore(s.Vectors); err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	o.steps = s.Step
	return nil
}
