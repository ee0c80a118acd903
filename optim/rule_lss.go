package optim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// lssXi is both ξ₁ and ξ₂ of local symplectic surgery.
const lssXi = 1e-4

// lssDamping is LSS's λ. Gupta et al. print its exponent without the minus, which makes it negative and unbounded.
func lssDamping(omega []float64) float64 { return -lssXi * math.Expm1(-floats.Dot(omega, omega)) }

// lssDirection turns the correction d into ω + exp(−ξ₂‖d‖²)·d.
func lssDirection(d, omega []float64) {
	floats.AddScaledTo(d, omega, math.Exp(-lssXi*floats.Dot(d, d)), d)
}

// lssDirections writes the directions of two-timescale LSS. z follows ω corrected by
// Jᵀv, while v tracks (JᵀJ + λI)⁻¹Jᵀω by descent along Jᵀ(Jv − ω) + λv.
func (f *field) lssDirections(d, dv, omega, v, work []float64) error {
	if err := f.jacobianT(d, v); err != nil {
		return err
	}
	lssDirection(d, omega)
	if err := f.jacobian(work, v); err != nil {
		return err
	}
	err := f.jacobianT(dv, floats.SubTo(work, work, omega))
	floats.AddScaled(dv, lssDamping(omega), v)
	return err
}

// newLSS returns two-timescale local symplectic surgery (Mazumdar, Jordan and Sastry, 2019).
func newLSS(m *move) rule {
	v := m.state.vector("lss.v", m.n)
	vScaler := newScaler(&m.settings, &m.state, m.precision, "lss.v", m.n, slices.Concat(m.layers[:]...)...)
	omega, d, dv, work := m.scratch(), m.scratch(), m.scratch(), m.scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		if err := m.lssDirections(d, dv, omega, v, work); err != nil {
			return err
		}
		vScaler.descend(v, dv, m.settings.RateV*m.settings.Schedule.at(m.report.Step, playerX))
		return m.descend(d, playerX, playerY)
	}
}
