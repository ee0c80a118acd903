package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
)

const (
	// checkDenseLimit is the most variables for which a check forms J.
	checkDenseLimit = 2000
	// noiseFactor times the game's precision times ‖J‖ is the smallest eigenvalue that differs from 0.
	noiseFactor = 100
)

// Check says what z is, from ω and the curvature there. No tolerance depends on
// the scale of f. It reads the sets, Tolerance, MatrixFree and Seed from s.
//
// Up to 2,000 variables the eigenvalues are dense and exact. Above that they come
// from Lanczos, and a point is StrictNash only if the chance of a miss is below
// 1e-6. A [Stochastic] game is judged on the batch that it holds.
func Check(g Game, z []float64, s *Settings) (Certificate, error) {
	p, err := newProblem(g, z, s)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	c, err := p.certify(z)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: checking the point: %w", err)
	}
	return c, nil
}

// problem is a game with its checked settings and its feasible set, which is nil if there is none.
type problem struct {
	*field
	settings Settings
	set      Set
	noise    rng.Stream
}

func newProblem(g Game, z []float64, s *Settings) (p *problem, err error) {
	p = new(problem)
	if p.field, err = newField(g, z); err != nil {
		return nil, err
	}
	if p.settings, err = s.checked(); err != nil {
		return nil, err
	}
	p.noise = rng.New(p.settings.Seed, rng.Solver)
	p.set, err = p.feasibleSet(&p.settings)
	return p, err
}

// tolerance returns how near to z a critical point must be.
func (p *problem) tolerance(z []float64) float64 {
	return cmp.Or(p.settings.Tolerance, max(1e-6, math.Sqrt(p.precision))) * (1 + floats.Norm(z, 2))
}

// projectedStep writes z − Π(z − rate·ω) to dst, and returns its length.
func (p *problem) projectedStep(dst, z, omega []float64, rate float64) (float64, error) {
	if p.set == nil {
		return floats.Norm(floats.ScaleTo(dst, rate, omega), 2), nil
	}
	err := project(p.set, floats.AddScaledTo(dst, z, -rate, omega))
	return floats.Norm(floats.SubTo(dst, z, dst), 2), err
}

func (p *problem) certify(z []float64) (Certificate, error) {
	here, err := p.inspect(z)
	if err != nil {
		return Certificate{}, err
	}
	c := Certificate{LambdaX: here.lowest[playerX].value, LambdaY: -here.lowest[playerY].value, MatrixFree: here.matrixFree, FirstOrderOnly: !here.described}
	d := make([]float64, p.n)
	if c.OmegaNorm, err = p.projectedStep(d, z, here.omega, 1); err != nil {
		return Certificate{}, err
	}
	if c.Distance, err = here.distance(d); err != nil || !(c.Distance <= here.radius) {
		return c, err
	}
	if c.Verdict = Degenerate; c.FirstOrderOnly {
		return c, nil
	}

	// The verdict is about the critical point, so the curvature must hold up on the way there:
	// beside the flat point of x³ it is positive, but halves with each Newton step.
	drift, err := here.drift(d)
	if err != nil {
		return Certificate{}, err
	}
	var right [2]bool
	for _, pl := range players {
		switch pair := here.lowest[pl]; {
		case math.Abs(pair.value) <= here.floor+drift[pl]:
		case pair.value > 0:
			right[pl] = pair.missChance <= maxMissChance/2
		case here.gains(pl) && (c.Verdict != NotNash || pair.value < c.LambdaX):
			c.Verdict, c.Gainer, c.Direction = NotNash, [...]string{"x", "y"}[pl], make([]float64, p.n)
			copy(p.part(c.Direction, pl), pair.vector)
		}
	}
	if right[playerX] && right[playerY] {
		c.Verdict, c.LocalMinimax, c.MissChance = StrictNash, true, here.lowest[playerX].missChance+here.lowest[playerY].missChance
	} else if right[playerY] {
		c.LocalMinimax, err = here.isMinimax(drift[playerX])
	}
	return c, err
}

// distance estimates how far the nearest critical point is, and writes the Newton step to d.
// A small ω would not do, since far out all of f may be tiny. The Newton step has no scale.
func (in *inspection) distance(d []float64) (float64, error) {
	p := in.problem
	outside, err := p.projectedStep(d, in.z, in.omega, 0)
	slope := floats.Norm(in.reduced, 2)
	switch {
	case err != nil || outside > in.radius:
		return outside, err
	case slope == 0:
		return 0, nil
	case !in.described:
		return p.projectedStep(d, in.z, in.omega, 1/in.norm)
	case slope > normSlack*in.norm*in.radius:
		return slope / (normSlack * in.norm), nil
	}
	// Where the players' curvature shows J to be regular, damping must not hide a long step.
	damping := math.Sqrt(p.precision) * in.norm
	if least := min(in.lowest[playerX].value, in.lowest[playerY].value); least > in.floor {
		damping = min(damping, least/4)
	}
	return dampedNewton(d, in.binding.restrict(in.j, in.norm), in.binding.restrict(in.jT, in.norm), in.reduced, damping, in.radius, in.matrixFree)
}

// drift returns, generously, how far each player's lowest eigenvalue could move over the Newton step d.
func (in *inspection) drift(d []float64) (drift [2]float64, err error) {
	p := in.problem
	if floats.Norm(d, 2) == 0 {
		return drift, nil
	}
	// Half way is enough to see it, and stays off a boundary where f may not be finite.
	half := slices.Clone(d)
	if _, err := p.projectedStep(half, in.z, d, 1); err != nil {
		return drift, err
	}
	there, err := p.inspect(floats.AddScaledTo(half, in.z, -0.5, half))
	if err != nil {
		return drift, err
	}
	for pl, pair := range in.lowest {
		if change := math.Abs(there.lowest[pl].value - pair.value); finite([]float64{change}) {
			drift[pl] = 8 * change
		}
	}
	// A matrix-free J follows the last gradient.
	_, err = p.omega(half, in.z)
	return drift, err
}
