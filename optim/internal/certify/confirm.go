package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// confirm gives the verdict on a point whose Newton step is short. The verdict is about the critical
// point, so J must hold up on the way there: beside the flat point of x³ it halves with each step.
func (k *check) confirm(c Certificate, here *point, step newtonStep, cones [2]cone) Certificate {
	// The Schur complement needs J here, and matters only where the verdict may fall short of StrictNash.
	schur, positive := math.Inf(-1), func(p field.Player) bool { return cones[p].Value > here.floor }
	if here.isAdrift(step) {
		return c
	}
	if !k.SkipCurvature && positive(field.Y) && !positive(field.X) {
		schur = here.schurMargin()
	}
	k.enter("confirming")
	drift, multiplicity := here.probe(step, cones)
	if multiplicity == 0 || !here.resolves(step, multiplicity) || here.onPlateau() {
		return c
	}
	if c.Verdict = Degenerate; k.SkipCurvature {
		return c
	}
	var right [2]bool
	for player, cone := range cones {
		switch p := field.Player(player); {
		case math.Abs(cone.Value) <= here.floor+drift[p]:
		case cone.Value > 0:
			right[p] = cone.MissChance <= linear.MaxMissChance
		case here.gains(p, cone) && (c.Verdict != NotNash || cone.unscaled < cones[field.X].unscaled):
			c.Verdict, c.Gainer, c.Direction = NotNash, p.String(), k.Scratch()
			krylov.Normalise(floats.MulTo(k.Part(c.Direction, p), k.Part(k.scale, p), cone.Vector))
		}
	}
	c.MatrixFree = c.MatrixFree || cones[field.X].MissChance+cones[field.Y].MissChance > 0
	switch {
	case !right[field.X] || !right[field.Y] || multiplicity > 1:
		c.LocalMinimax = right[field.Y] && multiplicity == 1 && schur > drift[field.X]
		c.DependentConstraints = c.Verdict == Degenerate && slices.ContainsFunc(cones[:], func(c cone) bool { return c.irregular })
	case step.damped && k.ZeroSum && !c.shared:
		// This curvature makes J regular, so the long step that damping hid was the true one.
		c.Verdict = NotCritical
	default:
		c.Verdict, c.LocalMinimax, c.MissChance = StrictNash, k.ZeroSum, cones[field.X].MissChance+cones[field.Y].MissChance
	}
	c.LocalMinimax = c.LocalMinimax && here.keepsPlayersApart()
	return c
}

// along returns z − share·(z − Π(z − move)).
func (at *point) along(move []float64, share float64) []float64 {
	z, scale := floats.SubTo(at.Scratch(), at.z, move), slices.Clone(at.scale)
	at.Set.Conform(scale)
	at.Set.Nearest(z, scale)
	return floats.AddScaledTo(z, at.z, share, floats.SubTo(z, z, at.z))
}

// probe looks at the game along the step. drift bounds how far each player's lowest eigenvalue moves towards zero
// over it. multiplicity is that of the root: 1 if T stays as it is, k if the residual vanishes after
// k such steps, and 0 if there is no root there, as when z is so large that f bends within the tolerance.
func (at *point) probe(step newtonStep, cones [2]cone) (drift [2]float64, multiplicity int) {
	steep := at.besideBounds(step)
	move, nudged := floats.MulTo(at.Scratch(), step.d, at.scale), at.Scratch()
	// A few units in the last place show curvature that is only rounding.
	floats.AddScaledTo(nudged, move, 64*at.GradientPrecision, at.Signs(nudged, at.z))
	if at.Refine == nil && krylov.Norm(nudged) == 0 {
		return drift, 1
	}
	enough := at.negligibleChange(step)
	for _, i := range steep {
		enough[i] = min(enough[i], math.Abs(step.image[i])/10)
	}
	there, change := at.halfWay(nudged)
	if at.Refine != nil {
		defer at.Refine(2)
	}
	if length := krylov.Norm(step.d); length > 0 && length <= 64*at.GradientPrecision*at.size() && change > 0.01*changeMargin*at.norm {
		// z is so large that f bends within its last digits.
		return drift, 0
	}
	for player, cone := range cones {
		size := math.Abs(cone.Value)
		if at.SkipCurvature || size <= at.floor || math.IsInf(size, 0) || 16*change < size && !at.holdsAny(cone.weak) && !at.tiesPlayers() {
			drift[player] = min(8*change, size/2)
			continue
		}
		value := there.lowestAgain(field.Player(player), cone)
		drift[player] = 8 * max(0, (cone.Value-value)*math.Copysign(1, cone.Value))
	}

	t, _ := there.derivative()
	t(nudged, step.d)
	if largestRatio(floats.SubTo(nudged, nudged, step.image), enough) <= 1 {
		return drift, 1
	}
	for multiplicity = 2; multiplicity <= 8; multiplicity++ {
		end := at.along(floats.ScaleTo(nudged, float64(multiplicity), move), 1)
		if at.Catch(field.ErrNotFinite, func() { there = at.moved(end) }) != nil {
			break
		} else if largestRatio(there.residual(), enough) <= 1 {
			return drift, multiplicity
		}
	}
	return drift, 0
}

// besideBounds looks at the variables that are within the tolerance of a bound, but not held there. If f has a logarithm
// at that bound, a step of k times the gap stands for one of eᵏ times. It returns those that would then go
// beyond the tolerance, for a closer look. It takes the other probabilities out of the step: they are as good as 0.
func (at *point) besideBounds(step newtonStep) (steep []int) {
	probabilities, changed := at.Set.Probabilities(at.N), false
	for k, r := range at.near {
		if at.held[k] || len(r.At) != 1 || r.Value >= 0 {
			continue
		}
		i := r.At[0]
		gap, away := -r.Value/math.Abs(r.Entries[0]*at.scale[i]), step.d[i]*math.Copysign(1, r.Entries[0])
		if gap*math.Exp(away/gap) > 2*at.tolerances[i] && step.image[i] != 0 {
			steep = append(steep, i)
		} else if probabilities[i] {
			step.d[i], changed = 0, true
		}
	}
	if changed {
		t, _ := at.derivative()
		t(step.image, step.d)
	}
	return steep
}

func (at *point) holdsAny(rows []int) bool {
	return slices.ContainsFunc(rows, func(i int) bool { return at.held[i] })
}

// negligibleChange returns the change in each element of the residual that counts as none, beside the step's own.
func (at *point) negligibleChange(step newtonStep) []float64 {
	share, change := max(negligible, unitSlack*at.Tolerance), at.Scratch()
	if floats.Norm(floats.MulTo(change, step.d, at.scale), math.Inf(1)) <= at.Tolerance/negligible {
		return floats.ScaleTo(change, share*max(largestRatio(step.image, at.sway), largestRatio(step.d, at.tolerances)), at.sway)
	}
	// A step that only a huge z makes look short must hold in every element on its own.
	t, _ := at.derivative()
	at.typical(change, t, step.d)
	return floats.ScaleTo(change, share, change)
}

// changeMargin is how many times a matrix's norm may exceed its product with a normal vector.
const changeMargin = 1e4

// halfWay linearises the problem half way along a move, which stays off a boundary where f may not be finite. Where
// the products are differences, it makes them finer. change bounds how much the Lagrangian's J on the active
// set differs there. Two probes both fall short by the changeMargin with a chance below 10⁻⁸.
func (at *point) halfWay(move []float64) (there *point, change float64) {
	var probes, images [2][]float64
	j := at.basis.Restrict(at.j, at.N, at.norm)
	for i := range probes {
		probes[i], images[i] = at.Scratch(), at.Scratch()
		at.Noise.Normal(probes[i])
		j(images[i], probes[i])
	}
	if at.Refine != nil {
		at.Refine(0.5)
	}
	there = at.moved(at.along(move, 0.5))
	at.form(at.jacobian, at.metered(at.Jacobian), at.metered(at.JacobianT))
	there.lagrangian()
	j, image := there.basis.Restrict(there.j, at.N, at.norm), at.Scratch()
	for i, probe := range probes {
		j(image, probe)
		change = max(change, changeMargin*floats.Distance(image, images[i], 2))
	}
	return there, change
}

// size returns the largest scaled variable.
func (at *point) size() float64 { return largestRatio(at.z, at.scale) }

// resolves reports whether the step is short by the measure of the point itself, whatever its units are.
// A variable may also be heading for zero, where nothing but its unit can be a measure. A probability's unit is known.
func (at *point) resolves(step newtonStep, multiplicity int) bool {
	rounding := 64 * at.GradientPrecision
	size, longest := at.size(), floats.Norm(step.d, math.Inf(1))
	probabilities := at.Set.Probabilities(at.N)
	for i, x := range step.d {
		x *= float64(multiplicity)
		u, measure := at.z[i]/at.scale[i], at.measures[i]
		noise := rounding * max(16*size, 1/at.scale[i])
		small := probabilities[i] || math.Abs(x) <= max(unitSlack*at.Tolerance*measure, noise)
		if !small && math.Abs(u-x) > max(negligible*max(measure, longest), noise) {
			return false
		}
	}
	return true
}

// measureVariables sets, for each scaled variable, its own size plus that of the others that its row of T depends on.
func (at *point) measureVariables() {
	u := floats.DivTo(at.Scratch(), at.z, at.scale)
	t, _ := at.derivative()
	at.measures = at.Scratch()
	at.typical(at.measures, t, u)
	for i, x := range u {
		at.measures[i] = math.Abs(x) + at.measures[i]/at.norm
	}
}
