package certify

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// unitSlack is how much looser a variable's tolerance may be than its scale asks for.
const unitSlack = 30

// point is the problem linearised at z.
type point struct {
	*check
	z, omega []float64
	// described is false on a boundary that the set doesn't describe.
	described bool
	// conditions has all rows of the Conditions. near has those, and those of the set, that are within the tolerance or violated.
	conditions, near []constraint.Row
	// held marks the near rows that are in the active set.
	held []bool
	// spare has the multiplier of each near row for when it depends on other rows, and so leaves a choice.
	spare []float64

	// The rest is in the scaled variables. basis is of the active rows' owned parts, which their multipliers act along.
	active      []constraint.Row
	basis       *constraint.Basis
	multipliers []float64
	// slope is ω, and reduced is its part in the null space.
	slope, reduced []float64
	// j and jT multiply by the Lagrangian's J. norm estimates its size, and floor is the rounding in an eigenvalue.
	j, jT       krylov.Map
	norm, floor float64
	// sway is how much each element of the residual changes within the tolerances, and doubts how much each multiplier does.
	// terms is how much each element of the Lagrangian's ω does.
	sway, doubts, terms []float64
	// leastRounding is a relative error that counts as rounding, however precise the game is.
	leastRounding float64
	// off means that the point is plainly not critical.
	off bool
	// measures holds the size that each variable's error is judged against.
	measures []float64
}

// evaluate returns the point z with ω and the conditions, and takes the game there.
func (k *check) evaluate(z []float64) (at *point) {
	at = &point{check: k, z: z, omega: k.Scratch(), described: true}
	k.Omega(at.omega, z)
	at.conditions = k.Conditions.Rows(z)
	return at
}

// inspect linearises the problem at z, and chooses the scale. It may return nil after a failure.
func (k *check) inspect(z []float64) *point {
	at := k.evaluate(z)
	k.form(k.jacobian, k.metered(k.Jacobian), k.metered(k.JacobianT))
	boundary, described := k.Set.Active(z, k.Tolerance*(1+krylov.Norm(z)), k.Noise)
	if at.described = described; k.Err != nil {
		return nil
	}
	rows := make([]constraint.Row, 0, len(boundary)+len(at.conditions))
	for _, c := range boundary {
		rows = append(rows, constraint.FromSet(c))
	}
	rows = append(rows, at.conditions...)

	// A large game that is plainly not critical, as a GAN mostly is, need not pay for scaling.
	if k.matrixFree && len(rows) == 0 && described {
		at.rescale(slices.Repeat([]float64{1}, k.N), rows)
		if at.off = at.plainlyOff(); at.off {
			return at
		}
	}
	at.rescale(k.Equilibrate(at.conditions, k.jacobian.Mul), rows)
	if at.isCurved() {
		// The constraints' curvature counts too, and it takes their multipliers.
		at.rescale(k.Equilibrate(at.conditions, k.jacobian.Mul, k.curvature.Mul), rows)
	}
	return at
}

// rescale sets the scale, and with it the tolerances, the rows that are near, and the active set.
func (at *point) rescale(scale []float64, rows []constraint.Row) {
	at.scale, at.tolerances = scale, at.Set.Units(at.N)
	// A variable's unit is 1, or less if it is far stiffer than the loosest and than the point's size calls for.
	loosest := floats.Max(scale)
	size := 1 / loosest
	if loosest > 1e-13 {
		// All the variables may be tiny, which shows only in how stiff f is. Beyond this, f must be huge instead.
		size = min(size, unitSlack)
	}
	for i, x := range at.z {
		size = max(size, math.Abs(x)/scale[i])
	}
	for i, probability := range at.Set.Probabilities(at.N) {
		if !probability {
			at.tolerances[i] = min(at.tolerances[i], unitSlack*size*scale[i])
		}
		at.tolerances[i] = at.Tolerance * (at.tolerances[i] + math.Abs(at.z[i]))
	}
	at.near = slices.DeleteFunc(slices.Clone(rows), func(r constraint.Row) bool { return !r.Equality && r.Value < -r.Reach(at.tolerances) })
	floats.Div(at.tolerances, scale)
	at.spare = make([]float64, len(at.near))
	for i, r := range at.near {
		if at.Guesses != nil && r.Index >= 0 && r.Equality && !r.Curved {
			at.spare[i] = at.Guesses[r.Index]
		}
	}
	at.chooseActiveSet()
	at.linearise()
	// A multiplier that the curvature would use up before the surface is reached makes no row active.
	released := false
	for k, i := range at.heldRows() {
		if r := at.active[k]; !r.Equality && at.multipliers[k]*r.Reach(at.tolerances) < -r.Value*at.doubts[k]/2 {
			at.held[i], released = false, true
		}
	}
	if released {
		at.hold()
		at.linearise()
	}
}

// hold factorises the held rows, and fits their multipliers by least squares.
func (at *point) hold() {
	held, given := make([]constraint.Row, 0, len(at.near)), make([]float64, 0, len(at.near))
	for i, r := range at.near {
		if at.held[i] {
			held, given = append(held, r), append(given, at.spare[i])
		}
	}
	at.active = constraint.Scale(held, at.scale)
	owned := held
	if slices.ContainsFunc(held, func(r constraint.Row) bool { return len(r.Own(at.NX, at.N).At) < len(r.At) }) {
		owned = make([]constraint.Row, len(held))
		for k, r := range held {
			owned[k] = r.Owned(at.NX, at.N)
		}
	}
	at.basis, at.multipliers = constraint.NewBasis(at.Status, owned, at.N), make([]float64, len(owned))
	at.slope = floats.MulTo(at.Scratch(), at.omega, at.scale)
	at.reduced = slices.Clone(at.slope)
	var pulls [3]float64
	for owner := range pulls {
		first, end := constraint.Owner(owner).Range(at.NX, at.N)
		pulls[owner] = floats.Norm(at.slope[first:end], 1)
	}
	for k, r := range owned {
		// Huge multipliers that cancel would hide a slope in their rounding.
		if !at.basis.Dependent[k] || math.Abs(given[k])*floats.Norm(r.Entries, 2) > 10*pulls[r.Owner] {
			given[k] = 0
		}
		r.AddTo(at.reduced, given[k])
	}
	at.basis.Fit(at.reduced, at.multipliers)
	floats.SubTo(at.multipliers, given, at.multipliers)
}

// chooseActiveSet holds the near rows that −ω presses against. That is a least-squares problem with
// non-negative multipliers, solved by block principal pivoting (Júdice and Pires, 1994) for as long as that gains.
func (at *point) chooseActiveSet() {
	at.held = slices.Repeat([]bool{true}, len(at.near))
	fewest, chances := math.MaxInt, 0
	for range 24 {
		at.hold()
		var wrong []int
		reduced, slope := floats.MulTo(at.Scratch(), at.reduced, at.scale), floats.MulTo(at.Scratch(), at.slope, at.scale)
		k := 0
		for i, r := range at.near {
			if at.held[i] {
				if k++; !r.Equality && at.multipliers[k-1] < 0 {
					wrong = append(wrong, i)
				}
			} else if own := r.Own(at.NX, at.N); own.Dot(reduced) < -noiseFactor*at.Precision*own.Reach(slope) {
				wrong = append(wrong, i)
			}
		}
		if len(wrong) == 0 {
			return
		}
		if chances--; len(wrong) < fewest {
			fewest, chances = len(wrong), 3
		} else if chances < 0 {
			break
		}
		// An equality that the exchange makes dependent keeps its multiplier, or the same bounds would be wrong again.
		for k, i := range at.heldRows() {
			if r := at.near[i]; r.Equality && !r.Curved && r.Index >= 0 {
				at.spare[i] = at.multipliers[k]
			}
		}
		for _, i := range wrong {
			at.held[i] = !at.held[i]
		}
	}
	sides, lengths := at.sides()
	at.holdPressing(at.fitMultipliers(sides, at.slope), lengths)
}

// heldRows yields the place of each active row, and its place among the near ones.
func (at *point) heldRows() iter.Seq2[int, int] {
	return func(yield func(k, i int) bool) {
		k := 0
		for i, held := range at.held {
			if !held {
				continue
			}
			if !yield(k, i) {
				return
			}
			k++
		}
	}
}

// isStrong reports whether an active row has a multiplier that no move within the tolerances could undo.
func (at *point) isStrong(k int) bool { return at.multipliers[k] > 3*at.doubts[k] }

func (at *point) isCurved() bool {
	return slices.ContainsFunc(at.active, func(r constraint.Row) bool { return r.Curved })
}

// lagrangian sets j and jT for the active set.
func (at *point) lagrangian() {
	j, jT := krylov.Map(at.jacobian.Mul), krylov.Map(at.jacobian.MulT)
	if at.isCurved() {
		if at.curvature == nil {
			at.curvature = at.newMatrix()
		}
		a, aT := at.Conditions.Curvature(at.z, at.active, at.multipliers)
		at.form(at.curvature, a, aT)
		j, jT = linear.Sum(j, at.curvature.Mul, at.N), linear.Sum(jT, at.curvature.MulT, at.N)
	}
	at.j, at.jT = linear.Scaled(j, at.scale), linear.Scaled(jT, at.scale)
}

// entries returns the matrix that j multiplies by, unless the check is matrix-free.
func (at *point) entries() sparse.Matrix {
	j := at.jacobian.Entries
	if at.isCurved() {
		j = j.Plus(at.curvature.Entries)
	}
	return j.Scaled(at.scale, at.scale)
}

// linearise sets the Lagrangian's J for the active set, and measures it.
func (at *point) linearise() {
	at.lagrangian()
	at.norm = linear.Norm(at.j, at.jT, at.N, at.Noise, 6)
	if at.isCurved() || at.norm == 0 {
		// The parts have about size 1, though their sum may have cancelled.
		at.norm = max(at.norm, 1)
	}
	at.floor = noiseFactor * at.Precision * at.norm

	// ω changes with z, and is itself known only to a share of the terms that balance it.
	change, move, image := at.Scratch(), at.Scratch(), at.Scratch()
	at.typical(change, at.j, at.tolerances)
	for i, x := range at.slope {
		change[i] += at.Tolerance * math.Abs(x)
	}
	reaches, weights := make([]float64, len(at.active)), make([]float64, len(at.active))
	for k, r := range at.basis.Rows {
		reaches[k] = at.active[k].Reach(at.tolerances)
		for i, x := range r.Entries {
			change[r.At[i]] += at.Tolerance * math.Abs(x*at.multipliers[k])
		}
	}
	at.terms, at.sway, at.doubts = change, change, make([]float64, len(at.active))
	if len(at.active) > 0 {
		at.sway = at.Scratch()
	}
	for range probes * min(1, len(at.active)) {
		at.basis.Lift(move, at.Signs(weights, reaches))
		at.basis.Fit(at.Signs(image, change), weights)
		for i := range image {
			at.sway[i] = max(at.sway[i], math.Abs(image[i])+math.Abs(move[i]))
		}
		for k, weight := range weights {
			at.doubts[k] = max(at.doubts[k], math.Abs(weight))
		}
	}
	if at.basis.Rank < len(at.active) {
		at.doubtDependentRows()
	}
}

// doubtDependentRows gives each that has a multiplier the largest doubt of any row, since its force could pass to the others.
func (at *point) doubtDependentRows() {
	force := 0.0
	for k, r := range at.basis.Rows {
		force = max(force, at.doubts[k]*krylov.Norm(r.Entries))
	}
	for k, r := range at.basis.Rows {
		if at.basis.Dependent[k] && at.multipliers[k] != 0 {
			at.doubts[k] = force / krylov.Norm(r.Entries)
		}
	}
}

// probes is the number of random sign patterns that estimate |A|·|v|.
const probes = 8

// typical writes the largest |a·v| that a few random choices of v's signs give.
func (at *point) typical(dst []float64, a krylov.Map, v []float64) {
	signed, image := at.Scratch(), at.Scratch()
	clear(dst)
	for probe := range probes {
		// With signs alone, equal entries would cancel too often.
		for i := range at.Signs(signed, v) {
			signed[i] *= 1 - float64((i*i+probe)%7)/32
		}
		a(image, signed)
		for i, x := range image {
			dst[i] = max(dst[i], math.Abs(x))
		}
	}
}

// moved returns the point z with the same active set. It leaves J as it was.
func (at *point) moved(z []float64) *point {
	there := at.evaluate(z)
	step := floats.SubTo(at.Scratch(), z, at.z)
	there.near, there.held, there.spare = slices.Clone(at.near), at.held, at.spare
	for i, r := range at.near {
		if r.Index >= 0 {
			there.near[i] = there.conditions[r.Index]
			continue
		}
		if r.HessVec != nil {
			turned := make([]float64, len(r.Entries))
			r.HessVec(turned, r.Span(step))
			there.near[i].Entries = floats.AddTo(turned, turned, r.Entries)
		}
		there.near[i].Value += (r.Dot(step) + there.near[i].Dot(step)) / 2
	}
	there.hold()
	there.norm, there.floor = at.norm, at.floor
	return there
}

// tiesPlayers reports whether a near row has a slope in the variables of a player that doesn't own it alone.
func (at *point) tiesPlayers() bool { return slices.ContainsFunc(at.near, at.ties) }

func (at *point) ties(r constraint.Row) bool {
	onX, onY := len(r.Within(0, at.NX).Entries) > 0, len(r.Within(at.NX, at.N).Entries) > 0
	return onX && (onY || r.Owner == constraint.Y) || onY && r.Owner == constraint.X
}

// keepsPlayersApart reports whether neither player's move changes the other's room. It also looks
// beside the point, since y ≤ −x² ties them at x = 0 though it has no slope in x there.
func (at *point) keepsPlayersApart() bool {
	if at.tiesPlayers() || slices.ContainsFunc(at.near, func(r constraint.Row) bool {
		return r.HessVec != nil && r.At[0] < at.NX && at.NX <= r.At[len(r.At)-1]
	}) {
		return false
	}
	curved := slices.DeleteFunc(slices.Clone(at.near), func(r constraint.Row) bool { return !r.Curved || r.Index < 0 })
	if len(curved) == 0 || at.NX == 0 || at.NX == at.N {
		return true
	}
	// Half way between the ends of a line is inside every bound.
	line := at.testLine()
	z := at.along(line, 0.5)
	back := at.along(floats.ScaleTo(line, -0.5, line), 0.5)
	floats.Scale(0.5, floats.AddTo(z, z, back))
	var rows []constraint.Row
	if at.Catch(field.ErrNotFinite, func() { rows = at.Conditions.Rows(z) }) != nil {
		return false
	}
	return !slices.ContainsFunc(curved, func(r constraint.Row) bool { return at.ties(rows[r.Index]) })
}
