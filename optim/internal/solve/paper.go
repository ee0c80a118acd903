package solve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// This file has the methods of Gupta, Liu, Allen, Topcu and Fridovich-Keil, "Second-Order Algorithms for Finding Local
// Nash Equilibria in Zero-Sum Games". They seek a root of ω by dynamics whose only stable points are Nash points.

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
	system *linear.Solver
	// curvature is nil for the continuous system, which has no β.
	curvature            *curvatures
	beta                 [2]float64
	identityShift, nudge float64
	rhs, away            []float64
}

func (s *solver) newNashDynamics(withBeta bool) *nashDynamics {
	n := &nashDynamics{solver: s, nudge: s.Constants.Float("Nudge", 0), rhs: s.Scratch(), away: s.Scratch()}
	if withBeta {
		n.curvature = s.newCurvatures(s.ownBlocks(), trackingSteps)
	}
	s.Noise.Normal(n.away)
	krylov.Normalise(n.away)
	jac, a, b := s.jacobianAtZ(), s.Scratch(), s.Scratch()
	n.system = linear.NewSolver(s.Status, func(dst, v []float64) {
		jac.Mul(a, v)
		jac.MulT(b, v)
		floats.Add(a, b)
		for _, p := range field.Players {
			floats.AddScaled(s.Part(a, p), n.beta[p], s.Part(v, p))
		}
		jac.Mul(b, a)
		jac.MulT(dst, b)
		floats.AddScaled(dst, n.identityShift, v)
	}, s.N, s.matrixFree)
	return n
}

// direction needs J at the point whose ω it is given. time drives the nudge.
func (n *nashDynamics) direction(d, omega []float64, time float64) {
	if n.curvature != nil {
		n.curvature.refresh()
		for p, pair := range n.curvature.lowest {
			if n.beta[p] = 0; pair.Value > 0 {
				n.beta[p] = paperBeta
			}
		}
	}
	size := floats.Norm(omega, 2)
	if n.identityShift = 0; n.matrixFree && size > gershgorinFrom {
		n.identityShift = min(gershgorinMargin, size)
	}
	n.system.Form()
	n.jac.MulT(n.rhs, omega)
	if !n.matrixFree && size > gershgorinFrom && n.Err == nil {
		// The solver holds the transpose.
		for i := range n.N {
			diagonal, radius := n.system.Transposed.At(i, i), 0.0
			for k := range n.N {
				if k != i {
					radius += math.Abs(n.system.Transposed.At(k, i))
				}
			}
			if diagonal < radius {
				n.system.Transposed.Set(i, i, radius+gershgorinMargin)
			}
		}
	}
	n.system.Factor()
	n.system.Solve(d, n.rhs, innerTolerance)
	// The appendix's time-varying term, with b = 1.
	floats.AddScaled(d, n.nudge*math.Expm1(-size*size)*math.Exp(-time), n.away)
}

// atZ writes DND's direction at the current point.
func (n *nashDynamics) atZ(d []float64) {
	n.linearize()
	n.direction(d, n.omegaAtZ, float64(n.iterations)*n.rate)
}

// newDND is discrete-time Nash dynamics: z⁺ = z − α·[JᵀJ(J + Jᵀ + β) + E]⁻¹·Jᵀω.
func newDND(s *solver) stepper {
	dynamics, d := s.newNashDynamics(true), s.Scratch()
	return func() Stop {
		dynamics.atZ(d)
		return s.advance(d, s.rate)
	}
}

// newConstrainedDND is Algorithm 2 as printed. It has false fixed points on the
// boundary, where DND's direction is at a right or obtuse angle to ω.
func newConstrainedDND(s *solver) stepper {
	dynamics, d := s.newNashDynamics(true), s.Scratch()
	return func() Stop {
		dynamics.atZ(d)
		if s.Set != nil && s.Set.OnBoundary(s.z, 1e-9*(1+floats.Norm(s.z, 2)), s.Noise) {
			copy(s.work, s.omegaAtZ)
			krylov.Normalise(s.work)
			floats.ScaleTo(d, floats.Dot(d, s.work), s.work)
		}
		return s.advance(d, s.rate)
	}
}

// gaussNewton solves (JᵀJ + λI)·d = Jᵀω at z.
type gaussNewton struct {
	*solver
	system  *linear.Solver
	damping float64
	// slope is Jᵀω, the gradient of ½‖ω‖².
	slope []float64
}

func (s *solver) newGaussNewton() *gaussNewton {
	g, jac, image := &gaussNewton{solver: s, slope: s.Scratch()}, s.jacobianAtZ(), s.Scratch()
	g.system = linear.NewSolver(s.Status, func(dst, v []float64) {
		jac.Mul(image, v)
		jac.MulT(dst, image)
		floats.AddScaled(dst, g.damping, v)
	}, s.N, s.matrixFree)
	return g
}

func (g *gaussNewton) direction(d []float64, damping float64) {
	g.damping = damping
	g.linearize()
	g.system.Refresh()
	g.jac.MulT(g.slope, g.omegaAtZ)
	g.system.Solve(d, g.slope, innerTolerance)
}

// newSecOND is Algorithm 1, but for its stop: that is on ω, and not on the length of a step.
func newSecOND(s *solver) stepper {
	newton, dnd, d := s.newGaussNewton(), newDND(s), s.Scratch()
	if s.Constants.Has("GaussNewtonOnly") {
		return func() Stop {
			newton.direction(d, min(1, floats.Norm(s.omegaAtZ, 2)))
			return s.advance(d, s.rate)
		}
	}
	previous, length := s.Scratch(), math.Inf(1)
	lineSearch := func() Stop {
		size := floats.Norm(s.omegaAtZ, 2)
		newton.direction(d, min(1, size))
		for i, rate := 0, 1.0; i < maxBacktracks; i, rate = i+1, rate/2 {
			s.Set.Project(floats.AddScaledTo(s.trial, s.z, -rate, d))
			err := s.Catch(field.ErrNotFinite, s.evaluate)
			if err == nil && (size*size-floats.Dot(s.omegaAtTrial, s.omegaAtTrial))/2 >= armijo*rate*floats.Dot(newton.slope, d) {
				s.accept()
				break
			}
		}
		return running
	}
	return func() (stop Stop) {
		if copy(previous, s.z); length > switchLength {
			stop = lineSearch()
		} else {
			stop = dnd()
		}
		length = floats.Distance(s.z, previous, 2)
		return stop
	}
}
