package optim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// State is all that an Optimizer carries from step to step. With the same game
// and settings, a new Optimizer that restores it goes on bit for bit.
type State struct {
	// Step is the number of steps taken.
	Step int
	// Vectors holds the point under "z", and what the rule and the scalers remember.
	Vectors map[string][]float64
}

// State returns a copy of the Optimizer's state.
func (o *Optimizer) State() State {
	s := State{Step: o.steps, Vectors: map[string][]float64{}}
	for _, v := range o.move.state.vectors {
		s.Vectors[v.name] = slices.Clone(v.now)
	}
	return s
}

// Restore copies in a state from an Optimizer with the same rule and scaler, on
// a game of the same size. If it fails, it changes nothing.
func (o *Optimizer) Restore(s State) error {
	own := &o.move.state
	if err := own.fits(s); err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	for _, v := range own.vectors {
		copy(v.committed, s.Vectors[v.name])
	}
	own.rollBack()
	o.steps = s.Step
	return nil
}

// fits returns the first reason why saved can't take the place of s.
func (s *state) fits(saved State) error {
	const cure = "restore it with the rule and scaler that made it"
	if saved.Step < 0 {
		return fmt.Errorf("the state's step is %d; it can't be negative", saved.Step)
	}
	for _, v := range s.vectors {
		switch values, found := saved.Vectors[v.name]; {
		case !found:
			return fmt.Errorf("the state has no vector %q; %s", v.name, cure)
		case len(values) != len(v.now):
			return fmt.Errorf("the state's vector %q has %d elements and needs %d; restore it on a game of the size that made it", v.name, len(values), len(v.now))
		case !field.Finite(values):
			return fmt.Errorf("the state's vector %q is %w; restore an earlier state", v.name, ErrNotFinite)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(saved.Vectors)) {
		if !slices.ContainsFunc(s.vectors, func(v namedVector) bool { return v.name == name }) {
			return fmt.Errorf("the state has a vector %q that this Optimizer doesn't use; %s", name, cure)
		}
	}
	return nil
}
