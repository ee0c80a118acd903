package optim

import (
	"math"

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

// newLSS returns two-timescale local symplectic surgery (Mazumdar, Jordan and
// Sastry, 2019). z follows ω corrected by Jᵀv, while v tracks
// (JᵀJ + λI)⁻¹Jᵀω by descent along Jᵀ(Jv − ω) + λv.
func newLSS(m *move) rule {
	v := m.state.vector("lss.v", m.n)
	vScaler := newScaler(&m.settings, &m.state, "lss.v", m.n)
	omega, d, miss, dv := m.scratch(), m.scratch(), m.scratch(), m.scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		if err := m.jacobianT(d, v); err != nil {
			return err
		}
		lssDirection(d, omega)

		if err := m.jacobian(miss, v); err != nil {
			return err
		}
		floats.Sub(miss, omega)
		if err := m.jacobianT(dv, miss); err != nil {
			return err
		}
		floats.AddScaled(dv, lssDamping(omega), v)

		m.descend(d)
		vScaler.descend(v, dv, m.scheduled(m.settings.RateV))
		return nil
	}
}
