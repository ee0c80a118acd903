// Package solve holds the methods of optim.Solve, which search an exact game for a local Nash point.
package solve

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

const (
	// formLimit is the most variables for which every step forms J, unless GMRES fails.
	formLimit = 256
	// maxBacktracks halvings take any step below rounding.
	maxBacktracks = 60
)

// Options are the settings that every search reads. A method asks the Constants for its own.
type Options struct {
	Method                          string
	Constants                       rules.Constants
	MaxIterations                   int
	AcceptDegenerate, AcceptMinimax bool
	Callback                        func(Iteration) error
	// Multipliers, unless nil, are those of a warm start.
	Multipliers *certify.Multipliers

	// restoring marks a search for a feasible point. It goes on where f goes flat, and forms J, whose products are dear.
	restoring bool
}

// Run searches from z0, with options that have passed [Options.Check]. It leaves a failure in p.
func Run(p *certify.Problem, z0 []float64, o Options) *Result {
	s := &solver{Problem: p, Options: o, matrixFree: p.MatrixFree || p.N > formLimit && !o.restoring || p.N > linear.DenseLimit, start: slices.Clone(z0), z: slices.Clone(z0)}
	s.omegaAtZ, s.trial, s.omegaAtTrial, s.work = s.Scratch(), s.Scratch(), s.Scratch(), s.Scratch()
	stop := s.run()
	// A search that wrong second derivatives have misled is made again, with the differences that replace them.
	if c := s.judge(); s.Err == nil && s.Mended && !s.accepts(c) && s.iterations < s.MaxIterations {
		stop = s.run()
	}
	if o.Method == "" && !o.restoring && s.Err == nil && stop != IterationLimit && stop != Stationary && !s.accepts(s.judge()) {
		stop = s.pivot(stop)
	}
	return s.result(stop)
}

// solver is one search under way.
type solver struct {
	*certify.Problem
	Options
	method     method
	rate       float64
	matrixFree bool
	// start is the first good point.
	start []float64
	// horizon, unless 0, is beyond the end that lookAhead has seen, and gains is what each player had gained
	// by then. runner is the player for whom it saw no end.
	horizon float64
	gains   [2]float64
	runner  field.Player

	// z is the last good point, with f and ω there.
	z, omegaAtZ []float64
	value       float64
	iterations  int
	// certificate is that of z, or nil.
	certificate *certify.Certificate

	// jac is J at z after linearize. elsewhere means that the game's last gradient wasn't at z.
	jac       *linear.Matrix
	elsewhere bool

	// trial is a point that the search may move to, with f and ω there after evaluate.
	trial, omegaAtTrial []float64
	valueAtTrial        float64
	work                []float64
}

// run returns why the search ended, unless it has failed.
func (s *solver) run() Stop {
	s.begin()
	s.chooseMethod()
	step, test := s.method.build(s), newConvergenceTest(s)
	for s.Err == nil {
		switch {
		case !s.method.stops && s.hasRunOff(s.z):
			return Diverged
		case !s.method.stops && test.passes():
			return Stationary
		case s.iterations == s.MaxIterations:
			return IterationLimit
		}
		if stop := step(); stop != running || s.Err != nil {
			return stop
		}
		s.iterations++
		if s.Callback == nil {
			continue
		}
		if residual := s.residual(); s.Err == nil {
			s.Fail(s.Callback(Iteration{s.iterations, s.z, s.value, residual}))
			if s.Err != nil {
				return Cancelled
			}
		}
	}
	return Failed
}

// begin moves into the set, and evaluates the game there.
func (s *solver) begin() {
	copy(s.trial, s.start)
	s.Set.Project(s.trial)
	tryAll := func() {
		s.evaluate()
		s.Conditions.Rows(s.trial)
		s.Jacobian(s.work, slices.Repeat([]float64{1}, s.N))
	}
	if s.Set == nil {
		s.evaluate()
	} else if s.Catch(field.ErrNotFinite, tryAll) != nil {
		// On a boundary an entropy has no gradient, and x^1.5 no curvature.
		s.stepInside()
		s.evaluate()
	}
	s.accept()
	copy(s.start, s.z)
}

// stepInside moves the trial point off the Set's boundary, a little towards the projections of the origin and of a point on each side.
func (s *solver) stepInside() {
	const share = 0.01
	copy(s.z, s.trial)
	aside := s.Set.Units(s.N)
	for i, x := range s.z {
		aside[i] = (aside[i] + math.Abs(x)) * (1 + s.Noise.Float64())
	}
	for _, target := range [...][]float64{s.Scratch(), floats.AddTo(s.Scratch(), s.z, aside), floats.SubTo(aside, s.z, aside)} {
		s.Set.Project(target)
		floats.AddScaled(s.trial, share, floats.SubTo(target, target, s.z))
	}
}

// evaluate finds f and ω at the trial point.
func (s *solver) evaluate() {
	s.requireFinite(s.trial)
	s.valueAtTrial, s.elsewhere = s.Omega(s.omegaAtTrial, s.trial), true
}

func (s *solver) requireFinite(next []float64) {
	if !field.Finite(next) {
		s.Fail(fmt.Errorf("the next point is %w", field.ErrNotFinite))
	}
}

// shorten keeps a share of the step from z to the trial point. That stays in a convex set.
func (s *solver) shorten(share float64) {
	for i, x := range s.z {
		s.trial[i] = x + share*(s.trial[i]-x)
	}
}

// evaluateOrBacktrack shortens the step until the game is finite. The first cut is
// slight, since the trouble is often only an exact zero on a simplex.
func (s *solver) evaluateOrBacktrack() {
	err := s.Catch(field.ErrNotFinite, s.evaluate)
	for i, share := 0, 0.9; i < maxBacktracks && err != nil && field.Finite(s.trial); i, share = i+1, 0.5 {
		s.shorten(share)
		if i == 0 && s.Set != nil {
			// Nearer to that boundary is no better answer, and there J would grow until rounding hid all other curvature.
			for k, x := range s.start {
				s.trial[k] += 1e-10 * (x - s.trial[k])
			}
		}
		err = s.Catch(field.ErrNotFinite, s.evaluate)
	}
	s.Fail(err)
}

// evaluateInSet is evaluate, but backs away from a boundary on which the game isn't finite.
func (s *solver) evaluateInSet() {
	if s.Set == nil {
		s.evaluate()
	} else {
		s.evaluateOrBacktrack()
	}
}

// accept moves to the trial point, which must be the last that was evaluated. After a failure z stays.
func (s *solver) accept() {
	if s.Err != nil {
		return
	}
	copy(s.z, s.trial)
	copy(s.omegaAtZ, s.omegaAtTrial)
	s.value, s.elsewhere, s.certificate = s.valueAtTrial, false, nil
}

// advance moves to Π(z − rate·d).
func (s *solver) advance(d []float64, rate float64) Stop {
	s.Set.Project(floats.AddScaledTo(s.trial, s.z, -rate, d))
	return s.advanceToTrial()
}

// advanceToTrial moves to the trial point, which is in the set.
func (s *solver) advanceToTrial() Stop {
	if slices.Equal(s.trial, s.z) {
		return Stalled
	}
	// So far out a game may overflow, which is the method's fault and not the game's.
	if s.hasRunOff(s.trial) {
		return Diverged
	}
	s.evaluateInSet()
	s.accept()
	return running
}

// revisit brings the game back to z, where its products are wanted.
func (s *solver) revisit() {
	if s.elsewhere {
		s.elsewhere = false
		s.Omega(s.omegaAtZ, s.z)
	}
}

// jacobianAtZ returns jac. Methods that need no J never make it.
func (s *solver) jacobianAtZ() *linear.Matrix {
	if s.jac == nil {
		sparsity := s.Sparsity
		if s.matrixFree {
			sparsity = nil
		}
		s.jac = linear.NewMatrix(s.N, sparsity, linear.InteriorLimit)
	}
	return s.jac
}

// ownBlocks returns the products with each player's own block of jac.
func (s *solver) ownBlocks() [2]krylov.Map {
	return [2]krylov.Map{s.BlockOf(s.jacobianAtZ().Mul, field.X), s.BlockOf(s.jac.Mul, field.Y)}
}

// linearize makes jac the Jacobian at z.
func (s *solver) linearize() {
	s.revisit()
	s.jac.Set(s.Jacobian, s.JacobianT)
}

// residual returns ‖ω‖, or under constraints ‖z − Π(z − ω)‖.
func (s *solver) residual() float64 { return s.Set.Residual(s.work, s.z, s.omegaAtZ, 1) }

// judge returns the certificate of z, or after a failure the zero one.
func (s *solver) judge() certify.Certificate {
	if s.Err != nil {
		return certify.Certificate{}
	}
	if s.certificate == nil {
		c := s.Problem.Check(s.z)
		s.certificate, s.elsewhere = &c, true
	}
	return *s.certificate
}

// accepts reports whether a search may end at such a point. In a convex-concave game every critical point is a Nash point.
func (s *solver) accepts(c certify.Certificate) bool {
	degenerate := s.AcceptDegenerate || s.ConvexConcave && !certify.HasWrongCurvature(c)
	return c.Verdict == certify.StrictNash || degenerate && c.Verdict == certify.Degenerate || s.AcceptMinimax && c.LocalMinimax
}
