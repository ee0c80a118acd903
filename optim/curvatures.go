package optim

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// curvatures finds each player's lowest eigenvalue from step to step: exactly, or by Lanczos from the last eigenvectors.
type curvatures struct {
	*solver
	block   [2]krylov.Map
	tracker *curvatureTracker
	lowest  [2]eigenpair
}

func (s *solver) newCurvatures(block [2]krylov.Map) *curvatures {
	c := &curvatures{solver: s, block: block}
	if s.matrixFree {
		c.tracker = newCurvatureTracker(s.field, block, new(state), 12, s.settings.Seed)
	}
	return c
}

func (c *curvatures) refresh() (err error) {
	if c.tracker != nil {
		err = c.tracker.refresh(c.iterations)
	}
	for _, p := range players {
		switch n := len(c.part(c.z, p)); {
		case err != nil:
		case n == 0:
			c.lowest[p].value = math.Inf(1)
		case c.tracker != nil:
			c.lowest[p] = eigenpair{value: c.tracker.lowest[p], vector: c.part(c.tracker.vectors.values, p)}
		default:
			c.lowest[p], err = denseLowest(c.block[p], n, c.noise)
		}
	}
	return err
}
