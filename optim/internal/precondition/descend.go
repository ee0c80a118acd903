package precondition

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Move says what a step s = P·d does: v ← v + OfStep·s + OfPrevious·Previous, and then Previous ← −s. Previous may be nil.
type Move struct {
	OfStep, OfPrevious float64
	Previous           []float64
}

// Descend observes the direction d, and moves v against it. Unlike Observe, it may leave R and Whitened behind.
func (p *Preconditioner) Descend(v, d []float64, rate float64) { p.Take(v, d, Move{OfStep: -rate}) }

// Take is Descend for any Move.
func (p *Preconditioner) Take(v, d []float64, m Move) {
	if p.isDiagonal() {
		adam := p.nextAdam(m)
		adam.Update(v, m.Previous, p.mean(), p.meanSquare.values, d)
		return
	}
	p.Observe(d)
	p.Times(p.work, p.Whitened)
	p.kernels.Scale(v, p.work, m.OfStep, true)
	if m.Previous != nil {
		p.kernels.Scale(v, m.Previous, m.OfPrevious, true)
		p.kernels.Scale(m.Previous, p.work, -1, false)
	}
}

// isDiagonal reports whether p is RMSProp or Adam, which take a step in one pass over their vectors.
func (p *Preconditioner) isDiagonal() bool { return p.meanSquare != nil }

// TakeSingles is Take for a p that isDiagonal, and a direction in float32.
func (p *Preconditioner) TakeSingles(v []float64, d []float32, m Move) {
	const blockLength = 256
	adam := p.nextAdam(m)
	from := func(x []float64, at int) []float64 { return x[min(at, len(x)):] }
	for at := 0; at < len(d); at += blockLength {
		block := p.work[:min(blockLength, len(d)-at)]
		simd.Best32().Store(block, d[at:])
		adam.Update(v[at:][:len(block)], from(m.Previous, at), from(p.mean(), at), p.meanSquare.values[at:], block)
	}
}

// nextAdam counts a direction, and returns the constants for it.
func (p *Preconditioner) nextAdam(m Move) simd.Adam {
	p.count[0]++
	adam := simd.Adam{
		SquareMemory: p.meanSquare.memory, SquareFactor: unbias(p.meanSquare.memory, p.count[0]),
		MeanFactor: 1, Epsilon: epsilon, OfStep: m.OfStep, OfPrevious: m.OfPrevious,
	}
	if p.momentum != nil {
		adam.MeanMemory, adam.MeanFactor = p.momentum.memory, unbias(p.momentum.memory, p.count[0])
	}
	return adam
}

func (p *Preconditioner) mean() []float64 {
	if p.momentum == nil {
		return nil
	}
	return p.momentum.values
}
