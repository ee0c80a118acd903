package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// cgd is competitive gradient descent (Schäfer and Anandkumar, 2019). Each
// player's step is its best reply to the other's, in a bilinear model of the game:
//
//	Δx = −Ax·(ωx + Jxy·Δy)    Δy = −Ay·(ωy + Jyx·Δx)
//
// A is the rate α times the preconditioner R·Rᵀ. With RMSProp that is the ACGD of Schäfer,
// Zheng and Anandkumar, "Implicit Competitive Regularization in GANs" (2020).
//
// With Δy eliminated and Δx = αx·Rx·u, the matrix is I − αx·Rxᵀ·Jxy·Ay·Jyx·Rx. That is positive definite
// in a zero-sum game, but with two objectives it isn't symmetric. So GMRES takes the place of the paper's CG.
func cgd() Descriptor {
	return Descriptor{Name: "cgd", Scaler: "rmsprop", New: newCGD}
}

func newCGD(e *Env) Rule {
	var (
		f            = e.field
		step, work   = f.Scratch(), f.Scratch()
		x, y         = e.preconditioners[field.X], e.preconditioners[field.Y]
		stepX, stepY = f.Part(step, field.X), f.Part(step, field.Y)
		workX, workY = f.Part(work, field.X), f.Part(work, field.Y)
		jxy, jyx     = f.CrossBlock(field.X), f.CrossBlock(field.Y)
		rounds       = e.constants.Int("Rounds", usualRounds)
		rhs, gmres   = make([]float64, f.NX), krylov.NewGMRES(f.NX, rounds)
	)
	// reply leaves Δx = αx·Rx·u in workX, and Ay·Jyx·Δx in workY.
	reply := func(u []float64) {
		x.Times(workX, u)
		floats.Scale(e.rate(field.X), workX)
		jyx(workY, workX)
		y.TimesT(workY, workY)
		y.Times(workY, workY)
		floats.Scale(e.rate(field.Y), workY)
	}
	system := func(dst, u []float64) {
		e.report.Rounds++
		reply(u)
		jxy(dst, workY)
		x.TimesT(dst, dst)
		floats.SubTo(dst, u, dst)
	}
	return func(z, omega []float64) {
		e.gradientStep(step, z, omega)
		if e.rate(field.X) == 0 {
			return
		}
		jxy(rhs, stepY)
		x.TimesT(rhs, rhs)
		x.Over(stepX, stepX)
		floats.AddScaled(rhs, -1/e.rate(field.X), stepX)
		floats.Scale(-1, rhs)
		gmres.Solve(stepX, system, rhs, rounds, math.Sqrt(f.Precision))
		reply(stepX)
		copy(stepX, workX)
		floats.Sub(stepY, workY)
		floats.Add(z, step)
		e.settle(z)
	}
}
