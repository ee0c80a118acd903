package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// model is the game near z, with a linear ω and shifted curvature: ω + (J + S)·(w − z). Its solution w is the
// default method's next point. Under constraints that is a variational inequality, which semismooth Newton
// solves through its normal map (Robinson, 1992). Projecting the unconstrained solution would have false fixed points.
// Here ω and J are preconditioned by the metric, so that all vectors are moves in z.
type model struct {
	*metric
	system *linear.Solver
	shift  [2]float64
	// struggles counts the solves that GMRES left unfinished.
	struggles int
	// alignment is the cosine between the last step and its pull. It is small where the coupling outweighs the curvature.
	alignment float64
	// step is w − z.
	step []float64

	// slope is ω, and pull is ω less the part that the active constraints balance.
	slope, pull []float64
	// The projection's derivative P is taken at u, where projected = Π(u).
	// A multiplier λ puts u outside the set by λ/stiffness.
	u, projected []float64
	stiffness    float64

	along, image, miss, correction []float64
}

func (m *metric) newModel() *model {
	d := &model{
		metric: m, alignment: 1, step: m.Scratch(), slope: m.Scratch(), pull: m.Scratch(), u: m.Scratch(), projected: m.Scratch(),
		along: m.Scratch(), image: m.Scratch(), miss: m.Scratch(), correction: m.Scratch(),
	}
	d.system = linear.NewSolver(m.Status, m.inUnits(d.normalMapDerivative, m.units), m.N, m.matrixFree)
	return d
}

// normalMapDerivative multiplies by (J + S)·P + stiffness·(I − P).
func (m *model) normalMapDerivative(dst, v []float64) {
	copy(m.along, v)
	m.slide(m.along)
	m.shifted(dst, m.along)
	if m.Set != nil {
		floats.AddScaled(dst, m.stiffness, floats.SubTo(m.along, v, m.along))
	}
}

// slide turns v into P·v.
func (m *model) slide(v []float64) {
	m.linearSet.Derivative(v, m.u, m.projected, m.weights)
}

// shifted writes (J + S)·v.
func (m *model) shifted(dst, v []float64) {
	m.jac.Mul(dst, v)
	m.precondition(dst)
	for _, p := range field.Players {
		floats.AddScaled(m.Part(dst, p), m.shift[p], m.Part(v, p))
	}
}

// findActiveSet takes a short projected step, which shows the constraints that ω presses z against. It returns the length of pull.
func (m *model) findActiveSet() float64 {
	copy(m.slope, m.omegaAtZ)
	m.precondition(m.slope)
	size := m.length(m.slope)
	if copy(m.pull, m.slope); m.Set == nil || size == 0 {
		return size
	}
	m.stiffness = size / (1e-4 * m.size())
	copy(m.projected, floats.AddScaledTo(m.u, m.z, -1/m.stiffness, m.slope))
	m.linearSet.Nearest(m.projected, m.weights)
	for i, x := range m.projected {
		// Where nothing pushes back, the step may be too short to show beside a large z.
		if x != m.u[i] {
			m.pull[i] = m.stiffness * (m.z[i] - x)
		}
	}
	return m.length(m.pull)
}

// boundaryCurvature multiplies by stiffness·P·(I − P), which is the active constraints' curvature times their
// multipliers. Like the game's own J, it gives a gradient.
func (m *model) boundaryCurvature(dst, v []float64) {
	copy(m.along, v)
	m.slide(m.along)
	m.slide(floats.SubTo(dst, v, m.along))
	for i, s := range m.scale {
		dst[i] *= m.stiffness / (s * s)
	}
}

// blocks returns each player's scaled curvature on the active set: its block of P·(J + Jᵀ)/2·P + stiffness·P·(I − P).
func (m *model) blocks() [2]krylov.Map {
	jac := m.jacobianAtZ()
	// A player's own block of J is symmetric already, but a shared set mixes the blocks.
	shared := slices.ContainsFunc(m.Set, func(f convex.Placed) bool { return f.First < m.NX && m.NX < f.End })
	onActiveSet := m.inUnits(func(dst, v []float64) {
		copy(m.along, v)
		m.slide(m.along)
		jac.Mul(dst, m.along)
		if shared {
			jac.MulT(m.image, m.along)
			floats.Scale(0.5, floats.AddTo(dst, dst, m.image))
		}
		if m.precondition(dst); m.Set != nil {
			floats.AddScaled(dst, m.stiffness, floats.SubTo(m.along, v, m.along))
		}
		m.slide(dst)
	}, m.scale)
	return [2]krylov.Map{m.BlockOf(onActiveSet, field.X), m.BlockOf(onActiveSet, field.Y)}
}

// correct solves the system for miss, which it overwrites, and returns the relative residual.
// A patient solve may take longer, and counts as a struggle if it still falls short.
func (m *model) correct(tolerance float64, patient bool) float64 {
	floats.Div(m.miss, m.units)
	if m.system.MaxProducts = linear.MaxProducts; !patient && m.Set != nil {
		m.system.MaxProducts /= 4
	}
	left := m.system.Solve(m.correction, m.miss, tolerance)
	if patient && m.matrixFree && left > tolerance {
		m.struggles++
	}
	floats.Mul(m.correction, m.units)
	return left
}

// solve leaves the model's solution in trial, or reports that it found none. norm estimates ‖J‖.
func (m *model) solve(norm float64) (found bool) {
	tolerance := 1e-4
	if m.entropic != nil {
		// The better conditioned the system is, the rougher a solve may be.
		tolerance = min(max(m.alignment/8, tolerance), 0.02)
	}
	if m.Set == nil {
		m.system.Refresh()
		copy(m.miss, m.slope)
		left := m.correct(tolerance, true)
		floats.AddTo(m.trial, m.z, floats.ScaleTo(m.step, -1, m.correction))
		return left < 0.9
	}

	// Semismooth Newton on ω + (J + S)·(Π(u) − z) + stiffness·(u − Π(u)) = 0, from z's active set.
	// With less stiffness than J has, freeing one element would throw others onto the boundary.
	size, first, corrections := m.size(), 0.0, []float64{}
	m.stiffness = norm + slices.Max(m.shift[:]) + m.length(m.slope)/size
	floats.AddScaledTo(m.u, m.z, 1/m.stiffness, floats.SubTo(m.u, m.pull, m.slope))
	for iteration := range 16 {
		copy(m.projected, m.u)
		m.linearSet.Nearest(m.projected, m.weights)
		length := m.length(floats.SubTo(m.step, m.projected, m.z))
		m.shifted(m.miss, m.step)
		for i, x := range m.slope {
			m.miss[i] += x + m.stiffness*(m.u[i]-m.projected[i])
		}
		if miss := krylov.Norm(floats.DivTo(m.image, m.miss, m.units)); iteration == 0 {
			first = miss
		} else if m.matrixFree && miss <= 2*tolerance*first {
			return m.finish()
		}
		m.system.Refresh()
		// On a later active set the model may have wrong curvature, and then no effort would help.
		left := m.correct(tolerance, iteration == 0)
		if left >= 0.9 || iteration > 0 && left > 0.05 {
			return false
		}
		corrections = append(corrections, m.length(m.correction))
		if floats.Sub(m.u, m.correction); iteration > 0 && corrections[iteration] <= 1e-2*length+1e-13*size {
			return m.finish()
		}
		if m.matrixFree && iteration > 2 && corrections[iteration] > 0.8*corrections[iteration-2] {
			break
		}
	}
	return false
}

// finish sets the step and the trial point from u.
func (m *model) finish() bool {
	copy(m.trial, m.u)
	m.linearSet.Nearest(m.trial, m.weights)
	m.retract(floats.SubTo(m.step, m.trial, m.z))
	return true
}

// surprise returns how badly J predicted ω at the trial point: the step that would
// correct the miss, over the step taken. Unlike the miss itself, that doesn't
// favour the stiff directions of an ill-conditioned game (Deuflhard, 2004).
func (m *model) surprise() float64 {
	if m.matrixFree {
		m.revisit()
	}
	m.jac.Mul(m.miss, m.step)
	for i, x := range m.omegaAtTrial {
		m.miss[i] += m.omegaAtZ[i] - x
	}
	m.precondition(m.miss)
	if m.entropic != nil {
		// A proximal step of a monotone game makes progress while its miss is small beside the part of J + S that
		// resists it (Solodov and Svaiter, 1999). That takes no solve.
		m.slide(m.miss)
		resistance := math.Abs(m.dot(m.pull, m.step)) / m.length(m.step)
		m.alignment = resistance / m.length(m.pull)
		return m.length(m.miss) / resistance / 4
	}
	m.correct(0.05, false)
	m.slide(m.correction)
	return m.length(m.correction) / m.length(m.step)
}
