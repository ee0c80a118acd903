package optim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

const (
	// maxWeak is the most constraints without force whose every combination a check tries.
	maxWeak = 8
	// swayProbes is the number of random moves that show how ω and the forces sway.
	swayProbes = 8
)

// inspection is what a check learns at one point.
type inspection struct {
	*problem
	z, omega   []float64
	matrixFree bool
	// radius is the tolerance in z, norm estimates ‖J‖, and floor is the noise in an eigenvalue.
	radius, norm, floor float64
	// sway is how much ω changes when each element moves by its tolerance.
	sway float64

	// described is false on a boundary that the set doesn't describe.
	described bool
	// binding is the face that ω presses on, reduced is ω along it, and gap is the move onto it.
	binding      *face
	reduced, gap []float64
	// The strong constraints bear a force beyond doubt. The players may leave the weak ones at no first-order cost.
	strong, weak []Constraint
	// j and jT are the Lagrangian's.
	j, jT krylov.Map

	// lowest is each player's lowest curvature on its critical cone. Its vector is nil unless it is known to lie in the cone.
	lowest [2]eigenpair
}

func (p *problem) inspect(z []float64) (*inspection, error) {
	in := &inspection{
		problem: p, z: z, omega: make([]float64, p.N), radius: p.tolerance() * (1 + floats.Norm(z, 2)), described: true,
		matrixFree: p.settings.MatrixFree || p.N > checkDenseLimit,
	}
	if _, err := p.Field.Omega(in.omega, z); err != nil {
		return nil, err
	}
	plain := newLinearization(p.Field, in.matrixFree)
	err := plain.refresh()
	if err != nil {
		return nil, err
	}
	if in.norm, err = plain.norm(p.noise, 16); err != nil {
		return nil, err
	}
	var active []Constraint
	if p.set != nil {
		if active, in.described, err = activeAt(p.set, z, in.radius, p.noise); err != nil {
			return nil, err
		}
	}
	active = slices.DeleteFunc(slices.Clone(active), func(c Constraint) bool { return c.Gap > p.toleranceAlong(c.Normal, c.span(z)) })
	if err := in.weigh(active, plain); err != nil {
		return nil, err
	}
	for _, pl := range field.Players {
		if in.lowest[pl], err = in.lowestOnCone(pl); err != nil {
			return nil, err
		}
	}
	return in, nil
}

// weigh sorts the active constraints by the force that they bear.
func (in *inspection) weigh(active []Constraint, plain *linearization) error {
	var forces []float64
	// Any force makes a constraint bind, unless the gaps then add up to a long way: on a large simplex every bound is near.
	for _, stiffness := range [...]float64{0, in.norm} {
		in.reduced = slices.Clone(in.omega)
		in.binding, forces, in.weak = bindingFace(active, in.reduced, stiffness)
		if in.gap = in.binding.gap(); relativeLength(in.gap, in.z) <= in.tolerance() {
			break
		}
	}
	in.j, in.jT = in.binding.withCurvature(plain.j, forces), in.binding.withCurvature(plain.jT, forces)

	// A force that a move within the tolerance could undo may be none.
	force, doubts := floats.Norm(in.omega, 2), make([]float64, len(forces))
	move, change := in.Scratch(), in.Scratch()
	for range swayProbes {
		in.noise.Normal(move)
		for i, x := range in.z {
			move[i] = math.Copysign(in.tolerance()*(1+math.Abs(x)), move[i])
		}
		if err := in.j(change, move); err != nil {
			return err
		}
		in.sway = max(in.sway, floats.Norm(change, 2))
		in.binding.flatten(change)
		for i, weight := range in.binding.weights {
			doubts[i] = max(doubts[i], 3*math.Abs(weight))
		}
	}
	bend := 0.0
	for i, c := range in.binding.constraints {
		if c.Equality || forces[i] > doubts[i]+noiseFactor*in.Precision*force {
			in.strong = append(in.strong, c)
		} else {
			in.weak = append(in.weak, c)
		}
		if c.HessVec != nil {
			v, image := make([]float64, len(c.Normal)), make([]float64, len(c.Normal))
			in.noise.Normal(v)
			// Power iteration.
			for range 16 {
				krylov.Normalise(v)
				c.HessVec(image, v)
				v, image = image, v
			}
			bend = max(bend, math.Abs(forces[i])/in.binding.lengths[i]*floats.Norm(v, 2))
		}
	}
	in.norm += bend
	if len(active) > 0 || !in.described {
		// A linear f has no J to give a scale, but it does press on the boundary.
		in.norm = max(in.norm, force/(1+floats.Norm(in.z, 2)))
	}
	in.floor = noiseFactor * in.Precision * in.norm
	return nil
}

// lowestOn returns the lowest eigenvalue of a on the face of some constraints, or +Inf if they leave no room.
func (in *inspection) lowestOn(a krylov.Map, n int, constraints []Constraint) (pair eigenpair, err error) {
	blocked := max(normSlack*in.norm, math.SmallestNonzeroFloat64)
	a = newFace(constraints, n).restrict(a, blocked)
	switch {
	case n == 0:
		pair.value = math.Inf(1)
	case in.matrixFree:
		pair, err = surveyLowest(a, n, in.noise, in.floor)
	default:
		pair, err = denseLowest(a, n, in.noise)
	}
	if len(constraints) > 0 && in.norm > 0 && pair.value > 0.999*blocked {
		pair.value = math.Inf(1)
	}
	return pair, err
}

// lowestOnCone returns the lowest curvature among a player's own moves that keep
// to the strong constraints and don't cross the weak ones. If that is negative, it
// is the lowest eigenvalue on some face of the cone, with its eigenvector in the cone.
func (in *inspection) lowestOnCone(p field.Player) (eigenpair, error) {
	first, end := in.OwnRange(p)
	block, tolerance := in.BlockOf(in.j, p), in.tolerance()
	strong, pinched := within(in.strong, first, end, tolerance)
	weak, pinchedWeakly := within(in.weak, first, end, tolerance)

	whole, err := in.lowestOn(block, end-first, strong)
	if err != nil || whole.value >= -in.floor || pinched || pinchedWeakly {
		whole.vector = nil
		return whole, err
	}
	best := eigenpair{value: math.Inf(1)}
	for subset := range 1 << min(len(weak), maxWeak) {
		pair, held := whole, slices.Clone(strong)
		for i, c := range weak[:min(len(weak), maxWeak)] {
			if subset>>i&1 == 1 {
				held = append(held, c)
			}
		}
		if subset > 0 {
			if pair, err = in.lowestOn(block, end-first, held); err != nil {
				return pair, err
			}
		}
		if pair.value < -in.floor && !admits(weak, pair.vector) {
			if floats.Scale(-1, pair.vector); !admits(weak, pair.vector) {
				continue
			}
		}
		if pair.value < best.value {
			best = pair
		}
		if subset == 0 {
			break
		}
	}
	if best.value < -in.floor {
		return best, nil
	}
	// No way down was found. The eigenvalue of the whole face stands, and proves nothing either way.
	whole.vector = nil
	return whole, nil
}

// gains reports whether p's wrong curvature overcomes, within the tolerance, what slope there is along it.
func (in *inspection) gains(p field.Player) bool {
	pair := in.lowest[p]
	return pair.vector != nil && (len(in.weak) == 0 || floats.Dot(in.Part(in.omega, p), pair.vector) <= -pair.value*in.toleranceAlong(pair.vector, in.Part(in.z, p)))
}

// sharesConstraints reports whether an active constraint ties the players together.
func (in *inspection) sharesConstraints() bool {
	active := slices.Concat(in.strong, in.weak)
	onX, _ := within(active, 0, in.NX, 0)
	onY, _ := within(active, in.NX, in.N, 0)
	return len(onX)+len(onY) > len(active)
}

// isMinimax reports whether fxx − fxy·fyy⁻¹·fyx is positive definite, given that fyy is negative definite.
// It is false where that says nothing: with two objectives, shared constraints, or weak ones on y.
func (in *inspection) isMinimax(drift float64) (bool, error) {
	onX, _ := within(in.strong, 0, in.NX, 0)
	onY, _ := within(in.strong, in.NX, in.N, 0)
	weakOnY, _ := within(in.weak, in.NX, in.N, 0)
	if !in.ZeroSum || in.NX == in.N || len(weakOnY) > 0 || in.sharesConstraints() {
		return false, nil
	}
	yFace := newFace(onY, in.N-in.NX)
	ySolver := newLinearSolver(yFace.restrict(in.BlockOf(in.j, field.Y), in.norm), in.N-in.NX, in.matrixFree)
	if err := ySolver.refresh(); err != nil {
		return false, err
	}
	move, image, solved, reply := make([]float64, in.N), make([]float64, in.N), true, 0.0
	// x moves by v, and y by its best reply.
	schur := func(dst, v []float64) error {
		clear(move)
		copy(move, v)
		if err := in.j(image, move); err != nil {
			return err
		}
		yFace.flatten(image[in.NX:])
		left, err := ySolver.solve(move[in.NX:], image[in.NX:], 1e-12)
		if err != nil {
			return err
		}
		solved, reply = solved && left <= 1e-12, max(reply, floats.Norm(move[in.NX:], 2))
		floats.Scale(-1, move[in.NX:])
		err = in.j(image, move)
		copy(dst, image)
		return err
	}
	pair, err := in.lowestOn(schur, in.NX, onX)
	doubt := drift + max(in.floor, 1e-10*in.norm)*(1+reply*reply)
	return solved && pair.value > doubt && pair.missChance <= maxMissChance, err
}
