package precondition

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// Streamed is SOAP without momentum, for a step that takes P·g and then P·(g + h). It computes in T, and takes
// one stretch of the vectors through all of a phase while that is in the cache. A step is
//
//	Observe(g)   Times(dst, …)   TimesSum(h)   Finish()
//
// and until Finish, the state can roll it back at little cost. P is free of the scale of g, and each
// layer's part is divided by the root of its width, as the usual initialisations divide its weights.
type Streamed[T simd.Float] struct {
	*rotatedRoot[T]
	memory float64
	// gains has each tile's factor in P. faintest is as in Spec.
	gains    []float64
	faintest float64
	// count and peak are as in Preconditioner, and sums has the running mean of each tile's ‖g‖².
	count, peak, sums []float64
	// squares has the mean squares in the eigenbasis, over the square of the peak. kept is the share of them that this step keeps.
	squares []T
	kept    float64
	// observed is g. Times leaves it in the eigenbasis and over the peak.
	observed []T
	// scales is P's diagonal in the eigenbasis, times the peak. TimesSum overwrites it with its result.
	scales []T
	wide   []float64
}

// NewStreamed is New for a Streamed, whose mean squares have the given memory. With no layers it is RMSProp.
func NewStreamed[T simd.Float](k *simd.Kernels[T], memory float64, st *state.State, name string, n int, layers []Layer) *Streamed[T] {
	p := &Streamed[T]{memory: memory, faintest: 1e-3, squares: state.Final[T](st, name+".square", n), scales: simd.Make[T](n)}
	var bases []*eigenbasis
	longest := 0
	for _, l := range layers {
		for _, t := range l.tiles() {
			b := newEigenbasis(t, st, fmt.Sprintf("%s.tile%d", name, len(bases)))
			bases, p.gains, longest = append(bases, b), append(p.gains, 1/math.Sqrt(l.width())), max(longest, len(b.work))
		}
	}
	p.wide = make([]float64, longest)
	if layers == nil && n > 0 {
		// The variables are taken for one square layer, but may have any scales.
		bases, p.gains, p.faintest = []*eigenbasis{{Layer: Layer{rows: 1, cols: n}}}, []float64{math.Pow(float64(n), -0.25)}, 0
	}
	p.count, p.peak, p.sums = st.Vector(name+".count", 1), st.Vector(name+".peak", 1), st.Vector(name+".sums", len(bases))
	p.rotatedRoot = newRotatedRoot(n, bases, k)
	st.OnRevert(p.reload)
	return p
}

// Peak returns the largest root mean square so far of the directions, over all their elements.
func (p *Streamed[T]) Peak() float64 { return p.peak[0] }

// UsualLength returns the length of a vector of weights whose deviation is 1/√width in each layer.
func (p *Streamed[T]) UsualLength() float64 {
	square := 0.0
	for i, b := range p.bases {
		square += float64(b.size()) * p.gains[i] * p.gains[i]
	}
	return math.Sqrt(square)
}

// unit is what the directions are divided by. Its inverse must fit in float32.
func (p *Streamed[T]) unit() float64 { return max(p.peak[0], 1e-30) }

// Observe takes the direction g, which it keeps and overwrites. If g isn't finite, nor is Peak.
func (p *Streamed[T]) Observe(g []T) {
	p.count[0]++
	p.observed = g
	// More directions give no better axes.
	due := p.count[0] <= 32 || int(p.count[0])%8 == 0
	for i, b := range p.bases {
		own := g[:b.size()]
		p.sums[i] = p.memory*p.sums[i] + (1-p.memory)*p.kernels.SumOfSquares(own)
		if b.rotates() && due {
			p.kernels.Store(p.wide[:len(own)], own)
			b.observe(p.wide[:len(own)])
		}
		g = g[len(own):]
	}
	before := p.unit()
	p.peak[0] = max(p.peak[0], p.rootMean(floats.Sum(p.sums), max(1, len(p.squares))))
	p.kept = p.memory * (before / p.unit()) * (before / p.unit())
}

func (p *Streamed[T]) rootMean(sum float64, n int) float64 {
	return math.Sqrt(unbias(p.memory, p.count[0]) * sum / float64(n))
}

// turn puts factor·v into the segment's vector, in the eigenbasis. It returns the segment's stretch of v.
func (p *Streamed[T]) turn(s *segment[T], v []T, factor float64) []T {
	v = v[s.at:][:len(s.vector)]
	p.kernels.Scale(s.vector, v, T(factor), false)
	s.inwards.apply()
	return v
}

// Times writes factor·P·g to dst, and returns ⟨g, P·g⟩.
func (p *Streamed[T]) Times(dst []T, factor float64) (size float64) {
	k, unbiased := p.kernels, unbias(p.memory, p.count[0])
	for i := range p.segments {
		s := &p.segments[i]
		copy(p.turn(s, p.observed, 1/p.unit()), s.vector)
		scales := p.scales[s.at:][:len(s.vector)]
		k.MeanSquare(scales, p.squares[s.at:], s.vector, T(p.kept), T(1-p.memory))
		for _, part := range s.pieces {
			gain, floor := p.gains[part.layer], 10*epsilon+p.faintest*p.rootMean(p.sums[part.layer], p.bases[part.layer].size())/p.unit()
			k.InverseRoot(scales[part.from:part.to], scales[part.from:], T(unbiased/(gain*gain)), T(floor/gain))
		}
		if p.peak[0] == 0 {
			// Every direction so far was zero, so there is no scale to step by.
			clear(scales)
		}
		k.Mul(s.vector, s.vector, scales, false)
		size += k.Dot(s.vector, p.observed[s.at:])
		s.outwards.apply()
		k.Scale(dst[s.at:][:len(scales)], s.vector, T(factor), false)
	}
	return size * p.unit()
}

// Size returns ⟨v, P·v⟩, between Times and TimesSum. It overwrites v.
func (p *Streamed[T]) Size(v []T) (size float64) {
	for i := range p.segments {
		s := &p.segments[i]
		own := p.turn(s, v, 1/p.unit())
		p.kernels.Mul(own, s.vector, p.scales[s.at:], false)
		size += p.kernels.Dot(own, s.vector)
	}
	return size * p.unit()
}

// Root returns R for the P of this step, between Times and TimesSum. It is valid until Finish.
func (p *Streamed[T]) Root() Root {
	factor := 1 / math.Sqrt(p.unit())
	for i, x := range p.scales {
		p.diagonal[i] = T(factor * math.Sqrt(float64(x)))
	}
	return p.rotatedRoot
}

// TimesSum returns P·(g + h), which is valid until the next Times, and ⟨g + h, P·(g + h)⟩.
func (p *Streamed[T]) TimesSum(h []T) (product []T, size float64) {
	for i := range p.segments {
		s := &p.segments[i]
		p.turn(s, h, 1/p.unit())
		p.kernels.Scale(s.vector, p.observed[s.at:], 1, true)
		own := p.scales[s.at:][:len(s.vector)]
		p.kernels.Mul(own, s.vector, own, false)
		for _, part := range s.pieces {
			p.limit(own[part.from:part.to], p.gains[part.layer])
		}
		size += p.kernels.Dot(own, s.vector)
		if s.outwards != nil {
			copy(s.vector, own)
			s.outwards.apply()
			copy(own, s.vector)
		}
	}
	return p.scales, size * p.unit()
}

// limit shortens a tile's product to what an observed direction could give. h alone may be far
// longer, in a layer that has had almost no gradient yet, as behind an output layer of zeros.
func (p *Streamed[T]) limit(product []T, gain float64) {
	most := gain * gain * float64(len(product)) / (1 - p.memory)
	if square := p.kernels.SumOfSquares(product); square > most {
		p.kernels.Scale(product, product, T(math.Sqrt(most/square)), false)
	}
}

// Finish updates the mean squares, and now and then the axes. It can't fail, or be rolled back.
func (p *Streamed[T]) Finish() {
	p.kernels.MeanSquare(p.squares, p.squares, p.observed, T(p.kept), T(1-p.memory))
	if !refitIsDue(int(p.count[0])) {
		return
	}
	squares := p.squares
	for _, b := range p.bases {
		if own, wide := squares[:b.size()], p.wide[:len(b.work)]; b.rotates() {
			p.kernels.Store(wide, own)
			b.refit(wide, (*side).iterate)
			p.kernels.Load(own, wide)
		}
		squares = squares[b.size():]
	}
	p.reload()
}
