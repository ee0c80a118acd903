// Package rules holds the training rules of package optim. To add one, write a file with
// its [Descriptor] and its [Rule], and add a row to [All].
package rules

import (
	"cmp"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// A Rule takes one step: it moves z, given omega = ω(z) on the step's first batch.
// When it is called, the field's products are at z on that batch. It may overwrite omega.
type Rule func(z, omega []float64) error

// Descriptor is all that the rest of the project knows of a rule.
type Descriptor struct {
	// Summary is one line for a list of the rules.
	Name, Summary string
	// Scaler names the default preconditioner.
	Scaler string
	// Defaults holds the rule's own defaults. The common ones fill in its zeros.
	Defaults Constants
	// Reads names the settings that the rule reads, besides the rates and the preconditioner's.
	Reads []string
	// State names the vectors that the rule saves, besides z and the preconditioners'.
	State []string
	Cost  Cost
	// ProjectsOmega gives the rule only the part of ω that the set leaves free.
	ProjectsOmega bool
	// SelfTuning means that the rule sets its own rates and schedule, and makes its own preconditioners.
	SelfTuning bool
	New        func(*Env) Rule
	// NewMove takes the place of New in a rule that only takes preconditioned steps along the ω that it is given.
	NewMove func(*Env) func(field.Player) precondition.Move
}

// Cost is the most that a step takes on average, in a zero-sum game at the default settings.
type Cost struct{ Batches, Gradients, Products int }

// All lists the rules, the default first.
func All() []Descriptor {
	return []Descriptor{
		second(),
		gda(),
		lss(),
		simGDA(),
		extragradient(),
		ogda(),
		consensus(),
		sga(),
		cgd(),
		ftr(),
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

// Constants are the fields of optim.Settings that rules read, which are documented there.
type Constants struct {
	Rate, RateY, RateV, Decay, Momentum        float64
	Mu, Kappa, CurvatureX, CurvatureY, LeadY   float64
	ConsensusWeight, SGAWeight, RidgeDamping   float64
	Rounds, LanczosSteps, LanczosEvery, StepsY int
	// Steps is the length of the run, or 0 if that is unknown.
	Steps        int
	SGAUnaligned bool
	Seed         uint64
}

// or fills c's zeros from d.
func (c Constants) or(d Constants) Constants {
	c.Rate, c.Decay = cmp.Or(c.Rate, d.Rate), cmp.Or(c.Decay, d.Decay)
	c.Mu, c.Kappa, c.Rounds = cmp.Or(c.Mu, d.Mu), cmp.Or(c.Kappa, d.Kappa), cmp.Or(c.Rounds, d.Rounds)
	c.CurvatureX, c.CurvatureY = cmp.Or(c.CurvatureX, d.CurvatureX), cmp.Or(c.CurvatureY, d.CurvatureY)
	c.LanczosSteps, c.LanczosEvery = cmp.Or(c.LanczosSteps, d.LanczosSteps), cmp.Or(c.LanczosEvery, d.LanczosEvery)
	c.ConsensusWeight, c.SGAWeight = cmp.Or(c.ConsensusWeight, d.ConsensusWeight), cmp.Or(c.SGAWeight, d.SGAWeight)
	c.RidgeDamping, c.StepsY = cmp.Or(c.RidgeDamping, d.RidgeDamping), cmp.Or(c.StepsY, d.StepsY)
	return c
}

// resolve fills c's zeros from the rule's defaults, and then from the common ones.
func (d Descriptor) resolve(c Constants) Constants {
	if d.SelfTuning {
		return Constants{CurvatureX: c.CurvatureX, LeadY: c.LeadY, Steps: c.Steps, Seed: c.Seed}.or(d.Defaults)
	}
	c = c.or(d.Defaults).or(Constants{Rate: 1e-3, Decay: 0.999, Rounds: 8, LanczosSteps: 6, LanczosEvery: 10})
	c.RateY, c.RateV = cmp.Or(c.RateY, c.Rate), cmp.Or(c.RateV, c.Rate/20)
	return c
}
