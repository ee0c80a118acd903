package rules

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// scheduledPlayer is one player's part of a scheduledSecond, which a thread of its own may work on.
type scheduledPlayer[T simd.Float] struct {
	*precondition.Streamed[T]
	kernels *simd.Kernels[T]
	// curvatureShare is Γ. All of one batch's curvature would hold the player back.
	curvatureShare float64
	// optimism extrapolates each step from the one before, which damps rotation at no cost in products.
	optimism float64
	// previous is s⁻, and start z⁰.
	previous, start []T

	// difference has the noise of omega and none of its signal. solved is P·r.
	omega, difference, solved []T
	// weight is W. firstNorm is ‖ω‖ on the first batch, before is ⟨ω, P·ω⟩, and after ⟨r, P·r⟩.
	rate, weight, firstNorm, before, after float64
	// block and wide hold a stretch of a vector, in T and in float64.
	block [512]T
	wide  [512]float64
}

// newScheduledPlayer has constants that were fitted on internal/problems/suite.
func newScheduledPlayer[T simd.Float](e *Env, p field.Player, k *simd.Kernels[T], previous, start []T) *scheduledPlayer[T] {
	n := len(previous)
	s := &scheduledPlayer[T]{kernels: k, previous: previous, start: start, omega: simd.Make[T](n)}
	if p == field.X {
		s.Streamed = precondition.NewStreamed(k, e.constants.Float("Decay", 0.97), e.state, "x", n, e.layers[p])
		s.curvatureShare, s.optimism, s.difference = e.constants.Float("CurvatureX", 0.09), 0.85, simd.Make[T](n)
	} else {
		s.Streamed = precondition.NewStreamed(k, e.constants.Float("Decay", 0.96), e.state, "y", n, e.layers[p])
		s.curvatureShare, s.optimism = e.constants.Float("CurvatureY", 0.13), 1.1
	}
	return s
}

// keep takes ω on the first batch. secondShare is the second's share of both batches' rows.
func (s *scheduledPlayer[T]) keep(first []T, secondShare float64) {
	s.kernels.Scale(s.omega, first, T(1-secondShare), false)
	s.firstNorm = math.Sqrt(s.kernels.SumOfSquares(s.omega)) / (1 - secondShare)
}

// combine takes ω on the second batch.
func (s *scheduledPlayer[T]) combine(second []T, secondShare float64, withDifference bool) {
	if withDifference {
		factor := math.Sqrt(secondShare * (1 - secondShare))
		s.kernels.Scale(s.difference, s.omega, T(factor/(1-secondShare)), false)
		s.kernels.Scale(s.difference, second, T(-factor), true)
	}
	s.kernels.Scale(s.omega, second, T(secondShare), true)
}

// stepFactor turns P·r into s.
func (s *scheduledPlayer[T]) stepFactor(length float64) float64 {
	return length * s.weight / s.curvatureShare
}

func (s *scheduledPlayer[T]) move(z []float64, length, decay float64) {
	k := s.kernels
	for at := 0; at < len(z); at += len(s.block) {
		own := z[at:min(at+len(s.block), len(z))]
		change, wide := s.block[:len(own)], s.wide[:len(own)]
		if decay > 0 {
			// In T, a weight that hasn't moved is exactly at its start.
			k.Load(change, own)
			k.Scale(change, s.start[at:], -1, true)
			k.Scale(change, change, T(-decay), false)
		}
		k.Scale(change, s.solved[at:], T(-(1+s.optimism)*s.stepFactor(length)), decay > 0)
		k.Scale(change, s.previous[at:], T(s.optimism), true)
		k.Store(wide, change)
		simd.Combine(own, 1, own, 1, wide)
	}
}

func (s *scheduledPlayer[T]) remember(length float64) {
	s.kernels.Scale(s.previous, s.solved, T(s.stepFactor(length)), false)
	s.Finish()
}

// travel returns z's distance from the start and the length of the last step, both over the length of Glorot's weights.
func (s *scheduledPlayer[T]) travel(z []float64) (distance, step float64) {
	square := 0.0
	for at := 0; at < len(z); at += len(s.block) {
		moved := s.block[:min(len(s.block), len(z)-at)]
		s.kernels.Load(moved, z[at:])
		s.kernels.Scale(moved, s.start[at:], -1, true)
		square += s.kernels.SumOfSquares(moved)
	}
	if square == 0 {
		return 0, 0
	}
	return math.Sqrt(square) / s.UsualLength(), math.Sqrt(s.kernels.SumOfSquares(s.previous)) / s.UsualLength()
}
