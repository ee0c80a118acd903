package rules

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/state"
)

const (
	// wantedMiss is the error of the forecast and of the solve, over ‖ω‖, at which μ rests. A step then still does more good than harm.
	wantedMiss = 0.5
	// μ falls by at most this factor in a step, and rises twice as fast, so that it backs off before a step can leap.
	mostFall = 1.5
	// leastDamping keeps R within float32 where no curvature bounds the step.
	leastDamping = 1e-12
)

// forecast lowers μ on a full batch for as long as ω − J·s foretells the next ω, as in pseudo-transient continuation
// (Kelley and Keyes, 1998). So near a strict Nash point the step tends to Newton's. Kinks or changing data keep μ whole.
type forecast[T simd.Float] struct {
	// omega is this step's ω, and expected what the step before foretold of it.
	omega, expected []T
	// damping holds the share of μ that is in force, and size ‖Rᵀ·ω‖ at the step before.
	damping, size []float64
}

func newForecast[T simd.Float](e *Env) *forecast[T] {
	n := e.field.N
	c := &forecast[T]{
		omega: simd.Make[T](n), expected: state.Of[T](e.state, "second.expected", n),
		damping: e.state.Vector("second.damping", 1), size: e.state.Vector("second.size", 1),
	}
	c.damping[0] = 1
	return c
}

// observe takes the step's ω.
func (s *implicitSystem[T]) observe(omega []T) {
	if s != nil && s.forecast != nil {
		copy(s.forecast.omega, omega)
	}
}

// adaptDamping sets the next step's μ, after the solve that gave u.
func (s *implicitSystem[T]) adaptDamping(u []T, solved krylov.Solved) {
	c, k := s.forecast, s.kernels
	before := c.size[0]
	if c.size[0] = solved.Size; before == 0 {
		return
	}
	k.Scale(c.expected, c.omega, -1, true)
	s.source, s.target = c.expected, c.expected
	s.inwards.run()
	miss := max(math.Sqrt(k.SumOfSquares(c.expected))/before, solved.Residual)
	factor := min(2*mostFall, max(1/mostFall, math.Cbrt(miss/wantedMiss)))
	// A μ that no longer bounds the step would take long to come back.
	isNewtons := math.Sqrt(k.SumOfSquares(u)) < tolerance*solved.Size
	if isSwamped := s.mu*c.damping[0] < tolerance*min(s.shift(field.X), s.shift(field.Y)); isNewtons || isSwamped {
		factor = max(1, factor)
	}
	c.damping[0] = min(1, max(leastDamping, factor*c.damping[0]))
}

// foretell keeps ω − J·step for the next step.
func (s *implicitSystem[T]) foretell(step []T) {
	if s == nil || s.forecast == nil {
		return
	}
	c, f := s.forecast, s.env.field
	copy(s.game.Direction(), step)
	if product := s.jacobian(); f.Err == nil {
		copy(c.expected, c.omega)
		s.kernels.Scale(c.expected, product, -1, true)
	}
	if math.IsNaN(0 * s.kernels.SumOfSquares(c.expected)) {
		f.Fail(field.ErrProduct)
	}
}
