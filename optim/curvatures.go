package optim

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// curvatures finds each player's lowest eigenvalue from step to step: exactly, or by Lanczos from the last eigenvectors.
type curvatures struct {
	*solver
	block  [2]krylov.Map
	lowest [2]eigenpair
	// tracker is nil unless the search is matrix-free. It writes to values and vectors.
	tracker *field.Tracker
	values  [2]float64
	vectors []float64
}

func (s *solver) newCurvatures(block [2]krylov.Map) *curvatures {
	c := &curvatures{solver: s, block: block}
	if s.matrixFree {
		c.tracker, c.vectors = field.NewTracker(s.Field, block, 12, s.settings.Seed), s.Scratch()
	}
	return c
}

func (c *curvatures) refresh() (err error) {
	if c.tracker != nil {
		err = c.tracker.Refresh(c.values[:], c.vectors, c.iterations)
	}
	for _, p := range field.Players {
		switch n := len(c.Part(c.z, p)); {
		case err != nil:
		case n == 0:
			c.lowest[p].value = math.Inf(1)
		case c.tracker != nil:
			c.lowest[p] = eigenpair{value: c.values[p], vector: c.Part(c.vectors, p)}
		default:
			c.lowest[p], err = denseLowest(c.block[p], n, c.noise)
		}
	}
	return err
}
