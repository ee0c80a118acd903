// Package difference tests derivatives against finite differences along a ray. No one step suits every
// function, so it goes down a ladder of steps, and reports only a disagreement that holds from step to step.
// Rounding and truncation change with the step, and a wrong derivative doesn't.
package difference

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// ratio is that of each step to the next.
const ratio = 8

// FirstStep returns the longest step along a direction that is as large as the variables.
func FirstStep(precision float64) float64 { return 32 * math.Cbrt(precision) }

// Sample is a point of a ray: some values with their claimed slopes along it, and a gradient.
type Sample struct{ Values, Slopes, Gradient []float64 }

// Ray is the points z + t·v for t ≥ 0.
type Ray struct {
	// At gives the point t. One that isn't finite is passed over.
	At    func(t float64) Sample
	Start Sample
	// Product is the claimed derivative of the gradient at the start.
	Product []float64
	// Sizes has the size of the terms in each element of the gradient, where +Inf leaves one out, and ValueSizes in each value.
	Sizes, ValueSizes []float64
	// Precision is the relative error of the samples, and ProductPrecision that of Product.
	Precision, ProductPrecision float64
}

// Fault is a wrong derivative of a value, or of an element of the gradient.
type Fault struct {
	Index             int
	Claimed, Measured float64
}

// Test returns a value that falls below what its slopes claim, and a wrong element of the product. Each may be nil.
// A wrong slope shows so on one of two opposite rays, and a convex kink on neither.
func (r Ray) Test(status *field.Status) (slope, product *Fault) {
	values, open := make([]value, len(r.Start.Values)), make([]element, len(r.Product))
	for i := range open {
		open[i] = element{index: i, closest: math.Inf(1), doubt: math.Inf(1)}
	}
	first, rung, suspect := FirstStep(r.Precision), 0, true
	for t := first; t > 64*r.Precision && (len(open) > 0 || suspect); t /= ratio {
		var s Sample
		if status.Catch(field.ErrNotFinite, func() { s = r.At(t) }) != nil {
			rung = 0
			continue
		}
		for i := range values {
			values[i].add(rung, t, s.Values[i]-r.Start.Values[i], t*r.Start.Slopes[i], t*s.Slopes[i], r.rounding(r.ValueSizes[i]))
		}
		suspect = rung == 0 || slices.ContainsFunc(values, value.isWrong)
		kept := open[:0]
		for _, e := range open {
			claimed, rounding := r.Product[e.index], r.rounding(r.Sizes[e.index])
			e.add(rung, (s.Gradient[e.index]-r.Start.Gradient[e.index])/t, claimed, rounding/t)
			if rung == 0 || e.closest > math.Sqrt(r.ProductPrecision)*math.Abs(claimed)+rounding*ratio*ratio/first {
				kept = append(kept, e)
			}
		}
		open, rung = kept, rung+1
	}
	if i := slices.IndexFunc(values, value.isWrong); i >= 0 && rung > 2 {
		slope = &Fault{i, values[i].claimed, values[i].measured}
	}
	if i := slices.IndexFunc(open, func(e element) bool { return e.refutes(r.Product[e.index]) }); i >= 0 {
		product = &Fault{open[i].index, r.Product[open[i].index], open[i].best}
	}
	return slope, product
}

// rounding bounds the error of a sum whose terms have the given size. Those that underflow have lost their digits.
func (r Ray) rounding(size float64) float64 { return 32*r.Precision*size + 1e-300 }

// value follows a function's rise, less what the trapezoid rule makes of its slopes. That defect shrinks with the cube
// of the step if they are right, with the step if they are wrong, and with its square if they only change wrongly.
type value struct {
	// defect is the last step's, if they are wrong, and shrinkage is the factor from step to step.
	defect, shrinkage, claimed, measured float64
}

func (v value) isWrong() bool { return v.defect < 0 }

func (v *value) add(rung int, t, rise, before, after, rounding float64) {
	defect := rise - (before+after)/2
	if rung > 2 {
		// Over such short steps a term may be lost in rounding, which looks like a wrong slope. They can only clear it.
		if v.defect /= v.shrinkage; math.Abs(defect)+rounding < -v.defect/100 {
			v.defect = 0
		}
		return
	}
	v.shrinkage, v.claimed, v.measured = v.defect/defect, (before+after)/2/t, rise/t
	shrinks := func(factor float64) bool { return math.Abs(v.shrinkage/factor-1) < 0.05 }
	// A function that doesn't rise at all is one whose value isn't given.
	if rise != 0 && defect < -rounding && (rung == 0 || shrinks(ratio) || shrinks(ratio*ratio) && rise < 0 && before+after >= 0) {
		v.defect = defect
	} else {
		v.defect, v.shrinkage = 0, 1
	}
}

// element follows the differences of one element of the gradient, with Richardson's extrapolation.
type element struct {
	index int
	// quotient and estimate are the last step's, and change is how far the estimate moved in it.
	quotient, estimate, change float64
	// best is the estimate with the least doubt. closest is how near any came to the claim.
	best, doubt, closest float64
}

func (e *element) add(rung int, quotient, claimed, rounding float64) {
	estimate := (ratio*quotient - e.quotient) / (ratio - 1)
	change := math.Abs(estimate - e.estimate)
	if rung > 0 {
		e.closest = min(e.closest, math.Abs(estimate-claimed))
	}
	// Next to a singularity the estimates never settle, and then they refute nothing.
	settles := rung > 1 && change <= math.Abs(quotient)/100 || rung > 2 && change <= e.change/2
	if settles && change+rounding < e.doubt {
		e.best, e.doubt = estimate, change+rounding
	}
	e.quotient, e.estimate, e.change = quotient, estimate, change
}

// refutes reports whether the claim is off beyond doubt. A step that is shorter than the way to a kink may still bear it out.
func (e element) refutes(claimed float64) bool {
	miss := math.Abs(e.best - claimed)
	return miss > 10*e.doubt && e.closest > miss/100
}
