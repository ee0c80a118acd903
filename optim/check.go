package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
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
	*field.Field
	settings Settings
	set      Set
	noise    rng.Stream
}

func newProblem(g Game, z []float64, s *Settings) (p *problem, err error) {
	p = new(problem)
	if p.Field, err = newField(g, z); err != nil {
		return nil, err
	}
	if p.settings, err = s.checked(); err != nil {
		return nil, err
	}
	p.noise = rng.New(p.settings.Seed, rng.Solver)
	p.set, err = feasibleSet(p.Field, &p.settings)
	return p, err
}

// tolerance is how near a critical point must be, beside the size of the point.
func (p *problem) tolerance() float64 {
	return cmp.Or(p.settings.Tolerance, max(1e-6, math.Sqrt(p.Precision)))
}

// relativeLength returns the length of d beside 1 + ‖z‖, or of an element beside 1 + its own size if that is more.
// Otherwise one large variable would loosen the tolerance of all the others.
func relativeLength(d, z []float64) float64 {
	length := floats.Norm(d, 2) / (1 + floats.Norm(z, 2))
	for i, x := range d {
		length = max(length, math.Abs(x)/(1+math.Abs(z[i])))
	}
	return length
}

// toleranceAlong returns how far the elements z may move along v within the tolerance.
func (p *problem) toleranceAlong(v, z []float64) float64 {
	return p.tolerance() * floats.Norm(v, 2) / relativeLength(v, z)
}

// projectedStep writes z − Π(z − rate·ω) to dst, and returns its length.
func (p *problem) projectedStep(dst, z, omega []float64, rate float64) (float64, error) {
	if p.set == nil {
		return floats.Norm(floats.ScaleTo(dst, rate, omega), 2), nil
	}
	err := field.Project(p.set, floats.AddScaledTo(dst, z, -rate, omega))
	return floats.Norm(floats.SubTo(dst, z, dst), 2), err
}

func (p *problem) certify(z []float64) (Certificate, error) {
	here, err := p.inspect(z)
	if err != nil {
		return Certificate{}, err
	}
	c := Certificate{LambdaX: here.lowest[field.X].value, LambdaY: -here.lowest[field.Y].value, MatrixFree: here.matrixFree, FirstOrderOnly: !here.described}
	d := make([]float64, p.N)
	if c.OmegaNorm, err = p.projectedStep(d, z, here.omega, 1); err != nil {
		return Certificate{}, err
	}
	c.shared = here.sharesConstraints()
	var critical bool
	if c.Distance, critical, err = here.distance(d); err != nil || !critical {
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
	for _, pl := range field.Players {
		switch pair := here.lowest[pl]; {
		case math.Abs(pair.value) <= here.floor+drift[pl]:
		case pair.value > 0:
			right[pl] = pair.missChance <= maxMissChance/2
		case here.gains(pl) && (c.Verdict != NotNash || pair.value < c.LambdaX):
			c.Verdict, c.Gainer, c.Direction = NotNash, [...]string{"x", "y"}[pl], make([]float64, p.N)
			copy(p.Part(c.Direction, pl), pair.vector)
		}
	}
	if right[field.X] && right[field.Y] {
		c.Verdict, c.LocalMinimax, c.MissChance = StrictNash, true, here.lowest[field.X].missChance+here.lowest[field.Y].missChance
	} else if right[field.Y] {
		c.LocalMinimax, err = here.isMinimax(drift[field.X])
	}
	return c, err
}

// distance estimates how far the nearest critical point is, and writes the Newton step to d.
// A small ω would not do, since far out all of f may be tiny. The Newton step has no scale.
func (in *inspection) distance(d []float64) (distance float64, critical bool, err error) {
	short := func() bool { return relativeLength(d, in.z) <= in.tolerance() }
	slope := floats.Norm(in.reduced, 2)
	if distance, err = in.projectedStep(d, in.z, in.omega, 0); err != nil || !short() {
		return distance, false, err
	}
	switch {
	case slope == 0:
		clear(d)
	case !in.described:
		distance, err = in.projectedStep(d, in.z, in.omega, 1/in.norm)
		return distance, short(), err
	case slope > normSlack*in.norm*in.radius:
		return slope / (normSlack * in.norm), false, nil
	default:
		// Where the players' curvature shows J to be regular, damping must not hide a long step.
		// Elsewhere, a slope that no curvature opposes must be one that rounding in J·z explains.
		damping, unopposed := math.Sqrt(in.Precision)*in.norm, 4*in.sway/in.norm
		if least := min(in.lowest[field.X].value, in.lowest[field.Y].value); least > in.floor {
			damping, unopposed = min(damping, least/4), in.radius
		}
		j, jT := in.binding.restrict(in.j, in.norm), in.binding.restrict(in.jT, in.norm)
		if distance, err = dampedNewton(d, j, jT, in.reduced, damping, in.radius, unopposed, in.matrixFree); err != nil || !(distance <= math.Hypot(floats.Norm(d, 2), unopposed)) {
			return distance, false, err
		}
	}
	floats.Sub(d, in.gap)
	return math.Hypot(distance, floats.Norm(in.gap, 2)), short(), nil
}

// drift returns, generously, how far each player's lowest eigenvalue could move towards zero over the Newton step d.
func (in *inspection) drift(d []float64) (drift [2]float64, err error) {
	p := in.problem
	if differences, ok := p.Objective[field.Y].(*gradientGame); ok {
		// Its curvature must also hold up when its differences are finer.
		differences.step /= 2
		defer func() { differences.step *= 2 }()
	} else if floats.Norm(d, 2) == 0 {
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
		if loss := (pair.value - there.lowest[pl].value) * math.Copysign(1, pair.value); loss > 0 && !math.IsInf(loss, 0) {
			drift[pl] = 8 * loss
		}
	}
	// A matrix-free J follows the last gradient.
	_, err = p.Omega(half, in.z)
	return drift, err
}
