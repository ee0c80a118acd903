package rules

import (
	"maps"

	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// exactIterations is the default of Settings.Rounds in Solve, where a linear system is meant to be solved in full.
const exactIterations = 200

// Exact returns a rule as a method of Solve: at constant rates and with no preconditioner, on the batch that the game holds.
// The rule must not overwrite omega. lookAhead writes ω(z), and moves the products to z. A RidgeDamping of zero means none.
func Exact(name string, f *field.Field, set convex.Set, c Constants, rate float64, lookAhead func(dst, z []float64)) func(z, omega []float64, iteration int) {
	d, _ := Find(name)
	given := map[string]float64{"Rounds": exactIterations, "RidgeDamping": 0}
	maps.Copy(given, c.given)
	c.given, f.Batches = given, nil
	e := &Env{field: f, set: set, constants: c, state: new(state.State), lookAhead: lookAhead, schedule: [2]float64{1, 1}}
	e.readRates(rate)
	rule := e.build(d)
	return func(z, omega []float64, iteration int) {
		e.step = iteration
		rule(z, omega)
	}
}
