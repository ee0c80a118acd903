package optim

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// A rival is a published method, written once for an Optimizer and for Solve.
// It returns a function that takes one turn, by moving the turn's z.
type rival func(*turn) rule

// turn is the context that a rival works in. When a turn begins, products are at z.
type turn struct {
	*move
	// omegaAtZ is ω where the turn began.
	omegaAtZ []float64
	// lookAhead writes ω at z as it is now, on the current batch.
	lookAhead func(dst []float64) error
}

// asRule makes a rival a row of the table of rules.
func asRule(r rival) func(*move) rule {
	return func(m *move) rule {
		t := &turn{move: m, omegaAtZ: m.Scratch(), lookAhead: func(dst []float64) error {
			_, err := m.Omega(dst, m.z)
			return err
		}}
		take := r(t)
		return func() error {
			if err := m.sample(t.omegaAtZ, 0); err != nil {
				return err
			}
			return take()
		}
	}
}

// plainStep writes the step that simultaneous gradient descent-ascent takes from z, scaled and projected. z stays.
func (t *turn) plainStep(dst []float64) error {
	copy(dst, t.z)
	err := t.descend(t.omegaAtZ, field.X, field.Y)
	for i, start := range dst {
		dst[i], t.z[i] = t.z[i]-start, start
	}
	return err
}

// shift moves z by step, and back into the set.
func (t *turn) shift(step []float64) error {
	floats.Add(t.z, step)
	return field.Project(t.set, t.z)
}
