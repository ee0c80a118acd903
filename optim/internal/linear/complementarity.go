package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Complementarity is the linearised KKT conditions of a game, in a move d and the multipliers λ of some rows:
//
//	Slope + J·d + Σ λ·normal = 0,   value + gradient·d ≤ 0,   λ ≥ 0, and 0 where the row is slack
//
// The rows may depend on each other, and J may be singular. Both should have about size 1.
type Complementarity struct {
	J     sparse.Matrix
	Slope []float64
	Rows  []Side
	// Rounding is what may be left of each element of the first equation.
	Rounding []float64
	// Reluctance weighs the changes in d, where there is a choice. Limit is how large each element may become.
	Reluctance, Limit []float64
}

// Side is a row of a [Complementarity]. Rounding is how far it may be off.
type Side struct {
	Normal, Gradient sparse.Vector
	Value, Rounding  float64
	Equality         bool
}

// Refine moves d and the multipliers to a solution near them, or as close to one as it gets. Each round magnifies what is left
// to size 1 (Gleixner, Steffy and Wolter, 2016), and takes a step of the proximal method of multipliers (Rockafellar, 1976).
func (c *Complementarity) Refine(status *field.Status, bestD, bestMultipliers []float64) {
	var memory Memory
	d, multipliers := slices.Clone(bestD), slices.Clone(bestMultipliers)
	slope, values, size := c.remainder(d, multipliers)
	for proximal, best := 1.0, size; size > 0 && proximal > 1e-7 && !status.Stopped(); {
		floats.Scale(1/size, slope)
		floats.Scale(1/size, values)
		p := newPath(c, slope, values, floats.ScaleTo(make([]float64, len(values)), 1/size, multipliers), proximal)
		if !p.follow(status, &memory) {
			return
		}
		floats.AddScaled(d, size, p.d)
		for k, r := range c.Rows {
			if multipliers[k] += size * p.changes[k]; !r.Equality && (p.multipliers[k] < p.slacks[k] || multipliers[k] < 0) {
				multipliers[k] = 0
			}
		}
		for i, limit := range c.Limit {
			if math.Abs(d[i]) > 100*limit {
				return
			}
		}
		if slope, values, size = c.remainder(d, multipliers); size > best/10 {
			proximal /= 100
		}
		if size < best/2 {
			best = size
			copy(bestD, d)
			copy(bestMultipliers, multipliers)
		}
	}
}

// remainder returns the left sides less what is plainly rounding, and the largest error that is more than rounding.
func (c *Complementarity) remainder(d, multipliers []float64) (slope, values []float64, size float64) {
	slope, values = make([]float64, len(d)), make([]float64, len(c.Rows))
	c.J.Mul(slope, d)
	floats.Add(slope, c.Slope)
	cleaned := func(x, rounding float64) float64 {
		if math.Abs(x) <= rounding/4 {
			return 0
		}
		return x
	}
	for k, r := range c.Rows {
		r.Normal.AddTo(slope, multipliers[k])
		values[k] = cleaned(r.Value+r.Gradient.Dot(d), r.Rounding)
		off := math.Abs(values[k])
		if off <= r.Rounding {
			continue
		} else if values[k] < 0 && !r.Equality {
			off = min(off, multipliers[k])
		}
		size = max(size, off)
	}
	for i, x := range slope {
		if slope[i] = cleaned(x, c.Rounding[i]); math.Abs(x) > c.Rounding[i] {
			size = max(size, math.Abs(x))
		}
	}
	return slope, values, size
}

// path is an interior-point method (Mehrotra, 1992) for the d and the changes in the multipliers that solve
//
//	slope + (J + proximal·Reluctance)·d + Σ change·normal = 0,   value + gradient·d − slip·change + slack = 0
//
// Unlike pivoting, it is not slowed by rows that are degenerate.
type path struct {
	*Complementarity
	slope, values, shifts []float64
	// slip is how far a row gives way for each unit of change in its multiplier, so that rows may depend on each other.
	slip float64
	// slacks is 0 for an equality.
	d, changes, multipliers, slacks []float64
}

func newPath(c *Complementarity, slope, values, multipliers []float64, proximal float64) *path {
	p := &path{
		Complementarity: c, slope: slope, values: values, shifts: floats.ScaleTo(make([]float64, len(slope)), proximal, c.Reluctance), slip: max(1e-9*proximal, 1e-13),
		d: make([]float64, len(slope)), changes: make([]float64, len(values)), multipliers: multipliers, slacks: make([]float64, len(values)),
	}
	for k, r := range c.Rows {
		if r.Equality {
			continue
		}
		// Each product starts as 1.
		start := max(multipliers[k], 1)
		if multipliers[k] < -values[k] {
			start = 1 / max(-values[k], 1)
		}
		p.changes[k], p.multipliers[k], p.slacks[k] = start-multipliers[k], start, 1/start
	}
	return p
}

// follow reports whether it has come near the path's end.
func (p *path) follow(status *field.Status, memory *Memory) bool {
	count := max(1, float64(floats.Count(func(t float64) bool { return t > 0 }, p.slacks)))
	left := 1.0
	for range 40 {
		gap := floats.Dot(p.multipliers, p.slacks) / count
		if left < 1e-6 && gap < 1e-9 || status.Stopped() {
			break
		}
		solve, targets := p.factor(status, memory), make([]float64, len(p.Rows))
		_, changes, steps, share := solve(targets)
		after := 0.0
		for k, t := range p.slacks {
			after += (t + share*steps[k]) * (p.multipliers[k] + share*changes[k]) / count
		}
		for k := range targets {
			targets[k] = gap*math.Pow(min(after/gap, 1), 3) - share*steps[k]*changes[k]
		}
		d, changes, steps, share := solve(targets)
		if !field.Finite(d) || !field.Finite(changes) {
			return false
		}
		floats.AddScaled(p.d, share, d)
		floats.AddScaled(p.changes, share, changes)
		floats.AddScaled(p.multipliers, share, changes)
		floats.AddScaled(p.slacks, share, steps)
		left *= 1 - share
	}
	return left < 0.01
}

// factor returns Newton's step towards given products of the multipliers and the slacks, and the share of it that keeps both positive.
func (p *path) factor(status *field.Status, memory *Memory) func(targets []float64) (d, changes, steps []float64, share float64) {
	n, m := len(p.d), len(p.Rows)
	top, balance := make([]float64, n), slices.Repeat([]float64{1}, n)
	p.J.Mul(top, p.d)
	for i, x := range p.d {
		top[i], balance[i] = -top[i]-p.slope[i]-p.shifts[i]*x, 1+p.shifts[i]
	}
	// A bound's change is eliminated. Each other row has a place among the unknowns.
	var kept, bounds []sparse.Border
	diagonal, places := make([]float64, m), make([]int, m)
	for k, r := range p.Rows {
		r.Normal.AddTo(top, -p.changes[k])
		if diagonal[k] = p.slip; !r.Equality {
			diagonal[k] += p.slacks[k] / p.multipliers[k]
		}
		border := sparse.Border{Normal: r.Normal, Gradient: r.Gradient, Diagonal: diagonal[k]}
		if len(r.Gradient.At) == 1 {
			bounds, balance[r.Gradient.At[0]] = append(bounds, border), balance[r.Gradient.At[0]]+1/diagonal[k]
		} else {
			kept, places[k], balance = append(kept, border), len(balance), append(balance, 1+diagonal[k])
		}
	}
	for i, x := range balance {
		balance[i] = 1 / math.Sqrt(x)
	}
	matrix := memory.Saddle(p.J, p.shifts, kept, bounds)
	matrix.Scale(balance, balance)
	solver := NewSparseSolver(status, matrix, &memory.LU)
	return func(targets []float64) (d, changes, steps []float64, share float64) {
		b, bottom := append(make([]float64, 0, len(balance)), top...), make([]float64, m)
		for k, r := range p.Rows {
			if bottom[k] = p.slip*p.changes[k] - p.values[k] - r.Gradient.Dot(p.d); !r.Equality {
				bottom[k] -= targets[k] / p.multipliers[k]
			}
			if places[k] > 0 {
				b = append(b, bottom[k])
			} else {
				r.Normal.AddTo(b, bottom[k]/diagonal[k])
			}
		}
		d, changes, steps, share = make([]float64, len(b)), make([]float64, m), make([]float64, m), 1
		solver.Solve(d, floats.MulTo(b, b, balance), 1e-10)
		floats.Mul(d, balance)
		for k, r := range p.Rows {
			if changes[k] = d[places[k]]; places[k] == 0 {
				changes[k] = (r.Gradient.Dot(d) - bottom[k]) / diagonal[k]
			}
			if t, l := p.slacks[k], p.multipliers[k]; !r.Equality {
				steps[k] = (targets[k]-t*changes[k])/l - t
				share = min(share, 0.995/max(-steps[k]/t, -changes[k]/l, 0.5))
			}
		}
		return d[:n], changes, steps, share
	}
}
