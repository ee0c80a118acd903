package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// newCGD returns competitive gradient descent (Schäfer and Anandkumar, 2019). Each
// player's step is its best reply to the other's, in a bilinear model of the game:
//
//	Δx = −Ax·(ωx + Jxy·Δy)    Δy = −Ay·(ωy + Jyx·Δx)
//
// A is the rate α times the scaler's R·Rᵀ. With RMSProp that is the ACGD of Schäfer,
// Zheng and Anandkumar, "Implicit Competitive Regularization in GANs" (2020).
//
// With Δy eliminated and Δx = αx·Rx·u, the matrix is I − αx·Rxᵀ·Jxy·Ay·Jyx·Rx. That is positive definite
// in a zero-sum game, but with two objectives it isn't symmetric. So GMRES takes the place of the paper's CG.
func newCGD(t *turn) rule {
	var (
		step, work   = t.Scratch(), t.Scratch()
		x, y         = t.scalers[field.X], t.scalers[field.Y]
		stepX, stepY = t.Part(step, field.X), t.Part(step, field.Y)
		workX, workY = t.Part(work, field.X), t.Part(work, field.Y)
		jxy, jyx     = t.CrossBlock(field.X), t.CrossBlock(field.Y)
		rhs, gmres   = make([]float64, t.NX), krylov.NewGMRES(t.NX, t.settings.Rounds)
	)
	// reply leaves Δx = αx·Rx·u in workX, and Ay·Jyx·Δx in workY.
	reply := func(u []float64) error {
		x.timesRoot(workX, u)
		floats.Scale(t.rate(field.X), workX)
		err := jyx(workY, workX)
		y.timesRootT(workY, workY)
		y.timesRoot(workY, workY)
		floats.Scale(t.rate(field.Y), workY)
		return err
	}
	system := func(dst, u []float64) error {
		t.report.Rounds++
		if err := reply(u); err != nil {
			return err
		}
		err := jxy(dst, workY)
		x.timesRootT(dst, dst)
		floats.SubTo(dst, u, dst)
		return err
	}
	return func() error {
		if err := t.plainStep(step); err != nil || t.rate(field.X) == 0 {
			return err
		}
		if err := jxy(rhs, stepY); err != nil {
			return err
		}
		x.timesRootT(rhs, rhs)
		x.overRoot(stepX, stepX)
		floats.AddScaled(rhs, -1/t.rate(field.X), stepX)
		floats.Scale(-1, rhs)
		if _, err := gmres.Solve(stepX, system, rhs, t.settings.Rounds, math.Sqrt(t.Precision)); err != nil {
			return err
		}
		if err := reply(stepX); err != nil {
			return err
		}
		copy(stepX, workX)
		floats.Sub(stepY, workY)
		return t.shift(step)
	}
}
