package rules

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// lss is two-timescale local symplectic surgery (Mazumdar, Jordan and Sastry, 2019).
// z follows ω corrected by Jᵀv, while v tracks (JᵀJ + λI)⁻¹Jᵀω by descent along Jᵀ(Jv − ω) + λv.
func lss() Descriptor {
	return Descriptor{Name: "lss", Scaler: "rmsprop", New: newLSS}
}

func newLSS(e *Env) Rule {
	f, rateV := e.field, e.constants.Float("RateV", e.rates[field.X]/20)
	v := e.state.Vector("lss.v", f.N)
	forV := precondition.New(e.spec, e.state, "lss.v", f.N, slices.Concat(e.layers[:]...))
	d, dv, work := f.Scratch(), f.Scratch(), f.Scratch()
	return func(z, omega []float64) {
		LSSDirections(f, d, dv, omega, v, work)
		forV.Descend(v, dv, rateV*e.schedule[field.X])
		e.descend(z, d, field.X, field.Y)
	}
}

// lssXi is both ξ₁ and ξ₂ of the paper.
const lssXi = 1e-4

// LSSDamping is LSS's λ. Gupta et al. print its exponent without the minus, which makes it negative and unbounded.
func LSSDamping(omega []float64) float64 { return -lssXi * math.Expm1(-floats.Dot(omega, omega)) }

// LSSDirection turns the correction d into ω + exp(−ξ₂‖d‖²)·d.
func LSSDirection(d, omega []float64) {
	floats.AddScaledTo(d, omega, math.Exp(-lssXi*floats.Dot(d, d)), d)
}

// LSSDirections writes the directions of z and v to d and dv.
func LSSDirections(f *field.Field, d, dv, omega, v, work []float64) {
	f.JacobianT(d, v)
	LSSDirection(d, omega)
	f.Jacobian(work, v)
	f.JacobianT(dv, floats.SubTo(work, work, omega))
	floats.AddScaled(dv, LSSDamping(omega), v)
}
