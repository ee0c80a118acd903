package precondition

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// SOAP is RMSProp in the eigenbasis of each layer, without momentum, and free of the scale of its directions. It computes
// in T, and takes one stretch of a vector through all of a product while that is in the cache. A step is
//
//	Observe(g)   Whiten(dst)   any number of Times and TimesT   Finish()
//
// and until Finish, the state can roll it back at little cost. It leaves out the pieces that its Kind lacks.
type SOAP[T simd.Float] struct {
	*rotatedRoot[T]
	// Parts has the stretches of the vector that have a rate of their own.
	Parts []Part
	spec  Spec
	// count holds the number of directions so far, and peak their largest root mean square. sums has the running mean of each part's ‖g‖².
	count, peak, sums []float64
	// squares has the mean squares in the eigenbasis, over the square of the peak. kept is the share of them that this step keeps.
	squares []T
	kept    float64
	// observed is g. Whiten leaves it in the eigenbasis and over the peak.
	observed []T
	wide     []float64
}

// Part is a layer, or a tile of a large one.
type Part struct {
	From, To int
	// Width is the layer's fan-in, or 0 if it is no part of a net.
	Width float64
	// Rate multiplies this part of P, from the next Whiten on. It starts at 1.
	Rate float64
}

// NewSOAP returns a SOAP for n elements, which keeps its memory in st under the given name. Without layers it rotates nothing.
func NewSOAP[T simd.Float](k *simd.Kernels[T], s Spec, st *state.State, name string, n int, layers []Layer) *SOAP[T] {
	return newSOAP(k, s, st, name, state.Final[T](st, name+".square", n), layers)
}

func newSOAP[T simd.Float](k *simd.Kernels[T], s Spec, st *state.State, name string, squares []T, layers []Layer) *SOAP[T] {
	p := &SOAP[T]{spec: s, squares: squares}
	if layers == nil && len(squares) > 0 {
		layers, s.Eigenbasis = []Layer{{rows: 1, cols: len(squares), lone: true}}, false
	}
	var bases []*eigenbasis
	longest, at := 0, 0
	for _, l := range layers {
		for _, t := range l.tiles(s.Eigenbasis, len(squares)) {
			b := newEigenbasis(t, st, fmt.Sprintf("%s.tile%d", name, len(bases)))
			bases, p.Parts = append(bases, b), append(p.Parts, Part{From: at, To: at + b.size(), Width: l.width(), Rate: 1})
			longest, at = max(longest, len(b.work)), at+b.size()
		}
	}
	p.wide = make([]float64, longest)
	p.count, p.peak, p.sums = st.Vector(name+".count", 1), st.Vector(name+".peak", 1), st.Vector(name+".sums", len(bases))
	p.rotatedRoot = newRotatedRoot(len(squares), bases, k)
	st.OnRevert(p.reload)
	return p
}

// Peak returns the largest root mean square so far of the directions, over all their elements.
func (p *SOAP[T]) Peak() float64 { return p.peak[0] }

// unit is what the directions are divided by. Its inverse must fit in float32.
func (p *SOAP[T]) unit() float64 { return max(p.peak[0], 1e-30) }

// Observe takes the direction g, which it keeps and overwrites. If g isn't finite, nor is Peak.
func (p *SOAP[T]) Observe(g []T) {
	p.count[0]++
	p.observed = g
	due := observationIsDue(int(p.count[0]))
	for i, b := range p.bases {
		own := g[p.Parts[i].From:p.Parts[i].To]
		p.sums[i] = p.spec.Beta2*p.sums[i] + (1-p.spec.Beta2)*p.kernels.SumOfSquares(own)
		if b.rotates() && due {
			p.kernels.Store(p.wide[:len(own)], own)
			b.observe(p.wide[:len(own)])
		}
	}
	before := p.unit()
	p.peak[0] = max(p.peak[0], p.rootMean(floats.Sum(p.sums), max(1, len(p.squares))))
	p.kept = p.spec.Beta2 * (before / p.unit()) * (before / p.unit())
}

func (p *SOAP[T]) rootMean(sum float64, n int) float64 {
	return math.Sqrt(unbias(p.spec.Beta2, p.count[0]) * sum / float64(n))
}

// Whiten makes R, and writes Rᵀ·g to dst, which is not g.
func (p *SOAP[T]) Whiten(dst []T) {
	k := p.kernels
	for i := range p.segments {
		s := &p.segments[i]
		k.Scale(s.vector, p.observed[s.at:], T(1/p.unit()), false)
		s.inwards.apply()
		// A block stays in the first cache.
		const block = 2048
		for from := 0; from < len(s.vector); from += block {
			to := min(from+block, len(s.vector))
			vector, observed, diagonal := s.vector[from:to], p.observed[s.at+from:s.at+to], p.diagonal[s.at+from:s.at+to]
			copy(observed, vector)
			k.MeanSquare(diagonal, p.squares[s.at+from:], observed, T(p.kept), T(1-p.spec.Beta2))
			for _, piece := range s.pieces {
				if first, end := max(piece.from, from)-from, min(piece.to, to)-from; first < end {
					p.invert(diagonal[first:end], vector[first:end], piece.layer)
				}
			}
			k.Mul(vector, observed, diagonal, false)
			k.Scale(dst[s.at+from:s.at+to], vector, T(p.unit()), false)
		}
	}
}

// faintest is the share of a layer's usual size below which an axis of its eigenbasis is taken for noise.
const faintest = 1e-3

// invert turns mean squares of part i into R's diagonal, which is √(rate/(root mean square + floor)).
func (p *SOAP[T]) invert(squares, work []T, i int) {
	k, part := p.kernels, p.Parts[i]
	switch {
	case !p.spec.MeanSquare:
		for j := range squares {
			squares[j] = T(math.Sqrt(part.Rate))
		}
	case p.peak[0] == 0:
		// Every direction so far was zero, so there is no scale to step by.
		clear(squares)
	default:
		floor := 10 * epsilon
		// The elements of a lone array may have any scales.
		if part.Width > 0 {
			floor += faintest * p.rootMean(p.sums[i], part.To-part.From) / p.unit()
		}
		k.InverseRoot(squares, squares, T(unbias(p.spec.Beta2, p.count[0])), T(floor))
		k.InverseRoot(work, squares, 1, 0)
		k.Mul(work, work, squares, false)
		k.Scale(squares, work, T(math.Sqrt(part.Rate/p.unit())), false)
	}
}

// Times writes R·u to dst, which may be u.
func (p *SOAP[T]) Times(dst, u []T) {
	for i := range p.segments {
		s := &p.segments[i]
		p.kernels.Mul(s.vector, u[s.at:], p.diagonal[s.at:], false)
		s.outwards.apply()
		copy(dst[s.at:], s.vector)
	}
}

// TimesT writes Rᵀ·v to dst, which may be v.
func (p *SOAP[T]) TimesT(dst, v []T) {
	for i := range p.segments {
		s := &p.segments[i]
		copy(s.vector, v[s.at:])
		s.inwards.apply()
		p.kernels.Mul(dst[s.at:][:len(s.vector)], s.vector, p.diagonal[s.at:], false)
	}
}

// Root returns R for vectors of float64. It is that of the latest Whiten, until Finish.
func (p *SOAP[T]) Root() Root { return p.rotatedRoot }

// Finish updates the mean squares, and now and then the axes. It can't fail, or be rolled back.
func (p *SOAP[T]) Finish() {
	p.keepSquares()
	p.refit()
}

func (p *SOAP[T]) keepSquares() {
	p.kernels.MeanSquare(p.squares, p.squares, p.observed, T(p.kept), T(1-p.spec.Beta2))
}

func (p *SOAP[T]) refit() {
	if !refitIsDue(int(p.count[0])) {
		return
	}
	for i, b := range p.bases {
		if own, wide := p.squares[p.Parts[i].From:p.Parts[i].To], p.wide[:len(b.work)]; b.rotates() {
			p.kernels.Store(wide, own)
			b.refit(wide)
			p.kernels.Load(own, wide)
		}
	}
	p.reload()
}

// wholeSteps makes a SOAP the core of a Preconditioner, whose rule may observe several directions and then fail.
func wholeSteps[T simd.Float](k *simd.Kernels[T], s Spec, st *state.State, name string, n int, layers []Layer) (Root, func(whitened, d []float64)) {
	p, direction, result := newSOAP(k, s, st, name, state.Of[T](st, name+".square", n), layers), simd.Make[T](n), simd.Make[T](n)
	return p.Root(), func(whitened, d []float64) {
		k.Load(direction, d)
		p.Observe(direction)
		// R must last until the next direction, so the axes change first.
		p.refit()
		p.Whiten(result)
		p.keepSquares()
		k.Store(whitened, result)
	}
}
