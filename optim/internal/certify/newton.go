package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// This file is the first-order test. A small ω would not do, since far out all of f may be tiny. With P the
// projection onto the active rows' null space, and L the shortest move that changes them by given amounts,
// the residual of the KKT conditions is P·ω + L·c, and its derivative is T = P·J + L·∇c.
// A point is critical if a step within the tolerances takes each element of that residual down to rounding.

// negligible is the share of a quantity that counts as none of it.
const negligible = 1e-3

// newtonStep is the step d to the critical point z − scale·d.
type newtonStep struct {
	d []float64
	// image is T·d.
	image    []float64
	distance float64
	// short means that it is within the tolerances. damped means that only a least-squares step was.
	short, damped bool
}

// rounding is the share of a sway that rounding explains.
func (at *point) rounding() float64 { return max(32*at.Precision, at.leastRounding) / at.Tolerance }

func (at *point) residual() []float64 {
	values, residual := make([]float64, len(at.active)), at.Scratch()
	for k, r := range at.active {
		values[k] = r.Value
	}
	at.basis.Lift(residual, values)
	return floats.AddTo(residual, residual, at.reduced)
}

// derivative returns the products with T and its transpose.
func (at *point) derivative() (t, tT krylov.Map) {
	if len(at.active) == 0 {
		return at.j, at.jT
	}
	weights, work := make([]float64, len(at.active)), at.Scratch()
	t = func(dst, v []float64) {
		for k, r := range at.active {
			weights[k] = r.Dot(v)
		}
		at.basis.Lift(work, weights)
		at.j(dst, v)
		at.basis.Project(dst)
		floats.Add(dst, work)
	}
	tT = func(dst, v []float64) {
		copy(work, v)
		at.basis.Fit(work, weights)
		at.jT(dst, work)
		for k, r := range at.active {
			r.AddTo(dst, weights[k])
		}
	}
	return t, tT
}

// largestRatio returns the largest |v|/unit over the elements.
func largestRatio(v, unit []float64) (largest float64) {
	for i, x := range v {
		if x != 0 {
			largest = max(largest, math.Abs(x)/unit[i])
		}
	}
	return largest
}

// plainlyOff looks, at little cost, for proof that no step within the tolerances undoes the residual: one
// element that is too large, or a direction w along which the residual is more than wᵀ·T·d can be.
func (at *point) plainlyOff() bool {
	residual := at.residual()
	if ratio := largestRatio(residual, at.sway); !at.matrixFree || at.N <= 100 || ratio < 0.1 || ratio > 8*math.Sqrt(float64(at.N)) {
		return ratio > 8*math.Sqrt(float64(at.N))
	}
	// What a few iterations of least squares leave is the part that T can do least about.
	t, tT := at.derivative()
	cgls, image := krylov.NewCGLS(at.N, at.N), at.Scratch()
	cgls.Solve(image, t, tT, residual, 16, 0)
	tT(image, cgls.Residual)
	reach, rounding := 0.0, 0.0
	for i, w := range cgls.Residual {
		reach, rounding = reach+math.Abs(image[i])*at.tolerances[i], rounding+math.Abs(w)*at.rounding()*at.sway[i]
	}
	reach = min(reach, krylov.Norm(floats.DivTo(image, image, at.scale))*at.Tolerance*(1+krylov.Norm(at.z)))
	return floats.Dot(cgls.Residual, residual) > reach+rounding
}

// measured returns the step d, with its length in z.
func (at *point) measured(d []float64) newtonStep {
	move := floats.MulTo(at.Scratch(), d, at.scale)
	return newtonStep{d: d, distance: krylov.Norm(move), short: largestRatio(d, at.tolerances) <= 1 && RelativeLength(move, at.z) <= at.Tolerance}
}

// firstOrder finds the Newton step, and corrects the active set until the step's end agrees with it.
func (at *point) firstOrder() (step newtonStep) {
	outside := at.Scratch()
	at.Set.Residual(outside, at.z, outside, 0)
	if step = at.measured(floats.DivTo(outside, outside, at.scale)); !step.short {
		return step
	} else if !at.described {
		return at.projectedStep()
	}
	if at.off = at.off || at.plainlyOff(); at.off {
		return at.newton(nil)
	}
	first := *at
	first.held = slices.Clone(at.held)
	step = at.search(nil)
	if step.short && (at.resolves(step, 1) || !slices.Contains(at.zeros(), true)) || !step.short && !first.isAmbiguous() {
		return step
	}
	second := first
	if other := second.searchAgain(); other.short && (!step.short || second.resolves(other, 1)) {
		*at = second
		return other
	}
	at.unconverged = at.matrixFree
	at.lagrangian()
	return step
}

// search goes from the present active set and from a first step, which may be nil. If its step is short, it measures the variables.
func (at *point) search(start []float64) (step newtonStep) {
	for range 8 {
		if step = at.newton(start); !step.short {
			return step
		}
		changed, feasible := at.exchange(step.d)
		if step.short = feasible; !changed {
			at.measureVariables()
			return step
		}
		at.hold()
		at.linearise()
		if at.off = at.plainlyOff(); start != nil {
			start = step.d
		}
	}
	step.short = false
	return step
}

// newton solves T·d = residual. Where T is singular it stays near the start, which may be nil.
func (at *point) newton(start []float64) newtonStep {
	residual, d := at.residual(), at.Scratch()
	if at.off {
		step := at.measured(floats.ScaleTo(d, 1/at.norm, residual))
		step.short, step.distance = false, max(step.distance, at.Tolerance*(1+krylov.Norm(at.z)))
		return step
	}
	t, tT := at.derivative()
	image, left, correction := at.Scratch(), slices.Clone(residual), at.Scratch()
	// explains reports whether d leaves only rounding. It keeps in left the elements that are more.
	explains := func() bool {
		t(image, d)
		for i, x := range floats.SubTo(left, residual, image) {
			if math.Abs(x) <= at.rounding()*at.sway[i] {
				left[i] = 0
			}
		}
		return krylov.Norm(left) == 0
	}
	remainder, settled := residual, false
	if start != nil {
		copy(d, start)
		settled = explains()
		remainder = floats.SubTo(at.Scratch(), residual, image)
		copy(left, remainder)
	}
	step := at.measured(d)
	if step.image = image; krylov.Norm(remainder) == 0 {
		return step
	}

	var system *kkt
	var solve func(d, r []float64, tolerance float64) float64
	if at.matrixFree {
		solve = linear.NewSolver(at.Status, t, at.N, true).Solve
	} else {
		system = at.newKKT()
		solve = system.solve
	}
	tolerance := min(max(at.rounding()/largestRatio(remainder, at.sway)/2, 1e-7), 0.01)
	if at.N <= 100 {
		tolerance = 1e-10
	}
	solved := false
	// Each refinement resolves smaller elements than the last.
	for refinement := 0; refinement < 6 && step.short; refinement++ {
		share := solve(correction, left, tolerance)
		if solved = share <= tolerance; share > 0.5 {
			break
		}
		step = at.measured(floats.AddTo(d, d, correction))
		step.image = image
		if settled {
			break
		} else if explains() && step.short {
			return step
		}
	}

	// T may be singular. In units of the sways and the tolerances, least squares finds a short step if there is one.
	long := step
	if settled {
		clear(d)
	} else if at.matrixFree {
		rows := inverses(at.sway)
		between := func(left []float64, a krylov.Map, right []float64) krylov.Map {
			return func(dst, v []float64) {
				a(dst, floats.MulTo(correction, v, right))
				floats.Mul(dst, left)
			}
		}
		linear.LeastSquares(d, between(rows, t, at.tolerances), between(at.tolerances, tT, rows), floats.MulTo(left, rows, remainder), at.rounding()/4, math.Sqrt(float64(at.N)))
	} else {
		copy(d, system.leastSquares(remainder))
	}
	if floats.Mul(d, at.tolerances); start != nil {
		floats.Add(d, start)
	}
	step = at.measured(d)
	done := explains()
	at.unconverged = at.matrixFree && step.short && !done
	step.image, step.short, step.damped = image, step.short && done, solved && !long.short
	if !step.short {
		step.distance = max(step.distance, long.distance, at.Tolerance*(1+krylov.Norm(at.z)))
	}
	return step
}

// exchange releases the inequalities that are slack or have negative multipliers after the step d, and holds the rows
// that it violates. feasible is false if it violates an active row, as it does where they contradict each other.
func (at *point) exchange(d []float64) (changed, feasible bool) {
	if len(at.near) == 0 {
		return false, true
	}
	image, changes := at.Scratch(), make([]float64, len(at.active))
	at.j(image, d)
	at.basis.Fit(image, changes)
	move, tolerances := floats.MulTo(image, d, at.scale), floats.MulTo(at.Scratch(), at.tolerances, at.scale)
	k, tightest, idle := 0, -1, []int{}
	for i, r := range at.near {
		slack := r.Value < 0
		r.Value -= r.Dot(move)
		margin := negligible*r.Reach(move) + at.rounding()*r.Reach(tolerances)
		violated := r.Violation() > margin
		if !at.held[i] {
			at.held[i], changed = violated, changed || violated
			continue
		}
		switch after := at.multipliers[k] + changes[k]; {
		case violated:
			tightest = i
		case r.Equality:
		case after < -negligible*math.Abs(changes[k])-at.rounding()*at.doubts[k]:
			at.held[i], changed = false, true
		case r.Value < -margin && at.basis.Dependent[k] && at.multipliers[k] != 0:
			at.held[i], changed = false, true
		case slack && after <= at.doubts[k]:
			idle = append(idle, i)
		}
		k++
	}
	if tightest < 0 {
		return changed, true
	}
	// Rows that depend on each other disagree. Release those that do nothing, and factorise the violated one first.
	for _, i := range idle {
		at.held[i] = false
	}
	at.near, at.spare = slices.Clone(at.near), slices.Clone(at.spare)
	at.near[0], at.near[tightest], at.held[0], at.held[tightest] = at.near[tightest], at.near[0], true, at.held[0]
	at.spare[0], at.spare[tightest] = at.spare[tightest], at.spare[0]
	return changed || tightest > 0 || len(idle) > 0, false
}

// projectedStep stands in for the Newton step on a boundary that is known only by its projection.
func (at *point) projectedStep() newtonStep {
	stiffness := linear.Norm(at.jacobian.Mul, at.jacobian.MulT, at.N, at.Noise, 8)
	// A linear f has no J to give a scale, but it does press on the boundary.
	stiffness = max(stiffness, krylov.Norm(at.omega)/(1+krylov.Norm(at.z)), 1e-300)
	omega, slope, d := at.omega, at.Scratch(), at.Scratch()
	// The multipliers of the conditions and the set's own normal force are fitted in turn.
	for range 1 + min(len(at.near), 1)*2000 {
		copy(slope, omega)
		for k, r := range at.active {
			at.conditions[r.Index].Owned(at.NX, at.N).AddTo(slope, at.multipliers[k])
		}
		at.Set.Residual(d, at.z, slope, 1/stiffness)
		if RelativeLength(d, at.z) <= negligible*at.Tolerance {
			break
		}
		at.omega = floats.AddScaledTo(at.Scratch(), omega, stiffness, d)
		floats.Sub(at.omega, slope)
		at.chooseActiveSet()
	}
	at.omega = omega
	step := at.measured(floats.DivTo(at.Scratch(), d, at.scale))
	// The stiffest variable sets that step's length, so each slope must also be small by its own measure.
	at.typical(slope, at.j, at.tolerances)
	for i, x := range d {
		step.short = step.short && stiffness*math.Abs(x)*at.scale[i] <= 8*(slope[i]+at.Tolerance*krylov.Norm(at.slope))+at.Precision*stiffness*at.scale[i]*32*math.Abs(at.z[i])
	}
	for _, r := range constraint.Scale(slices.Clone(at.near), at.scale) {
		step.short = step.short && r.Violation() <= r.Reach(at.tolerances)
	}
	return step
}
