package rules

import (
	"maps"

	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// exactIterations is the default of Settings.Rounds in Solve, where a linear system is meant to be solved in full.
const exactIterations = 200

// Exact runs a rule as a method of Solve: at constant rates and with no preconditioner, on the batch that the game holds.
type Exact struct {
	env  Env
	rule Rule
}

// NewExact takes the name of a rule that doesn't overwrite omega. lookAhead writes ω(z), and moves the products to z.
// A RidgeDamping of zero means none.
func NewExact(name string, f *field.Field, set convex.Set, c Constants, lookAhead func(dst, z []float64)) *Exact {
	d, _ := Find(name)
	given := map[string]float64{"Rounds": exactIterations, "RidgeDamping": 0}
	maps.Copy(given, c.given)
	c.given, f.Batches = given, nil
	x := &Exact{env: Env{field: f, set: set, constants: c, state: new(state.State), lookAhead: lookAhead, schedule: [2]float64{1, 1}}}
	x.env.readRates(c.Rate)
	x.rule = x.env.build(d)
	return x
}

// Turn moves z by one step, given omega = ω(z). The products must be at z.
func (x *Exact) Turn(z, omega []float64, iteration int) {
	x.env.step = iteration
	x.rule(z, omega)
}
