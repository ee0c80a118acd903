package optim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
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
func lssDirections(f *field.Field, d, dv, omega, v, work []float64) error {
	if err := f.JacobianT(d, v); err != nil {
		return err
	}
	lssDirection(d, omega)
	if err := f.Jacobian(work, v); err != nil {
		return err
	}
	err := f.JacobianT(dv, floats.SubTo(work, work, omega))
	floats.AddScaled(dv, lssDamping(omega), v)
	return err
}

// newLSS returns two-timescale local symplectic surgery (Mazumdar, Jordan and Sastry, 2019).
func newLSS(m *move) rule {
	v := m.state.vector("lss.v", m.N)
	vScaler := newScaler(&m.settings, &m.state, m.Precision, "lss.v", m.N, slices.Concat(m.layers[:]...)...)
	omega, d, dv, work := m.Scratch(), m.Scratch(), m.Scratch(), m.Scratch()
	return func() error {
		if err := m.sample(omega, 0); err != nil {
			return err
		}
		if err := lssDirections(m.Field, d, dv, omega, v, work); err != nil {
			return err
		}
		vScaler.descend(v, dv, m.settings.RateV*m.settings.Schedule.at(m.report.Step, field.X))
		return m.descend(d, field.X, field.Y)
	}
}
