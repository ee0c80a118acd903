package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
)

const (
	// solveDenseLimit is the most variables for which every step forms J.
	solveDenseLimit = 256
	// divergence is how many times further out than its start a point has run off.
	divergence = 1e13
	// maxBacktracks halvings take any step below rounding.
	maxBacktracks = 60
)

// Solve searches from z0 for a strict local Nash point. It never changes z0. nil settings mean the defaults.
//
// Finding none is no error: Result.Stop says why the search ended, and
// Result.Certificate what its point is. An error means bad arguments, a failing
// game or a cancelled search; with the last two, the Result holds the last good point.
// A [Stochastic] game is solved on the batch that it holds.
func Solve(ctx context.Context, g Game, z0 []float64, s *Settings) (*Result, error) {
	solver, err := newSolver(ctx, g, z0, s)
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	r := new(Result)
	r.Stop, err = solver.run()
	if err == nil {
		r.Certificate, err = solver.judge()
	}
	r.MatrixFree = solver.matrixFree
	r.Z, r.Iterations, r.Gradients, r.Products = solver.z, solver.iterations, solver.Gradients, solver.Products
	switch {
	case err == nil && r.Stop != Diverged && solver.accepts(r.Certificate):
		r.Stop = Solved
		return r, nil
	case err == nil:
		return r, nil
	case r.Stop == Cancelled || solver.Ctx.Err() != nil:
		r.Stop = Cancelled
	case errors.Is(err, ErrNotFinite):
		r.Stop, err = Failed, fmt.Errorf("%w; check the game near the Result's Z with CheckDerivatives, or keep to its domain with a Set", err)
	default:
		r.Stop = Failed
	}
	r.Certificate = Certificate{OmegaNorm: math.NaN(), Distance: math.NaN(), LambdaX: math.NaN(), LambdaY: math.NaN()}
	return r, fmt.Errorf("optim: after %d iterations: %w", r.Iterations, err)
}

// solver is one search under way.
type solver struct {
	*problem
	method     methodEntry
	matrixFree bool
	// start is the first good point.
	start []float64

	// z is the last good point, with f and ω there.
	z, omegaAtZ []float64
	value       float64
	iterations  int
	// certificate is that of z, or nil.
	certificate *Certificate

	// jac is J at z after linearize. elsewhere means that the game's last gradient wasn't at z.
	jac       *linearization
	elsewhere bool

	// trial is a point that the search may move to, with f and ω there after evaluate.
	trial, omegaAtTrial []float64
	valueAtTrial        float64
	work                []float64
}

func newSolver(ctx context.Context, g Game, z0 []float64, settings *Settings) (*solver, error) {
	p, err := newProblem(g, z0, settings)
	if err != nil {
		return nil, err
	}
	if ctx == nil {
		return nil, errors.New("the context is nil; pass context.Background()")
	}
	if p.settings.Rule != "" {
		return nil, fmt.Errorf("the setting Rule is for an Optimizer; give Solve a Method, one of %q", Methods())
	}
	i := slices.Index(Methods(), cmp.Or(p.settings.Method, Shifted))
	if i < 0 {
		return nil, fmt.Errorf("unknown method %q; choose one of %q", p.settings.Method, Methods())
	}
	p.Ctx = ctx
	p.settings.Rate, p.settings.MaxIterations = cmp.Or(p.settings.Rate, methods[i].rate), cmp.Or(p.settings.MaxIterations, methods[i].iterations)
	s := &solver{problem: p, method: methods[i], matrixFree: p.settings.MatrixFree || p.N > solveDenseLimit, start: slices.Clone(z0), z: slices.Clone(z0)}
	s.omegaAtZ, s.trial, s.omegaAtTrial, s.work = s.Scratch(), s.Scratch(), s.Scratch(), s.Scratch()
	return s, nil
}

func (s *solver) run() (Stop, error) {
	if err := s.begin(); err != nil {
		return Failed, err
	}
	step, rest := s.method.build(s), restDetector{solver: s, threshold: math.Inf(1)}
	for {
		if s.method.name != Shifted {
			if s.hasRunOff(s.z) {
				return Diverged, nil
			}
			if resting, err := rest.check(); err != nil || resting {
				return Stationary, err
			}
		}
		if s.iterations == s.settings.MaxIterations {
			return IterationLimit, nil
		}
		if stop, err := step(); err != nil || stop != running {
			return stop, err
		}
		s.iterations++
		if s.settings.Callback != nil {
			residual, err := s.residual()
			if err != nil {
				return Failed, err
			}
			if err := s.settings.Callback(Iteration{s.iterations, s.z, s.value, residual}); err != nil {
				return Cancelled, err
			}
		}
	}
}

func (s *solver) hasRunOff(z []float64) bool {
	return !(floats.Norm(z, 2) <= divergence*(1+floats.Norm(s.start, 2)))
}

// begin moves into the set, and evaluates the game there.
func (s *solver) begin() error {
	copy(s.trial, s.z)
	if err := field.Project(s.set, s.trial); err != nil {
		return err
	}
	err := s.evaluate()
	if errors.Is(err, ErrNotFinite) && s.set != nil {
		// On a boundary an entropy has no gradient. Step towards the point of the set that is nearest the origin.
		copy(s.z, s.trial)
		clear(s.trial)
		if err := field.Project(s.set, s.trial); err != nil {
			return err
		}
		s.shorten(0.01)
		err = s.evaluate()
	}
	if err == nil {
		s.accept()
		copy(s.start, s.z)
	}
	return err
}

// evaluate finds f and ω at the trial point.
func (s *solver) evaluate() (err error) {
	if !field.Finite(s.trial) {
		return fmt.Errorf("the next point is %w", ErrNotFinite)
	}
	s.elsewhere = true
	s.valueAtTrial, err = s.Omega(s.omegaAtTrial, s.trial)
	return err
}

// shorten keeps a share of the step from z to the trial point. That stays in a convex set.
func (s *solver) shorten(share float64) {
	for i, x := range s.z {
		s.trial[i] = x + share*(s.trial[i]-x)
	}
}

// evaluateOrBacktrack shortens the step until the game is finite. The first cut is
// slight, since the trouble is often only an exact zero on a simplex.
func (s *solver) evaluateOrBacktrack() error {
	err := s.evaluate()
	for i, share := 0, 0.9; i < maxBacktracks && errors.Is(err, ErrNotFinite) && field.Finite(s.trial); i, share = i+1, 0.5 {
		s.shorten(share)
		if i == 0 && s.set != nil {
			// Nearer to that boundary is no better answer, and there J would grow until rounding hid all other curvature.
			for k, x := range s.start {
				s.trial[k] += 1e-8 * (x - s.trial[k])
			}
		}
		err = s.evaluate()
	}
	return err
}

// evaluateInSet is evaluate, but backs away from a boundary on which the game isn't finite.
func (s *solver) evaluateInSet() error {
	if s.set == nil {
		return s.evaluate()
	}
	return s.evaluateOrBacktrack()
}

// accept moves to the trial point, which must be the last that was evaluated.
func (s *solver) accept() {
	copy(s.z, s.trial)
	copy(s.omegaAtZ, s.omegaAtTrial)
	s.value, s.elsewhere, s.certificate = s.valueAtTrial, false, nil
}

// advance moves to Π(z − rate·d).
func (s *solver) advance(d []float64, rate float64) (Stop, error) {
	if err := field.Project(s.set, floats.AddScaledTo(s.trial, s.z, -rate, d)); err != nil {
		return Failed, err
	}
	return s.advanceToTrial()
}

// advanceToTrial moves to the trial point, which is in the set.
func (s *solver) advanceToTrial() (Stop, error) {
	if slices.Equal(s.trial, s.z) {
		return Stalled, nil
	}
	// So far out a game may overflow, which is the method's fault and not the game's.
	if s.hasRunOff(s.trial) {
		return Diverged, nil
	}
	if err := s.evaluateInSet(); err != nil {
		return Failed, err
	}
	s.accept()
	return running, nil
}

// revisit brings the game back to z, where its products are wanted.
func (s *solver) revisit() error {
	if !s.elsewhere {
		return nil
	}
	s.elsewhere = false
	_, err := s.Omega(s.omegaAtZ, s.z)
	return err
}

// jacobianAtZ returns jac. Methods that need no J never make it.
func (s *solver) jacobianAtZ() *linearization {
	if s.jac == nil {
		s.jac = newLinearization(s.Field, s.matrixFree)
	}
	return s.jac
}

// linearize makes jac the Jacobian at z.
func (s *solver) linearize() error {
	if err := s.revisit(); err != nil {
		return err
	}
	return s.jac.refresh()
}

// residual returns ‖ω‖, or under constraints ‖z − Π(z − ω)‖.
func (s *solver) residual() (float64, error) { return s.projectedStep(s.work, s.z, s.omegaAtZ, 1) }

// judge returns the certificate of z.
func (s *solver) judge() (Certificate, error) {
	if s.certificate == nil {
		c, err := s.certify(s.z)
		if s.elsewhere = true; err != nil {
			return c, err
		}
		s.certificate = &c
	}
	return *s.certificate, nil
}

func (s *solver) accepts(c Certificate) bool {
	return c.Verdict == StrictNash || s.settings.AcceptDegenerate && c.Verdict == Degenerate || s.settings.AcceptMinimax && c.LocalMinimax
}
