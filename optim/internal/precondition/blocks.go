package precondition

import "github.com/nashgan/nashgan/internal/simd"

// blockLength is the number of elements that go through all the passes of a step while they are in the first cache.
const blockLength = 128

// EachBlock observes the direction d, and calls use on one stretch of P·d after another, with where that starts.
// It leaves R as Observe does, but not Whitened. A large net's step costs what it reads from memory, and this reads each vector once.
func (p *Preconditioner) EachBlock(d []float64, use func(at int, step []float64)) {
	if p.meanSquare == nil || p.bases != nil {
		p.Observe(d)
		p.Times(p.work, p.Whitened)
		use(0, p.work)
		return
	}
	p.count[0]++
	k, squares := p.kernels, p.meanSquare
	squareFactor, meanFactor := unbias(squares.memory, p.count[0]), 1.0
	if p.momentum != nil {
		meanFactor = unbias(p.momentum.memory, p.count[0])
	}
	for at := 0; at < len(d); at += blockLength {
		end := min(at+blockLength, len(d))
		mean, square, diagonal, step := d[at:end], squares.values[at:end], p.diagonal[at:end], p.work[:end-at]
		k.Mul(step, mean, mean, false)
		simd.Combine(square, squares.memory, square, 1-squares.memory, step)
		simd.InverseFourthRoots(diagonal, square, squareFactor, epsilon)
		if m := p.momentum; m != nil {
			mean = m.values[at:end]
			simd.Combine(mean, m.memory, mean, 1-m.memory, d[at:end])
		}
		k.Scale(step, mean, meanFactor, false)
		k.Mul(step, step, diagonal, false)
		k.Mul(step, step, diagonal, false)
		use(at, step)
	}
	p.Magnify(1)
}
