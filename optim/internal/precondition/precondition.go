// Package precondition turns a rule's directions into steps. A preconditioner multiplies them by a
// positive definite P = R·Rᵀ, and is made of up to three pieces:
//
//	momentum     the running mean of the directions takes the place of the latest
//	meanSquare   each coordinate is divided by its root mean square
//	eigenbasis   the coordinates are those in which a layer's directions are least correlated
//
// RMSProp is the second piece, Adam (Kingma and Ba, 2015) the first two, and SOAP (Vyas et al., 2024) all three.
// Package optim calls a preconditioner a scaler.
package precondition

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// Kind says which pieces a preconditioner has.
type Kind struct {
	Name                             string
	Momentum, MeanSquare, Eigenbasis bool
	// UsesMomentumByDefault is false if the momentum must be asked for.
	UsesMomentumByDefault bool
}

// Kinds lists the preconditioners.
func Kinds() []Kind {
	return []Kind{
		{Name: "constant"},
		{Name: "rmsprop", MeanSquare: true},
		{Name: "adam", MeanSquare: true, Momentum: true, UsesMomentumByDefault: true},
		{Name: "soap", MeanSquare: true, Momentum: true, Eigenbasis: true},
	}
}

// Spec is a Kind with its constants.
type Spec struct {
	Kind
	// Beta1 is the memory of the momentum, and Beta2 that of the mean square.
	Beta1, Beta2 float64
	// Precision is the relative error of the directions.
	Precision float64
}

// Preconditioner serves one vector of float64, such as a player's weights.
type Preconditioner struct {
	// Root multiplies by R.
	Root
	// Whitened is Rᵀ times the latest direction, or times the momentum.
	Whitened []float64

	// whiten updates R with a direction, and writes Rᵀ times it.
	whiten func(whitened, d []float64)
	// momentum is nil if the Kind lacks it, and meanSquare unless p is plain RMSProp or Adam.
	momentum   *momentum
	meanSquare *meanSquare
	// count holds the number of directions so far.
	count, work []float64
	kernels     *simd.Kernels[float64]
}

// New returns a preconditioner for n elements, which keeps its memory in st under the given name.
// Only a Kind with an eigenbasis reads the layers.
func New(s Spec, st *state.State, name string, n int, layers []Layer) *Preconditioner {
	p := &Preconditioner{Whitened: make([]float64, n), work: make([]float64, n), kernels: simd.Best64()}
	switch {
	// float32 is twice as fast, and will do if the game's derivatives are no more exact.
	case s.Eigenbasis && s.Precision >= field.SinglePrecision:
		p.Root, p.whiten = wholeSteps(simd.Best32(), s, st, name, n, layers)
	case s.Eigenbasis:
		p.Root, p.whiten = wholeSteps(simd.Best64(), s, st, name, n, layers)
	case s.MeanSquare:
		diagonal := make(diagonalRoot, n)
		p.meanSquare, p.count = &meanSquare{s.Beta2, st.Vector(name+".square", n)}, st.Vector(name+".count", 1)
		p.Root, p.whiten = diagonal, func(whitened, d []float64) {
			p.count[0]++
			p.meanSquare.update(diagonal, d, p.count[0])
			diagonal.TimesT(whitened, d)
		}
	default:
		p.Root, p.whiten = diagonalRoot(slices.Repeat([]float64{1}, n)), func(whitened, d []float64) { copy(whitened, d) }
	}
	if s.HasMomentum() {
		p.momentum, p.count = &momentum{s.Beta1, st.Vector(name+".mean", n)}, st.Values(name+".count")
	}
	return p
}

// HasMomentum reports whether the running mean of the directions takes the place of the latest.
func (s Spec) HasMomentum() bool { return s.Momentum && (s.UsesMomentumByDefault || s.Beta1 > 0) }

// Observe updates R and Whitened with a new direction.
func (p *Preconditioner) Observe(d []float64) {
	p.whiten(p.Whitened, d)
	if p.momentum != nil {
		p.TimesT(p.Whitened, p.momentum.update(d))
		p.kernels.Scale(p.Whitened, p.Whitened, unbias(p.momentum.memory, p.count[0]), false)
	}
}

// unbias corrects a running mean for having started at zero, as Adam does.
func unbias(memory, count float64) float64 { return 1 / (1 - math.Pow(memory, count)) }

type momentum struct {
	memory float64
	values []float64
}

func (m *momentum) update(d []float64) (mean []float64) {
	simd.Combine(m.values, m.memory, m.values, 1-m.memory, d)
	return m.values
}

// epsilon keeps a coordinate whose direction is always zero from dividing by it.
const epsilon = 1e-8

type meanSquare struct {
	memory float64
	values []float64
}

// update takes in direction number count, and writes (root mean square + ε)^-½ to diagonal.
func (m *meanSquare) update(diagonal, d []float64, count float64) {
	simd.Best64().Mul(diagonal, d, d, false)
	simd.Combine(m.values, m.memory, m.values, 1-m.memory, diagonal)
	simd.InverseFourthRoots(diagonal, m.values, unbias(m.memory, count), epsilon)
}
