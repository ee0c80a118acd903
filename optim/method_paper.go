package optim

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// The paper's constants, and ours where it gives none.
const (
	// gershgorinMargin is λ₀, and gershgorinFrom is δ₀: E is off where ‖ω‖ is below it.
	gershgorinMargin, gershgorinFrom = 5, 5e-5
	// paperBeta is both bx and by. The paper prints by < −½, but y's block of J + Jᵀ
	// is positive at a Nash point, so a negative by can make that point repel.
	paperBeta = 1
	// switchLength is Algorithm 1's ε.
	switchLength = 1e-2
	armijo       = 1e-4
	// innerTolerance is that of the matrix-free solves.
	innerTolerance = 1e-8
)

// nashDynamics computes [JᵀJ(J + Jᵀ + β) + E]⁻¹·Jᵀω, which the paper's methods step against.
type nashDynamics struct {
	*solver
	system *linearSolver
	// curvature is nil for the continuous system, which has no β.
	curvature     *curvatures
	beta          [2]float64
	identityShift float64
	rhs, away     []float64
}

func (s *solver) newNashDynamics(withBeta bool) *nashDynamics {
	n := &nashDynamics{solver: s, rhs: s.Scratch(), away: s.Scratch()}
	if withBeta {
		n.curvature = s.newCurvatures(s.jacobianAtZ().block)
	}
	s.noise.Normal(n.away)
	krylov.Normalise(n.away)
	jac, a, b := s.jacobianAtZ(), s.Scratch(), s.Scratch()
	n.system = newLinearSolver(func(dst, v []float64) error {
		if err := cmp.Or(jac.j(a, v), jac.jT(b, v)); err != nil {
			return err
		}
		floats.Add(a, b)
		for _, p := range field.Players {
			floats.AddScaled(s.Part(a, p), n.beta[p], s.Part(v, p))
		}
		err := cmp.Or(jac.j(b, a), jac.jT(dst, b))
		floats.AddScaled(dst, n.identityShift, v)
		return err
	}, s.N, s.matrixFree)
	return n
}

// direction needs J at the point whose ω it is given. time drives the nudge.
func (n *nashDynamics) direction(d, omega []float64, time float64) error {
	if n.curvature != nil {
		if err := n.curvature.refresh(); err != nil {
			return err
		}
		for p, pair := range n.curvature.lowest {
			if n.beta[p] = 0; pair.value > 0 {
				n.beta[p] = paperBeta
			}
		}
	}
	size := floats.Norm(omega, 2)
	if n.identityShift = 0; n.matrixFree && size > gershgorinFrom {
		n.identityShift = min(gershgorinMargin, size)
	}
	if err := cmp.Or(n.system.form(), n.jac.jT(n.rhs, omega)); err != nil {
		return err
	}
	if !n.matrixFree && size > gershgorinFrom {
		// The solver holds the transpose.
		for i := range n.N {
			diagonal, radius := n.system.lu.At(i, i), 0.0
			for k := range n.N {
				if k != i {
					radius += math.Abs(n.system.lu.At(k, i))
				}
			}
			if diagonal < radius {
				n.system.lu.Set(i, i, radius+gershgorinMargin)
			}
		}
	}
	n.system.factor()
	_, err := n.system.solve(d, n.rhs, innerTolerance)
	// The appendix's time-varying term, with b = 1.
	floats.AddScaled(d, n.settings.Nudge*math.Expm1(-size*size)*math.Exp(-time), n.away)
	return err
}

// atZ writes DND's direction at the current point.
func (n *nashDynamics) atZ(d []float64) error {
	if err := n.linearize(); err != nil {
		return err
	}
	return n.direction(d, n.omegaAtZ, float64(n.iterations)*n.settings.Rate)
}

func newDND(s *solver) stepper {
	dynamics, d := s.newNashDynamics(true), s.Scratch()
	return func() (Stop, error) {
		if err := dynamics.atZ(d); err != nil {
			return Failed, err
		}
		return s.advance(d, s.settings.Rate)
	}
}

// newConstrainedDND is Algorithm 2 as printed. It has false fixed points on the
// boundary, where DND's direction is at a right or obtuse angle to ω.
func newConstrainedDND(s *solver) stepper {
	dynamics, d := s.newNashDynamics(true), s.Scratch()
	return func() (Stop, error) {
		err := dynamics.atZ(d)
		boundary := false
		if err == nil && s.set != nil {
			boundary, err = onBoundary(s.set, s.z, 1e-9*(1+floats.Norm(s.z, 2)), s.noise)
		}
		if err != nil {
			return Failed, err
		}
		if boundary {
			copy(s.work, s.omegaAtZ)
			krylov.Normalise(s.work)
			floats.ScaleTo(d, floats.Dot(d, s.work), s.work)
		}
		return s.advance(d, s.settings.Rate)
	}
}

// gaussNewton solves (JᵀJ + λI)·d = Jᵀω at z.
type gaussNewton struct {
	*solver
	system  *linearSolver
	damping float64
	// slope is Jᵀω, the gradient of ½‖ω‖².
	slope []float64
}

func (s *solver) newGaussNewton() *gaussNewton {
	g, jac, image := &gaussNewton{solver: s, slope: s.Scratch()}, s.jacobianAtZ(), s.Scratch()
	g.system = newLinearSolver(func(dst, v []float64) error {
		err := cmp.Or(jac.j(image, v), jac.jT(dst, image))
		floats.AddScaled(dst, g.damping, v)
		return err
	}, s.N, s.matrixFree)
	return g
}

func (g *gaussNewton) direction(d []float64, damping float64) error {
	g.damping = damping
	if err := g.linearize(); err != nil {
		return err
	}
	if err := cmp.Or(g.system.refresh(), g.jac.jT(g.slope, g.omegaAtZ)); err != nil {
		return err
	}
	_, err := g.system.solve(d, g.slope, innerTolerance)
	return err
}

// newSecOND is Algorithm 1, but for its stop: that is on ω, and not on the length of a step.
func newSecOND(s *solver) stepper {
	newton, dnd, d := s.newGaussNewton(), newDND(s), s.Scratch()
	previous, length := s.Scratch(), math.Inf(1)
	lineSearch := func() (Stop, error) {
		size := floats.Norm(s.omegaAtZ, 2)
		if err := newton.direction(d, min(1, size)); err != nil {
			return Failed, err
		}
		for i, rate := 0, 1.0; i < maxBacktracks; i, rate = i+1, rate/2 {
			err := field.Project(s.set, floats.AddScaledTo(s.trial, s.z, -rate, d))
			if err == nil {
				err = s.evaluate()
			}
			if err == nil && (size*size-floats.Dot(s.omegaAtTrial, s.omegaAtTrial))/2 >= armijo*rate*floats.Dot(newton.slope, d) {
				s.accept()
				break
			} else if err != nil && !errors.Is(err, ErrNotFinite) {
				return Failed, err
			}
		}
		return running, nil
	}
	return func() (stop Stop, err error) {
		if s.settings.GaussNewtonOnly {
			if err := newton.direction(d, min(1, floats.Norm(s.omegaAtZ, 2))); err != nil {
				return Failed, err
			}
			return s.advance(d, s.settings.Rate)
		}
		if copy(previous, s.z); length > switchLength {
			stop, err = lineSearch()
		} else {
			stop, err = dnd()
		}
		length = floats.Distance(s.z, previous, 2)
		return stop, err
	}
}
