package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Optimizer trains on a game step by step: a rule gives a direction, a scaler
// makes it a step, and the step is projected and, if all is finite, committed.
type Optimizer struct {
	move  *move
	rule  rule
	steps int
}

// Report describes one step.
type Report struct {
	// Step counts from 0, as in Stochastic.Draw.
	Step int
	// F and OmegaNorm are f and ‖ω‖ before the step, on its first batch.
	F, OmegaNorm float64
	// LambdaX and LambdaY are the rule's estimates of λx and λy, or NaN if it makes none.
	LambdaX, LambdaY float64
	// Rounds and Products count the step's CG rounds and Hessian-vector products.
	Rounds, Products int
}

// NewOptimizer returns an Optimizer at a copy of z0.
func NewOptimizer(g Game, z0 []float64, s *Settings) (*Optimizer, error) {
	o, err := newOptimizer(g, z0, s)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	return o, nil
}

func newOptimizer(g Game, z0 []float64, s *Settings) (*Optimizer, error) {
	p, err := newProblem(g, z0, s)
	if err != nil {
		return nil, err
	}
	settings := p.settings
	if settings.Method != "" {
		return nil, fmt.Errorf("the setting Method is for Solve; give an Optimizer a Rule, one of %s", strings.Join(Rules(), ", "))
	}
	i := slices.Index(Rules(), cmp.Or(settings.Rule, "second"))
	if i < 0 {
		return nil, fmt.Errorf("unknown rule %q; choose one of %s", settings.Rule, strings.Join(Rules(), ", "))
	}
	p.settings = settings.withTrainingDefaults(rules[i].scaler)
	if !slices.Contains(Scalers(), p.settings.Scaler) {
		return nil, fmt.Errorf("unknown scaler %q; choose one of %s", settings.Scaler, strings.Join(Scalers(), ", "))
	}
	var layers [2][]layer
	if p.settings.Scaler == "soap" {
		if layers, err = layersOf(g); err != nil {
			return nil, err
		}
	}
	m := newMove(p, layers)
	copy(m.z, z0)
	if err := field.Project(m.set, m.z); err != nil {
		return nil, err
	}
	o := &Optimizer{move: m, rule: rules[i].build(m)}
	// SOAP mixes the part of ω that a set blocks into the other elements, unless the rule has dropped that part.
	if m.settings.Scaler == "soap" && m.set != nil && !m.feasibleOnly {
		return nil, fmt.Errorf(`in a set, such as the box of Clip, the rule %q and the scaler "soap" come to rest at a wrong point; `+
			`use the rule "second", or another scaler`, settings.Rule)
	}
	m.state.commit()
	return o, nil
}

// Z returns the current point. The slice is the Optimizer's own: read it, and copy it to keep it.
func (o *Optimizer) Z() []float64 { return o.move.z }

// Step takes one step, without allocating. If it fails, it changes nothing.
func (o *Optimizer) Step() (Report, error) {
	m := o.move
	m.report, m.Products = Report{Step: o.steps, LambdaX: math.NaN(), LambdaY: math.NaN()}, 0
	err := o.rule()
	if name := m.state.notFinite(); err == nil && name != "" {
		err = fmt.Errorf("the new %s is %w", name, ErrNotFinite)
	}
	if err == nil && m.Precision >= field.SinglePrecision && krylov.Norm(m.z) > math.MaxFloat32 {
		err = fmt.Errorf("the new z is %w in float32", ErrNotFinite)
	}
	if err != nil {
		m.state.rollBack()
		return Report{}, fmt.Errorf("step %d: %w", o.steps+1, err)
	}
	m.state.commit()
	o.steps++
	m.report.Products = m.Products
	return m.report, nil
}
