package rules

import (
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// player is one player's part of a tuned step, which a thread of its own may work on.
type player[T simd.Float] struct {
	*precondition.SOAP[T]
	kernels *simd.Kernels[T]
	spec    precondition.Spec
	travel  travel
	// rates and decays have those of each part at this step.
	rates, decays []float64
	// step is s, previous s⁻, and start z⁰.
	step, previous, start []T
	// difference has the noise of omega and none of its signal. Only x has one.
	omega, difference []T
	// mean is the momentum, if there is one, and nextMean what this step makes of it.
	mean, nextMean []T
	// firstNorm is ‖ω‖ on the first batch, and stepSquare ‖s‖².
	firstNorm, stepSquare float64
	// block and wide hold a stretch of a vector, in T and in float64.
	block [512]T
	wide  [512]float64
}

var errStep = fmt.Errorf("the step is %w", field.ErrNotFinite)

func newPlayer[T simd.Float](e *Env, p field.Player, k *simd.Kernels[T], step, previous, start []T) *player[T] {
	n, name := len(step), p.String()
	s := &player[T]{kernels: k, spec: e.spec, step: step, previous: previous, start: start, omega: simd.Make[T](n)}
	s.SOAP = precondition.NewSOAP(k, e.spec, e.state, name, n, e.layers[p])
	s.travel, s.rates, s.decays = newTravel(e.state, name, len(s.Parts)), make([]float64, len(s.Parts)), make([]float64, len(s.Parts))
	if p == field.X {
		s.difference = simd.Make[T](n)
	}
	if e.spec.Beta1 > 0 {
		s.mean, s.nextMean = state.Final[T](e.state, name+".mean", n), simd.Make[T](n)
	}
	return s
}

func (s *player[T]) hasNet() bool {
	return slices.ContainsFunc(s.Parts, func(part precondition.Part) bool { return part.Width > 0 })
}

// keepFirst takes ω on the first batch, which has the given share of the step's rows.
func (s *player[T]) keepFirst(gradient []T, share float64) {
	s.kernels.Scale(s.omega, gradient, T(share), false)
	s.firstNorm = math.Sqrt(s.kernels.SumOfSquares(s.omega)) / share
}

// addSecond takes ω on the second batch.
func (s *player[T]) addSecond(gradient []T, share float64, withDifference bool) {
	if withDifference {
		factor := math.Sqrt(share * (1 - share))
		s.kernels.Scale(s.difference, s.omega, T(factor/(1-share)), false)
		s.kernels.Scale(s.difference, gradient, T(-factor), true)
	}
	s.kernels.Scale(s.omega, gradient, T(share), true)
}

// whiten makes R, and leaves Rᵀ times ω, or times its running mean, in step.
func (s *player[T]) whiten() {
	if s.mean != nil {
		s.kernels.Scale(s.nextMean, s.mean, T(s.spec.Beta1), false)
		s.kernels.Scale(s.nextMean, s.omega, T(1-s.spec.Beta1), true)
	}
	s.Observe(s.omega)
	s.Whiten(s.step)
	if s.mean != nil {
		s.TimesT(s.step, s.nextMean)
	}
}

// noise returns the squares of Rᵀ times the difference and times ω, after whiten.
func (s *player[T]) noise() (noise, total float64) {
	s.TimesT(s.difference, s.difference)
	return s.kernels.SumOfSquares(s.difference), s.kernels.SumOfSquares(s.step)
}

// direct turns u into s, which is R·u. No part's step is longer than a gradient of its own could make it:
// through J, that of a layer that has had almost no gradient yet, as behind an output layer of zeros, would be a leap.
func (s *player[T]) direct() {
	s.Times(s.step, s.step)
	s.stepSquare = 0
	for i, part := range s.Parts {
		own := s.step[part.From:part.To]
		square := s.kernels.SumOfSquares(own)
		if most := s.rates[i] * s.rates[i] * float64(len(own)) / (1 - s.spec.Beta2); s.spec.MeanSquare && square > most {
			s.kernels.Scale(own, own, T(math.Sqrt(most/square)), false)
		}
		s.stepSquare += square
	}
}

// blocks calls do on each stretch of part i that fits in block, with its place.
func (s *player[T]) blocks(i int, do func(at int, block []T)) {
	for at, end := s.Parts[i].From, s.Parts[i].To; at < end; at += len(s.block) {
		do(at, s.block[:min(len(s.block), end-at)])
	}
}

// moved writes a stretch of z − z⁰ to block. In T, a weight that hasn't moved is exactly at its start.
func (s *player[T]) moved(block []T, z []float64, at int) {
	s.kernels.Load(block, z[at:])
	s.kernels.Scale(block, s.start[at:], -1, true)
}

func (s *player[T]) move(z []float64, optimism float64) {
	k := s.kernels
	for i, decay := range s.decays {
		s.blocks(i, func(at int, change []T) {
			if decay > 0 {
				s.moved(change, z, at)
				k.Scale(change, change, T(-decay), false)
			}
			k.Scale(change, s.step[at:], T(-1-optimism), decay > 0)
			k.Scale(change, s.previous[at:], T(optimism), true)
			own, wide := z[at:][:len(change)], s.wide[:len(change)]
			k.Store(wide, change)
			simd.Combine(own, 1, own, 1, wide)
		})
	}
}

func (s *player[T]) remember() {
	copy(s.previous, s.step)
	copy(s.mean, s.nextMean)
	s.Finish()
}

func (s *player[T]) measureTravel(z []float64, memory float64) {
	for i, part := range s.Parts {
		square := 0.0
		s.blocks(i, func(at int, block []T) {
			s.moved(block, z, at)
			square += s.kernels.SumOfSquares(block)
		})
		s.travel.observe(i, math.Sqrt(square/float64(part.To-part.From)), memory)
	}
}
