package optim

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// model is the game near z, with a linear ω and shifted curvature: ω + (J + S)·(w − z).
// Its solution is the default method's next point. Under constraints that is a
// variational inequality, whose solution is z only if z solves the game's own.
// Projecting the unconstrained solution would have false fixed points.
type model struct {
	*solver
	system *linearSolver
	shift  [2]float64

	// pull is ω, less the part that only presses on the boundary.
	pull []float64
	// The projection's derivative P is taken at u, where projected = Π(u).
	// A force f on the boundary puts u outside it by f/stiffness.
	u, projected []float64
	stiffness    float64

	along, image, miss, correction []float64
}

func (s *solver) newModel() *model {
	m := &model{
		solver: s, pull: s.Scratch(), u: s.Scratch(), projected: s.Scratch(),
		along: s.Scratch(), image: s.Scratch(), miss: s.Scratch(), correction: s.Scratch(),
	}
	// The derivative of Robinson's normal map: (J + S)·P + stiffness·(I − P).
	m.system = newLinearSolver(func(dst, v []float64) error {
		copy(m.along, v)
		if err := cmp.Or(m.slide(m.along), m.shifted(dst, m.along)); err != nil || m.set == nil {
			return err
		}
		floats.AddScaled(dst, m.stiffness, floats.SubTo(m.along, v, m.along))
		return nil
	}, s.N, s.matrixFree)
	return m
}

// slide turns v into P·v.
func (m *model) slide(v []float64) error {
	if m.set == nil {
		return nil
	}
	return projectionDerivative(m.set, v, m.u, m.projected)
}

// shifted writes (J + S)·v.
func (m *model) shifted(dst, v []float64) error {
	err := m.jac.j(dst, v)
	for _, p := range field.Players {
		floats.AddScaled(m.Part(dst, p), m.shift[p], m.Part(v, p))
	}
	return err
}

// press finds the face that ω presses z against, by a short projected step, and returns ‖pull‖.
func (m *model) press() (float64, error) {
	size := floats.Norm(m.omegaAtZ, 2)
	if copy(m.pull, m.omegaAtZ); m.set == nil || size == 0 {
		return size, nil
	}
	m.stiffness = size / (1e-4 * (1 + floats.Norm(m.z, 2)))
	copy(m.projected, floats.AddScaledTo(m.u, m.z, -1/m.stiffness, m.omegaAtZ))
	err := field.Project(m.set, m.projected)
	floats.Scale(m.stiffness, floats.SubTo(m.pull, m.z, m.projected))
	return floats.Norm(m.pull, 2), err
}

// blocks returns each player's curvature on the face that press found: its block
// of P·(J + Jᵀ)/2·P + stiffness·P·(I − P). The last term is the boundary's own curvature times its multiplier.
func (m *model) blocks() [2]krylov.Map {
	jac := m.jacobianAtZ()
	if m.set == nil {
		return jac.block
	}
	onFace := func(dst, v []float64) error {
		copy(m.along, v)
		if err := cmp.Or(m.slide(m.along), jac.j(dst, m.along), jac.jT(m.image, m.along)); err != nil {
			return err
		}
		for i := range dst {
			dst[i] = (dst[i]+m.image[i])/2 + m.stiffness*(v[i]-m.along[i])
		}
		return m.slide(dst)
	}
	return [2]krylov.Map{m.BlockOf(onFace, field.X), m.BlockOf(onFace, field.Y)}
}

// solve leaves the model's solution in trial, or reports that it found none. norm estimates ‖J‖.
func (m *model) solve(norm float64) (found bool, err error) {
	const tolerance = 1e-4
	if m.set == nil {
		if err := m.system.refresh(); err != nil {
			return false, err
		}
		left, err := m.system.solve(m.correction, m.omegaAtZ, tolerance)
		floats.SubTo(m.trial, m.z, m.correction)
		return left < 0.9, err
	}

	// Semismooth Newton on ω + (J + S)·(Π(u) − z) + stiffness·(u − Π(u)) = 0, from the face that z is on.
	size := 1 + floats.Norm(m.z, 2)
	// With less stiffness than J has, freeing one element would throw others onto the boundary.
	m.stiffness = norm + slices.Max(m.shift[:]) + floats.Norm(m.omegaAtZ, 2)/size
	floats.AddScaledTo(m.u, m.z, 1/m.stiffness, floats.SubTo(m.u, m.pull, m.omegaAtZ))
	for round := range 16 {
		copy(m.projected, m.u)
		if err := field.Project(m.set, m.projected); err != nil {
			return false, err
		}
		length := floats.Norm(floats.SubTo(m.image, m.projected, m.z), 2)
		if err := cmp.Or(m.shifted(m.miss, m.image), m.system.refresh()); err != nil {
			return false, err
		}
		for i, x := range m.omegaAtZ {
			m.miss[i] += x + m.stiffness*(m.u[i]-m.projected[i])
		}
		left, err := m.system.solve(m.correction, m.miss, tolerance)
		if err != nil || left >= 0.9 {
			return false, err
		}
		copy(m.trial, floats.SubTo(m.image, m.u, m.correction))
		if err := field.Project(m.set, m.trial); err != nil {
			return false, err
		}
		if round > 0 && floats.Norm(m.correction, 2) <= 1e-2*length+1e-13*size {
			return true, nil
		}
		copy(m.u, m.image)
	}
	return false, nil
}

// surprise returns how badly J predicted ω at the trial point: the step that would
// correct the miss, over the step taken. Unlike the miss itself, that doesn't
// favour the stiff directions of an ill-conditioned game (Deuflhard, 2004).
func (m *model) surprise() (float64, error) {
	if m.matrixFree {
		if err := m.revisit(); err != nil {
			return 0, err
		}
	}
	length := floats.Norm(floats.SubTo(m.image, m.trial, m.z), 2)
	if err := m.jac.j(m.miss, m.image); err != nil {
		return 0, err
	}
	for i, x := range m.omegaAtTrial {
		m.miss[i] += m.omegaAtZ[i] - x
	}
	_, err := m.system.solve(m.correction, m.miss, 0.05)
	err = cmp.Or(err, m.slide(m.correction))
	return floats.Norm(m.correction, 2) / length, err
}
