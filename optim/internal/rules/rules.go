// Package rules holds the training rules of package optim. To add one, write a file with
// its [Descriptor] and its [Rule], add a row to [All], and give it a line in gantrain's help.
package rules

import (
	"slices"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// A Rule takes one step: it moves z, given omega = ω(z) on the step's first batch.
// When it is called, the field's products are at z on that batch. It may overwrite omega.
type Rule func(z, omega []float64)

// Descriptor is all that the rest of the project knows of a rule.
type Descriptor struct {
	Name string
	// Scaler names the default preconditioner.
	Scaler string
	// Momentum is the default for Adam, if that is not 0.9.
	Momentum float64
	// FirstOrder means that the rule steps along ω itself, and mixes no elements.
	FirstOrder bool
	// SelfTuning means that the rule sets its own rates and schedule, and makes its own preconditioners.
	SelfTuning bool
	// OnResiduals means that Gauss-Newton takes the steps where the players meet through residuals.
	OnResiduals bool
	New         func(*Env) Rule
	// NewMove takes the place of New in a rule that only takes preconditioned steps along the ω that it is given.
	NewMove func(*Env) func(field.Player) precondition.Move
}

// These are the defaults of the Settings with such names. A Kappa above 1 keeps a shifted block definite.
const usualRate, usualRounds, usualLanczosEvery, usualKappa = 1e-3, 8, 10, 1.5

// All lists the rules, the default first.
func All() []Descriptor {
	return []Descriptor{
		second(),
		first(),
		gda(),
		lss(),
		simGDA(),
		extragradient(),
		ogda(),
		consensus(),
		sga(),
		cgd(),
		ftr(),
		paperSecond(),
	}
}

// Find returns the rule of that name.
func Find(name string) (d Descriptor, found bool) {
	all := All()
	i := slices.IndexFunc(all, func(d Descriptor) bool { return d.Name == name })
	if i < 0 {
		return d, false
	}
	return all[i], true
}
