package main

import (
	"slices"
	"time"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// The constants of a step, of which peers.py repeats the last four. The check before any timing compares the two.
const (
	products = 11
	shift    = 10
	rate     = 1e-3
	decay    = 0.9
	epsilon  = 1e-8
)

// answer is what the contenders must agree on: ω and H·v at the start, and the first step's direction and move.
type answer struct {
	// Name says what the contender runs on.
	Name      string    `json:"name"`
	Omega     []float64 `json:"omega"`
	Product   []float64 `json:"product"`
	Direction []float64 `json:"direction"`
	Move      []float64 `json:"move"`
}

// contender is one implementation of the step.
type contender interface {
	load(p *problem) (answer, error)
	// time returns the seconds that a step takes, over at least the given seconds.
	time(atLeast float64) (float64, error)
}

// game is a GAN's loss on one of a step's batches.
type game interface {
	// Grad takes the batch in anew, as a step in training must.
	Grad(dst, z []float64) (float64, error)
	HessVec(dst, v []float64) error
}

// stepper is a contender in Go. A step takes ω, solves (J + shift·I)·d = ω roughly,
// by rounds of minimal residuals that cost one product each, and moves by RMSProp.
type stepper struct {
	name    string
	newGame func(p *problem, batch int) (game, error)

	*problem
	games                         []game
	z, square, d, residual, image []float64
}

func (s *stepper) load(p *problem) (a answer, err error) {
	s.problem, s.games = p, make([]game, len(p.Real))
	for batch := range s.games {
		if s.games[batch], err = s.newGame(p, batch); err != nil {
			return a, err
		}
	}
	a = answer{Name: s.name, Direction: slices.Clone(p.Z)}
	for _, v := range []*[]float64{&s.z, &s.square, &s.d, &s.residual, &s.image, &a.Omega, &a.Product, &a.Move} {
		*v = make([]float64, len(p.Z))
	}
	if err := s.run(1); err != nil {
		return a, err
	}
	copy(a.Direction, s.d)
	simd.Combine(a.Move, 1, s.z, -1, p.Z)
	if err := s.games[len(s.games)-1].HessVec(a.Product, p.V); err != nil {
		return a, err
	}
	return a, s.omega(a.Omega, p.Z)
}

func (s *stepper) omega(dst, z []float64) error {
	_, err := s.games[0].Grad(dst, z)
	y := dst[s.NX:]
	simd.Combine(y, -1, y, 0, y)
	return err
}

func (s *stepper) step() error {
	r, image, nx := s.residual, s.image, s.NX
	if err := s.omega(r, s.z); err != nil {
		return err
	}
	curvature := s.games[len(s.games)-1]
	if len(s.games) > 1 {
		if _, err := curvature.Grad(image, s.z); err != nil {
			return err
		}
	}
	clear(s.d)
	for range s.Products {
		if err := curvature.HessVec(image, r); err != nil {
			return err
		}
		simd.Combine(image[:nx], 1, image, shift, r)
		simd.Combine(image[nx:], -1, image[nx:], shift, r[nx:])
		length := simd.Dot(r, image) / (simd.Dot(image, image) + epsilon*epsilon)
		simd.Combine(s.d, 1, s.d, length, r)
		simd.Combine(r, 1, r, -length, image)
	}
	mul := simd.Best64().Mul
	mul(image, s.d, s.d, false)
	simd.Combine(s.square, decay, s.square, 1-decay, image)
	simd.InverseFourthRoots(image, s.square, 1, epsilon)
	mul(image, image, image, false)
	mul(image, image, s.d, false)
	simd.Combine(s.z, 1, s.z, -rate, image)
	return nil
}

func (s *stepper) run(steps int) error {
	copy(s.z, s.Z)
	clear(s.square)
	for range steps {
		if err := s.step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *stepper) time(atLeast float64) (float64, error) {
	start, steps := time.Now(), 0
	for ; steps == 0 || time.Since(start).Seconds() < atLeast; steps += s.Steps {
		if err := s.run(s.Steps); err != nil {
			return 0, err
		}
	}
	return time.Since(start).Seconds() / float64(steps), nil
}
