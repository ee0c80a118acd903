package certify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// This file finds the active set where more rows meet than are needed, as in most linear games. Exchanging rows may then
// go round in circles. What it finds is only a proposal, which the first-order test judges as it does any other.

// aim is the share of what the first-order test allows for rounding that a proposal should keep within.
const aim = 1.0 / 32

// isAmbiguous reports whether a step within the tolerances could call for another active set.
func (at *point) isAmbiguous() bool {
	for k, r := range at.active {
		if !r.Equality && !at.isStrong(k) {
			return true
		}
	}
	return at.basis.Rank < len(at.near)
}

// sides returns the near rows, scaled so that their owned parts have length 1, and the lengths that those had.
func (at *point) sides() (sides []linear.Side, lengths []float64) {
	for _, r := range constraint.Scale(slices.Clone(at.near), at.scale) {
		own := r.Own(at.NX, at.N)
		length := cmp.Or(floats.Norm(own.Entries, 2), 1)
		floats.Scale(1/length, r.Entries)
		sides = append(sides, linear.Side{Normal: own, Gradient: r.Vector, Value: r.Value / length, Rounding: aim * at.rounding() * r.Reach(at.tolerances), Equality: r.Equality})
		lengths = append(lengths, length)
	}
	return sides, lengths
}

// fitMultipliers returns those of the sides that leave the least of a slope. None of an inequality is negative.
func (at *point) fitMultipliers(sides []linear.Side, slope []float64) []float64 {
	ones, places := slices.Repeat([]float64{1}, at.N), sparse.Range(0, at.N)
	c := linear.Complementarity{Slope: slope, Rounding: slices.Repeat([]float64{32 * at.Precision * floats.Norm(slope, math.Inf(1))}, at.N), Reluctance: at.Scratch()}
	for i := range places {
		c.J = append(c.J, sparse.Vector{At: places[i : i+1], Entries: ones[:1]})
	}
	for _, s := range sides {
		c.Rows = append(c.Rows, linear.Side{Normal: s.Normal, Gradient: s.Normal, Rounding: negligible * s.Normal.Reach(c.Rounding), Equality: s.Equality})
	}
	multipliers := make([]float64, len(sides))
	c.Refine(at.Status, at.Scratch(), multipliers)
	return multipliers
}

// holdPressing holds the near rows whose sides have a multiplier.
func (at *point) holdPressing(multipliers, lengths []float64) {
	at.spare, at.held = floats.DivTo(multipliers, multipliers, lengths), make([]bool, len(at.near))
	for i, r := range at.near {
		at.held[i] = r.Equality || at.spare[i] > 0
	}
	at.hold()
}

// zeros marks the variables that are within the tolerance of 0.
func (at *point) zeros() []bool {
	zeros := make([]bool, at.N)
	for i, x := range at.z {
		zeros[i] = math.Abs(x) <= at.tolerances[i]*at.scale[i]
	}
	return zeros
}

// searchAgain is search from a start that meets the linearised conditions, inequalities and all. Of many critical points it
// prefers one that clears the zeros, since those have no size of their own by which [point.resolves] could accept another.
func (at *point) searchAgain() newtonStep {
	// Rows that nearly depend on each other magnify the rounding.
	at.leastRounding = 2e-12
	d, reluctance := at.Scratch(), slices.Repeat([]float64{1e-3}, at.N)
	for i, zero := range at.zeros() {
		if zero {
			d[i], reluctance[i] = at.z[i]/at.scale[i], 1e3
		}
	}
	if at.lagrangian(); !at.matrixFree {
		sides, lengths := at.sides()
		c := linear.Complementarity{J: at.entries(), Slope: at.slope, Rows: sides, Rounding: at.Scratch(), Reluctance: reluctance, Limit: at.tolerances}
		for i, tolerance := range at.tolerances {
			c.Rounding[i] = aim * at.rounding() * max(at.terms[i], at.sway[i], at.norm*tolerance)
		}
		slope := at.Scratch()
		at.j(slope, d)
		multipliers := at.fitMultipliers(sides, floats.SubTo(slope, at.slope, slope))
		floats.Scale(-1, d)
		c.Refine(at.Status, d, multipliers)
		floats.Scale(-1, d)
		at.holdPressing(multipliers, lengths)
		at.linearise()
	}
	return at.search(d)
}
