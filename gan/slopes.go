package gan

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/hvp"
)

// slopeAnnealing flattens each unit of the discriminator's first layer about its centre, to the scale of the instance noise.
// Under wide noise a steep unit's gradient is mostly chance, while a flat one pulls the generator towards distant rows.
//
// It plays the game f(S·z), where S is diagonal. The zero value leaves the game as it is.
type slopeAnnealing struct {
	// steepness has each unit's first slope, times Blur.Softening. Its weights and bias start at first in z.
	steepness []float64
	first     int
	// factors is that part of S, and active says that it isn't all ones.
	factors, work []float64
	active        bool
}

func newSlopeAnnealing(strength float64, start []float64, first, inputs, units int) slopeAnnealing {
	s := slopeAnnealing{steepness: make([]float64, units), first: first, factors: make([]float64, (inputs+1)*units), work: make([]float64, len(start))}
	for at, weight := range start[first:][:inputs*units] {
		s.steepness[at%units] = math.Hypot(s.steepness[at%units], strength*weight)
	}
	return s
}

func (s *slopeAnnealing) set(deviation float64) {
	if s.active = deviation > 0 && s.factors != nil; !s.active {
		return
	}
	units := len(s.steepness)
	for unit, steepness := range s.steepness {
		s.factors[unit] = 1 / math.Hypot(1, steepness*deviation)
	}
	for at := units; at < len(s.factors); at += units {
		copy(s.factors[at:at+units], s.factors)
	}
}

// times returns S·v. It leaves a vector of the wrong length for hvp to report.
func (s *slopeAnnealing) times(v []float64) []float64 {
	if !s.active || len(v) != len(s.work) {
		return v
	}
	copy(s.work, v)
	s.scale(s.work)
	return s.work
}

func (s *slopeAnnealing) scale(v []float64) {
	if s.active && len(v) == len(s.work) {
		floats.Mul(v[s.first:][:len(s.factors)], s.factors)
	}
}

func (s *slopeAnnealing) grad(g *hvp.Game, dst, z []float64) (float64, error) {
	f, err := g.Grad(dst, s.times(z))
	s.scale(dst)
	return f, err
}

func (s *slopeAnnealing) hessVec(g *hvp.Game, dst, v []float64) error {
	err := g.HessVec(dst, s.times(v))
	s.scale(dst)
	return err
}
