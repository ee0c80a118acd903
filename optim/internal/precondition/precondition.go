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
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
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
		SOAP(),
	}
}

// SOAP has all three pieces.
func SOAP() Kind { return Kind{Name: "soap", MeanSquare: true, Momentum: true, Eigenbasis: true} }

// Spec is a Kind with its constants.
type Spec struct {
	Kind
	// Beta1 is the memory of the momentum, and Beta2 that of the mean square.
	Beta1, Beta2 float64
	// Precision is the relative error of the directions.
	Precision float64
	// ScaleFree makes ε a share of the directions' size, so that their scale has no effect on the steps.
	ScaleFree bool
	// Faintest is the share of a layer's usual size below which an axis of its eigenbasis is taken for noise (1e-3).
	Faintest float64
}

// Preconditioner serves one vector, such as a player's weights.
type Preconditioner struct {
	// Root multiplies by R.
	Root
	// Whitened is Rᵀ times the latest direction, or times the momentum.
	Whitened []float64

	// A piece that the Kind lacks is nil.
	momentum   *momentum
	meanSquare *meanSquare
	bases      []*eigenbasis
	// count holds the number of directions so far.
	count []float64
	// diagonal is R in the eigenbasis.
	diagonal, work []float64
	kernels        *simd.Kernels[float64]
}

// New returns a preconditioner for n elements, which keeps its memory in st under the given name.
// Only a Kind with an eigenbasis reads the layers.
func New(s Spec, st *state.State, name string, n int, layers []Layer) *Preconditioner {
	p := &Preconditioner{Whitened: make([]float64, n), diagonal: slices.Repeat([]float64{1}, n), work: make([]float64, n), kernels: simd.Best64()}
	if s.MeanSquare {
		p.meanSquare = &meanSquare{memory: s.Beta2, faintest: cmp.Or(s.Faintest, 1e-3), values: st.Vector(name+".square", n)}
		p.count = st.Vector(name+".count", 1)
	}
	if s.ScaleFree {
		p.meanSquare.peak = st.Vector(name+".peak", 1)
	}
	if s.Momentum && (s.UsesMomentumByDefault || s.Beta1 > 0) {
		p.momentum = &momentum{s.Beta1, st.Vector(name+".mean", n)}
	}
	if s.Eigenbasis {
		for i, l := range layers {
			p.bases = append(p.bases, newEigenbasis(tile{l, true, true}, st, fmt.Sprintf("%s.layer%d", name, i)))
		}
	}
	p.Root = newRoot(n, p.bases, s.Precision)
	p.Magnify(1)
	st.OnRevert(p.reload)
	return p
}

// Observe updates R and Whitened with a new direction.
func (p *Preconditioner) Observe(d []float64) {
	if p.meanSquare == nil {
		copy(p.Whitened, d)
		p.Magnify(1)
		return
	}
	p.count[0]++
	count := p.count[0]
	if updateBases(p.bases, int(count), d, p.meanSquare.values) {
		p.reload()
	}
	p.toBasis(p.Whitened, d)
	p.kernels.Mul(p.work, p.Whitened, p.Whitened, false)
	p.meanSquare.update(p.diagonal, p.work, count, p.bases)
	p.Magnify(1)
	if p.momentum != nil {
		p.toBasis(p.Whitened, p.momentum.update(d))
		p.kernels.Scale(p.Whitened, p.Whitened, unbias(p.momentum.memory, count), false)
	}
	p.kernels.Mul(p.Whitened, p.Whitened, p.diagonal, false)
}

// Magnify makes Root multiply by factor·R, until the next direction.
func (p *Preconditioner) Magnify(factor float64) { p.setDiagonal(p.diagonal, factor) }

// Over writes R⁻¹·v, whatever Magnify was given. dst may be v.
func (p *Preconditioner) Over(dst, v []float64) {
	p.toBasis(dst, v)
	floats.Div(dst, p.diagonal)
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
	memory, faintest float64
	values           []float64
	// peak is nil, or holds the largest root mean square so far of all coordinates together. ε is then a share of it.
	peak []float64
}

// update takes in a direction's squares, and writes (root mean square + ε)^-½ to diagonal.
func (m *meanSquare) update(diagonal, squares []float64, count float64, bases []*eigenbasis) {
	simd.Combine(m.values, m.memory, m.values, 1-m.memory, squares)
	factor, floor, at := unbias(m.memory, count), epsilon, 0
	usual := func(values []float64) float64 { return math.Sqrt(factor * floats.Sum(values) / float64(len(values))) }
	if m.peak != nil && len(m.values) > 0 {
		m.peak[0] = max(m.peak[0], usual(m.values))
		floor *= 10 * m.peak[0]
	}
	if floor == 0 {
		// Every direction so far was zero, so there is no scale to step by.
		clear(diagonal)
		return
	}
	if bases == nil {
		simd.InverseFourthRoots(diagonal, m.values, factor, floor)
	}
	for _, b := range bases {
		values := m.values[at:][:b.size()]
		simd.InverseFourthRoots(diagonal[at:][:len(values)], values, factor, floor+m.faintest*usual(values))
		at += b.size()
	}
}
