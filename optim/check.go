package optim

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// denseLimit is the most variables for which Check forms J.
	denseLimit = 2000
	// noiseFactor times the game's precision times ‖J‖ is the smallest eigenvalue that differs from 0.
	noiseFactor = 100
	// maxMissChance is the most doubt that a matrix-free StrictNash may carry.
	maxMissChance = 1e-6
)

// curvature is what Check learns of J at one point.
type curvature struct {
	// lowest is the lowest eigenvalue of each player's own block: λx and −λy.
	lowest [2]float64
	// norm estimates ‖J‖, within a small factor.
	norm float64
	// missChance is that of an eigenvalue below 0 where lowest is above.
	missChance float64
	// newton writes the step d that minimises ‖J·d − ω‖² + floor²·‖d‖². It returns
	// √(‖d‖² + ‖J·d − ω‖²/floor²), which counts a slope that no curvature opposes as far.
	// It may stop early once that exceeds limit.
	newton func(d, omega []float64, floor, limit float64) (distance float64, err error)
}

// Check says what z is, from ω and the curvature there. No tolerance depends on
// the scale of f. It reads Tolerance and Seed from s.
//
// Up to 2,000 variables the eigenvalues are dense and exact. Above that they come
// from Lanczos, and a point is StrictNash only if the chance of a miss is below
// 1e-6. A [Stochastic] game is judged on the batch that it holds.
func Check(g Game, z []float64, s *Settings) (Certificate, error) {
	f, err := newField(g, z)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	settings, err := s.checked()
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	c, err := certify(f, z, settings, f.n > denseLimit)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: checking the point: %w", err)
	}
	return c, nil
}

func certify(f *field, z []float64, s Settings, matrixFree bool) (Certificate, error) {
	omega := make([]float64, f.n)
	measure := func(z []float64) (curvature, error) {
		if _, err := f.omega(omega, z); err != nil {
			return curvature{}, err
		}
		if matrixFree {
			return lanczosCurvature(f, s.Seed)
		}
		return denseCurvature(f)
	}
	here, err := measure(z)
	if err != nil {
		return Certificate{}, err
	}
	c := Certificate{OmegaNorm: floats.Norm(omega, 2), LambdaX: here.lowest[playerX], LambdaY: -here.lowest[playerY], MatrixFree: matrixFree}

	// A small ω is not enough, since far out all of f may be tiny. The Newton step has no scale.
	radius := cmp.Or(s.Tolerance, max(1e-6, math.Sqrt(f.precision))) * (1 + floats.Norm(z, 2))
	floor := noiseFactor * f.precision * here.norm
	d := make([]float64, f.n)
	if c.OmegaNorm > 0 {
		if c.Distance = c.OmegaNorm / (normSlack * here.norm); c.Distance <= radius {
			if c.Distance, err = here.newton(d, omega, math.Sqrt(f.precision)*here.norm, radius); err != nil {
				return Certificate{}, err
			}
		}
		if !(c.Distance <= radius) {
			return c, nil
		}
	}

	// The verdict is about the critical point, so the curvature must hold up there:
	// beside the flat point of x³ it is positive, but halves with each Newton step.
	there := here
	if c.OmegaNorm > 0 && math.Abs(min(here.lowest[playerX], here.lowest[playerY])) > floor {
		if there, err = measure(floats.SubTo(d, z, d)); err != nil {
			return Certificate{}, err
		}
	}
	c.Verdict = StrictNash
	for p, lowest := range here.lowest {
		switch {
		case math.IsInf(lowest, 1):
		case math.Abs(lowest) <= floor+4*math.Abs(there.lowest[p]-lowest):
			c.Verdict = Degenerate
		case lowest < 0:
			c.Verdict = NotNash
			return c, nil
		}
	}
	if c.Verdict == StrictNash && here.missChance > maxMissChance {
		c.Verdict = Degenerate
	} else if c.Verdict == StrictNash {
		c.MissChance = here.missChance
	}
	return c, nil
}
