package solve

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// trackingSteps is the usual number of Lanczos steps for each player in an iteration.
const trackingSteps = 12

// curvatures finds each player's lowest eigenvalue from step to step: exactly, or by Lanczos from the last eigenvectors.
type curvatures struct {
	*solver
	block   [2]krylov.Map
	tracker *field.Tracker
	vectors []float64
	lowest  [2]linear.Eigenpair
}

func (s *solver) newCurvatures(block [2]krylov.Map, lanczosSteps int) *curvatures {
	c := &curvatures{solver: s, block: block}
	if s.matrixFree {
		c.tracker, c.vectors = field.NewTracker(s.Field, block, lanczosSteps, s.Noise.Uint64()), s.Scratch()
	}
	return c
}

func (c *curvatures) refresh() {
	var tracked [2]float64
	if c.tracker != nil {
		c.tracker.Refresh(tracked[:], c.vectors, c.iterations)
	}
	for _, p := range field.Players {
		switch n := len(c.Part(c.z, p)); {
		case n == 0:
			c.lowest[p].Value = math.Inf(1)
		case c.tracker != nil:
			c.lowest[p] = linear.Eigenpair{Value: tracked[p], Vector: c.Part(c.vectors, p)}
		default:
			c.lowest[p] = linear.DenseLowest(c.Status, c.block[p], n, c.Noise)
		}
	}
}
