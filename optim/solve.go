package optim

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/solve"
)

// Solve searches from z0 for a strict local Nash point. It never changes z0. nil settings mean the defaults.
//
// Finding none is no error: Result.Stop says why the search ended, and
// Result.Certificate what its point is. An error means bad arguments, a failing
// game or a cancelled search; with the last two, the Result holds the last good point.
// A [Stochastic] game is solved on the batch that it holds.
func Solve(ctx context.Context, g Game, z0 []float64, s *Settings) (*Result, error) {
	p, settings, err := newProblem(ctx, g, z0, s)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	options, err := settings.solveOptions(p)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	found := solve.Run(p, z0, options)
	err = p.Err
	r := &Result{
		Z: found.Z, Stop: Stop(found.Stop), Certificate: newCertificate(p, found.Certificate),
		Iterations: found.Iterations, Gradients: p.Gradients, Products: p.Products, MatrixFree: found.MatrixFree,
	}
	if err == nil {
		if r.Stop == Diverged && floats.Norm(r.Z[p.NX:], 2) > floats.Norm(r.Z[:p.NX], 2) {
			found.Runner = field.Y
		}
		r.Multipliers, r.Violation, r.runner = r.Certificate.Multipliers, r.Certificate.Violation, [...]string{"x", "y"}[found.Runner]
		return r, nil
	}
	if r.Stop == Failed && errors.Is(err, ErrNotFinite) {
		cure := "keep to its domain with a Set"
		if p.Set != nil {
			cure = "narrow the set to where the game is finite"
		}
		err = fmt.Errorf("%w; check the game near the Result's Z with CheckDerivatives, or %s", err, cure)
	}
	r.Violation = math.NaN()
	r.Certificate = Certificate{OmegaNorm: math.NaN(), Distance: math.NaN(), LambdaX: math.NaN(), LambdaY: math.NaN()}
	return r, fmt.Errorf("optim: after %d iterations: %w", r.Iterations, err)
}

func (s Settings) solveOptions(p *certify.Problem) (solve.Options, error) {
	o := solve.Options{
		Method: string(s.Method), Constants: s.constants(), RateV: s.RateV, OmegaTolerance: s.OmegaTolerance, Nudge: s.Nudge,
		MaxIterations: s.MaxIterations, AcceptDegenerate: s.AcceptDegenerate, AcceptMinimax: s.AcceptMinimax, GaussNewtonOnly: s.GaussNewtonOnly,
	}
	if s.Callback != nil {
		o.Callback = func(iteration int, z []float64, f, omegaNorm float64) error {
			return s.Callback(Iteration{iteration, z, f, omegaNorm})
		}
	}
	if s.Rule != "" {
		return o, fmt.Errorf("the setting Rule is for an Optimizer; give Solve a Method, one of %q", solve.Names())
	}
	return o, o.Check(p)
}
