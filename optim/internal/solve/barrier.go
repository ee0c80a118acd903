package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// This file turns the Set into the rows that the interior-point method works on.

// iterate is a point of the interior-point method, with the game and all the rows there.
type iterate struct {
	z, omega []float64
	value    float64
	// rows has those of the Set, and then those of the Conditions.
	rows []constraint.Row
}

// setRows returns the Set's constraints at z, with room for so many rows. Their number and order don't depend on z.
func setRows(set convex.Set, z []float64, room int) []constraint.Row {
	rows, places := make([]constraint.Row, 0, room), sparse.Range(0, len(z))
	add := func(first int, gradient []float64, value float64, equality bool) {
		v := sparse.Vector{At: places[first:][:len(gradient)], Entries: gradient}
		rows = append(rows, constraint.Row{Vector: v, Value: value, Equality: equality, Owner: constraint.Both, Index: -1})
	}
	down, up := []float64{-1}, []float64{1}
	for _, f := range set {
		own := f.Of(z)
		switch shape := f.Factor.(type) {
		case convex.Box:
			for i, x := range own {
				lower, upper := shape.Lower[i], shape.Upper[i]
				if !math.IsInf(lower, 0) {
					add(f.First+i, down, lower-x, lower == upper)
				}
				if !math.IsInf(upper, 0) && lower < upper {
					add(f.First+i, up, x-upper, false)
				}
			}
		case convex.Simplex:
			for i, x := range own {
				add(f.First+i, down, -x, false)
			}
			add(f.First, slices.Repeat(up, len(own)), floats.Sum(own)-1, true)
		case convex.HalfSpace:
			add(f.First, shape.Normal, floats.Dot(shape.Normal, own)-shape.Offset, false)
		case convex.Ball:
			offset := floats.SubTo(make([]float64, len(own)), own, shape.Centre)
			add(f.First, offset, (floats.Dot(offset, offset)-shape.Radius*shape.Radius)/2, false)
			last := &rows[len(rows)-1]
			last.Curved, last.HessVec = true, func(dst, v []float64) { copy(dst, v) }
		}
	}
	return rows
}

// isBound reports whether r is a bound of the Set on one variable. No iterate violates those.
func isBound(r constraint.Row) bool { return r.Index < 0 && len(r.At) == 1 && !r.Curved }

// moveInside takes z, which is in the set, a share of its units away from the bounds.
func moveInside(set convex.Set, z, units []float64, share float64) {
	for _, f := range set {
		own := f.Of(z)
		switch shape := f.Factor.(type) {
		case convex.Box:
			for i, x := range own {
				margin := share * min(f.Of(units)[i]+math.Abs(x), shape.Upper[i]-shape.Lower[i])
				own[i] = min(max(x, shape.Lower[i]+margin), shape.Upper[i]-margin)
			}
		case convex.Simplex:
			floats.Scale(1-share, own)
			floats.AddConst(share/float64(len(own)), own)
		case convex.HalfSpace:
			floats.AddScaled(own, -max(0, floats.Dot(shape.Normal, own)-shape.Offset+share*floats.Min(f.Of(units))), shape.Normal)
		}
	}
}

// penalty stands in for a user's set, which has no rows. It is the augmented Lagrangian term
// stiffness/2·dist²(z + force/stiffness), whose multiplier is the normal force (Rockafellar, 1976).
type penalty struct {
	sets      convex.Set
	stiffness float64
	force     []float64
	// projected is Π(u), with u = z + force/stiffness at the last point, and miss is the last update's ‖z − Π(u)‖.
	u, projected []float64
	miss         float64
}

func newPenalty(set convex.Set, n int, stiffness float64) *penalty {
	p := &penalty{stiffness: stiffness, force: make([]float64, n), u: make([]float64, n), projected: make([]float64, n), miss: math.Inf(1)}
	for _, f := range set {
		if _, isCustom := f.Factor.(convex.Custom); isCustom {
			p.sets = append(p.sets, f)
		}
	}
	return p
}

// addGradient adds the term's gradient at z to dst.
func (p *penalty) addGradient(dst, z []float64) {
	if p.sets == nil {
		return
	}
	copy(p.projected, floats.AddScaledTo(p.u, z, 1/p.stiffness, p.force))
	p.sets.Project(p.projected)
	for i, u := range p.u {
		dst[i] += p.stiffness * (u - p.projected[i])
	}
}

// addProduct adds the product with the term's Hessian, at the last point, to dst.
func (p *penalty) addProduct(dst, v []float64) {
	if p.sets == nil {
		return
	}
	along := slices.Clone(v)
	p.sets.Derivative(along, p.u, p.projected, nil)
	floats.AddScaled(dst, p.stiffness, floats.SubTo(along, v, along))
}

// distance returns ‖z − Π(u)‖ for the last point z, which is zero once the force is right.
func (p *penalty) distance(z []float64) float64 {
	if p.sets == nil {
		return 0
	}
	return floats.Distance(z, p.projected, 2)
}

// update takes the multiplier's step at the last point z, and stiffens the term if those steps are slow.
func (p *penalty) update(z []float64) {
	floats.Scale(p.stiffness, floats.SubTo(p.force, p.u, p.projected))
	miss := p.distance(z)
	if miss > max(p.miss/4, 1e-8*(1+floats.Norm(z, 2))) {
		p.stiffness *= 4
	}
	p.miss = miss
}

// evaluateAt returns the iterate at z, which it keeps within the bounds against rounding.
func (m *interior) evaluateAt(z []float64) (it iterate) {
	m.requireFinite(z)
	for _, f := range m.Set {
		if box, isBox := f.Factor.(convex.Box); isBox {
			box.Nearest(f.Of(z), nil)
		}
	}
	it, m.elsewhere = iterate{z: z, omega: m.Scratch()}, true
	it.value = m.Omega(it.omega, z)
	m.penalty.addGradient(it.omega, z)
	it.rows = m.Conditions.AppendRows(setRows(m.Set, z, len(m.at.rows)), z)
	return it
}

// leastChain is the number of equalities from which they may be a chain of dynamics.
const leastChain = 32

// rollOut moves a start towards many equalities by Newton's method, mostly in the variables that have no bounds.
// The damped steps of the search would spread an error along a chain only slowly, and jam the controls on their bounds.
func (m *interior) rollOut(at iterate, share float64) iterate {
	equalities := func(it iterate) []constraint.Row {
		return slices.DeleteFunc(slices.Clone(it.rows), func(r constraint.Row) bool { return !r.Equality })
	}
	misses := func(rows []constraint.Row) []float64 {
		values := make([]float64, len(rows))
		for k := range rows {
			values[k] = -rows[k].Value
		}
		return values
	}
	rows, freedom := equalities(at), slices.Clone(m.units)
	for _, r := range at.rows {
		if isBound(r) {
			freedom[r.At[0]] = 1e-3 * m.units[r.At[0]]
		}
	}
	for round := 0; round < 6 && len(rows) >= leastChain && largest(misses(rows)) > m.Tolerance; round++ {
		z := m.Scratch()
		constraint.NewBasis(m.Status, constraint.Scale(slices.Clone(rows), freedom), m.N).Lift(z, misses(rows))
		m.Set.Project(floats.AddTo(z, floats.MulTo(z, z, freedom), at.z))
		moveInside(m.Set, z, m.units, share)
		var next iterate
		// Unstable dynamics lead far out.
		if largest(z) > 1e3*(1+largest(at.z)+largest(misses(rows))) || m.Catch(field.ErrNotFinite, func() { next = m.evaluateAt(z) }) != nil {
			break
		}
		closer := equalities(next)
		if floats.Norm(misses(closer), 2) > floats.Norm(misses(rows), 2)/2 {
			break
		}
		at, rows = next, closer
	}
	return at
}

// publish makes the iterate the search's current point, within the sets that an iterate may leave.
func (m *interior) publish() {
	if m.Err != nil {
		return
	}
	copy(m.z, m.at.z)
	copy(m.omegaAtZ, m.at.omega)
	first := len(m.at.rows) - m.Conditions.M()
	m.Guesses = m.multipliers[first:]
	for k := first; k < len(m.at.rows); k++ {
		m.at.rows[k].Own(m.NX, m.N).AddTo(m.omegaAtZ, m.multipliers[k])
	}
	m.value, m.certificate = m.at.value, nil
	for _, f := range m.Set {
		if _, isSimplex := f.Factor.(convex.Simplex); isSimplex {
			// A projection would put exact zeros where an entropy has no gradient.
			floats.Scale(1/floats.Sum(f.Of(m.z)), f.Of(m.z))
		} else {
			f.Nearest(f.Of(m.z), nil)
		}
	}
}
