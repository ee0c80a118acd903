package main

import (
	"slices"

	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim"
)

// A state is (east, north, speed, heading), and a control is (acceleration, turn rate).
type state = [4]hd.Number

// chase is pursuit and evasion by two unicycles, over three seconds. x pursues and y evades.
type chase struct {
	steps int
	// Neither may enter the disc of this radius around obstacle.
	obstacle [2]float64
	radius   float64
}

var starts = [2]state{
	{{Real: 0}, {Real: 0}, {Real: 1}, {Real: 0}},
	{{Real: 8}, {Real: 5}, {Real: 0.5}, {Real: 1}},
}

// limits bound each player's controls.
var limits = [2]float64{1, 0.5}

func square(a hd.Number) hd.Number { return hd.Mul(a, a) }

func (c chase) dt() float64 { return 3 / float64(c.steps) }

// next is one Euler step of a unicycle.
func (c chase) next(s state, control []hd.Number) state {
	rates := state{hd.Mul(s[2], hd.Cos(s[3])), hd.Mul(s[2], hd.Sin(s[3])), control[0], control[1]}
	for i, rate := range rates {
		s[i] = hd.Add(s[i], hd.Scale(c.dt(), rate))
	}
	return s
}

// A player's variables are its controls, and then its state after each step.
func (c chase) control(own []hd.Number, t int) []hd.Number { return own[2*t:][:2] }
func (c chase) state(own []hd.Number, t int) state         { return state(own[2*c.steps+4*t:]) }

// cost adds up the smoothed distance and the pursuer's effort, less the evader's.
func (c chase) cost(x, y []hd.Number) (f hd.Number) {
	for t := range c.steps {
		p, e, u, v := c.state(x, t), c.state(y, t), c.control(x, t), c.control(y, t)
		distance := hd.Sqrt(hd.Add(hd.Number{Real: 0.25}, hd.Add(square(hd.Sub(p[0], e[0])), square(hd.Sub(p[1], e[1])))))
		effort := hd.Sub(hd.Scale(0.1, hd.Add(square(u[0]), square(u[1]))), hd.Scale(0.5, hd.Add(square(v[0]), square(v[1]))))
		f = hd.Add(f, hd.Scale(c.dt(), hd.Add(distance, effort)))
	}
	return f
}

// dynamics is zero where each state follows from the one before.
func (c chase) dynamics(dst, own []hd.Number, s state) {
	for t := range c.steps {
		want := c.next(s, c.control(own, t))
		s = c.state(own, t)
		for i := range s {
			dst[4*t+i] = hd.Sub(s[i], want[i])
		}
	}
}

// intrusion is positive where a state is inside the obstacle.
func (c chase) intrusion(dst, own []hd.Number) {
	for t := range c.steps {
		s := c.state(own, t)
		east, north := hd.Sub(s[0], hd.Number{Real: c.obstacle[0]}), hd.Sub(s[1], hd.Number{Real: c.obstacle[1]})
		dst[t] = hd.Sub(hd.Number{Real: c.radius * c.radius}, hd.Add(square(east), square(north)))
	}
}

func (c chase) controls(player int) optim.Set {
	return optim.Box(slices.Repeat([]float64{-limits[player]}, 2*c.steps), slices.Repeat([]float64{limits[player]}, 2*c.steps))
}

// problem returns the game, a start at which both coast, and the constraints.
func (c chase) problem() (optim.Game, []float64, *optim.Settings) {
	var start []float64
	for _, s := range starts {
		for _, v := range c.rollOut(s, make([]hd.Number, 2*c.steps)) {
			start = append(start, v.Real)
		}
	}
	return optim.FromHyperdual(6*c.steps, 6*c.steps, c.cost), start, &optim.Settings{
		SetX: optim.Product(c.controls(0), optim.Free(4*c.steps)),
		SetY: optim.Product(c.controls(1), optim.Free(4*c.steps)),
		SubjectToX: []optim.Condition{
			optim.Equalities(4*c.steps, func(dst, x, _ []hd.Number) { c.dynamics(dst, x, starts[0]) }),
			optim.Inequalities(c.steps, func(dst, x, _ []hd.Number) { c.intrusion(dst, x) }),
		},
		SubjectToY: []optim.Condition{
			optim.Equalities(4*c.steps, func(dst, _, y []hd.Number) { c.dynamics(dst, y, starts[1]) }),
			optim.Inequalities(c.steps, func(dst, _, y []hd.Number) { c.intrusion(dst, y) }),
		},
	}
}

// rollOut returns a player's variables, given its controls.
func (c chase) rollOut(s state, controls []hd.Number) []hd.Number {
	own := append(make([]hd.Number, 0, 6*c.steps), controls...)
	for t := range c.steps {
		s = c.next(s, c.control(controls, t))
		own = append(own, s[:]...)
	}
	return own
}
