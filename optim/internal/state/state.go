// Package state holds all that an optimizer carries from step to step, as named vectors.
// Rules and preconditioners keep theirs here, so any of them can be saved, and a failed step undone.
package state

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// State has two copies of each vector: the one that a step writes, and the last that was committed.
type State struct {
	vectors  []vector
	onRevert []func()
	// behind means that steps have been kept without a Commit.
	behind bool
}

type vector struct {
	name           string
	now, committed []float64
	// singles and committedSingles take the place of those in a vector of float32, which is never checked.
	singles, committedSingles []float32
	// final means that there is no committed copy: the vector is written only when the step can no longer fail.
	final bool
	// dirty says whether now may differ from committed. If it is nil, it always may.
	dirty *bool
	// optional means that a saved state may lack the vector, which is then zero.
	optional bool
}

// Vector adds n zeros to the state.
func (s *State) Vector(name string, n int) []float64 {
	v := vector{name: name, now: simd.Make[float64](n), committed: simd.Make[float64](n)}
	s.vectors = append(s.vectors, v)
	return v.now
}

// Final adds n zeros to s, for a vector that a step writes only once it can no longer fail. It is never checked or copied.
func Final[T simd.Float](s *State, name string, n int) []T {
	values := simd.Make[T](n)
	s.vectors = append(s.vectors, vector{name: name, now: simd.As[float64](values), singles: simd.As[float32](values), final: true})
	return values
}

// Of is Vector for any type.
func Of[T simd.Float](s *State, name string, n int) []T {
	values, committed := simd.Make[T](n), simd.Make[T](n)
	s.vectors = append(s.vectors, vector{
		name: name, now: simd.As[float64](values), committed: simd.As[float64](committed),
		singles: simd.As[float32](values), committedSingles: simd.As[float32](committed),
	})
	return values
}

func (s *State) find(name string) *vector {
	return &s.vectors[slices.IndexFunc(s.vectors, func(v vector) bool { return v.name == name })]
}

// Values returns what Vector returned for that name.
func (s *State) Values(name string) []float64 { return s.find(name).now }

// MakeFinal makes the vector of that name one like those from Final.
func (s *State) MakeFinal(name string) {
	v := s.find(name)
	v.committed, v.final = nil, true
}

// Lazy is a vector that few steps write, so the others needn't check or copy it.
type Lazy struct {
	// Values is for reading.
	Values []float64
	dirty  *bool
}

// Lazy adds n zeros to the state.
func (s *State) Lazy(name string, n int) Lazy {
	v := Lazy{s.Vector(name, n), new(bool)}
	s.vectors[len(s.vectors)-1].dirty, *v.dirty = v.dirty, true
	return v
}

// Optional is Lazy for a vector that the files of earlier releases lack.
func (s *State) Optional(name string, n int) Lazy {
	v := s.Lazy(name, n)
	s.vectors[len(s.vectors)-1].optional = true
	return v
}

// Write returns the values, to be written in this step.
func (v Lazy) Write() []float64 {
	*v.dirty = true
	return v.Values
}

func (v vector) mayDiffer() bool { return !v.final && (v.dirty == nil || *v.dirty) }

// OnRevert has f called after each RollBack and Restore, to rebuild what is derived from the vectors.
func (s *State) OnRevert(f func()) { s.onRevert = append(s.onRevert, f) }

// CheckFinite names the first vector that this step gave a NaN or an infinity.
func (s *State) CheckFinite() error {
	for _, v := range s.vectors {
		if v.mayDiffer() && !field.Finite(v.now) {
			return fmt.Errorf("the new %s is %w", v.name, field.ErrNotFinite)
		}
	}
	return nil
}

// Largest returns the largest norm of a vector.
func (s *State) Largest() (largest float64) {
	for _, v := range s.vectors {
		largest = max(largest, krylov.Norm(v.now))
	}
	return largest
}

// Keep is Commit without the copy, which it leaves to Begin. Until then RollBack undoes nothing.
func (s *State) Keep() { s.behind = true }

// Begin must come before writes that may have to be undone, if there has been a Keep.
func (s *State) Begin() {
	if s.behind {
		s.Commit()
	}
}

// Commit keeps what was written.
func (s *State) Commit() {
	s.behind = false
	for _, v := range s.vectors {
		if v.mayDiffer() {
			copy(v.committed, v.now)
			copy(v.committedSingles, v.singles)
		}
		if v.dirty != nil {
			*v.dirty = false
		}
	}
}

// RollBack undoes what was written since the last Commit.
func (s *State) RollBack() {
	s.Begin()
	for _, v := range s.vectors {
		copy(v.now, v.committed)
		copy(v.singles, v.committedSingles)
	}
	for _, f := range s.onRevert {
		f()
	}
}

// Save returns a copy of the vectors.
func (s *State) Save() map[string][]float64 {
	saved := map[string][]float64{}
	for _, v := range s.vectors {
		saved[v.name] = slices.Clone(v.now)
		if v.singles != nil {
			saved[v.name] = make([]float64, len(v.singles))
			simd.Best32().Store(saved[v.name], v.singles)
		}
	}
	return saved
}

// Restore copies in what Save returned. If it fails, it changes nothing.
func (s *State) Restore(saved map[string][]float64) error {
	const cure = "restore it with the rule and scaler that made it"
	for _, v := range s.vectors {
		switch values, found := saved[v.name]; {
		case !found && v.optional:
		case !found:
			return fmt.Errorf("the state has no vector %q; %s", v.name, cure)
		case len(values) != len(v.now)+len(v.singles):
			return fmt.Errorf("the state's vector %q has %d elements and needs %d; restore it on a game of the size that made it", v.name, len(values), len(v.now)+len(v.singles))
		case !field.Finite(values), v.singles != nil && floats.Norm(values, math.Inf(1)) > math.MaxFloat32:
			return fmt.Errorf("the state's vector %q is %w; restore an earlier state", v.name, field.ErrNotFinite)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(saved)) {
		if !slices.ContainsFunc(s.vectors, func(v vector) bool { return v.name == name }) {
			return fmt.Errorf("the state has a vector %q that this Optimizer doesn't use; %s", name, cure)
		}
	}
	for _, v := range s.vectors {
		clear(v.committed)
		copy(v.committed, saved[v.name])
		copy(v.now, saved[v.name])
		simd.Best32().Load(v.singles, saved[v.name])
		copy(v.committedSingles, v.singles)
	}
	s.behind = false
	s.RollBack()
	return nil
}
