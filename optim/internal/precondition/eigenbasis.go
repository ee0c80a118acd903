package precondition

import (
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/state"
)

const (
	// longestSide is where rotating a layer would begin to cost more than its gradient. A filter's gradient sums over pixels too, so it may have more.
	longestSide, longestFilterSide = 129, 300
	// refitEvery is the number of directions between two fits of the axes, and refitMemory what each keeps of the moments.
	refitEvery  = 100
	refitMemory = 0.6
	// After the first observeAll directions, one in observeEvery goes into the moments. More give no better axes.
	observeAll, observeEvery = 32, 8
	// After settled directions the axes drift slowly, so they are refit settledSlowdown times as seldom.
	settled, settledSlowdown = 2000, 4
)

// eigenbasis holds the axes in which a layer's directions G are least correlated: the eigenvectors
// of the running sums of G·Gᵀ and Gᵀ·G. It brings out the faint directions that shape a narrow
// mode, which in a net's own axes drown in the noise of the strong ones.
type eigenbasis struct {
	Layer
	kernels     *simd.Kernels[float64]
	left, right side
	work        []float64
}

// side belongs to a layer's rows or to a stretch of its columns. It has no moments and no axes if it isn't rotated.
type side struct {
	n int
	// moments and axes are n×n, with an axis in each column.
	moments, axes               state.Lazy
	next, overlap, values, work []float64
}

func newEigenbasis(t tile, st *state.State, name string) *eigenbasis {
	b := &eigenbasis{Layer: t.Layer, kernels: simd.Best64(), left: newSide(t.rows, t.mixesRows, st, name+".rows"), right: newSide(t.stretch, true, st, name+".cols")}
	if b.rotates() {
		b.work = make([]float64, t.size())
	}
	return b
}

func (b *eigenbasis) rotates() bool { return b.left.axes.Values != nil || b.right.axes.Values != nil }

func newSide(n int, rotated bool, st *state.State, name string) side {
	if !rotated || n == 1 {
		return side{n: n}
	}
	s := side{
		n: n, moments: st.Lazy(name+".moments", n*n), axes: st.Lazy(name+".axes", n*n),
		next: make([]float64, n*n), overlap: make([]float64, n*n), values: make([]float64, n), work: make([]float64, n),
	}
	for i := range n {
		s.axes.Write()[i*n+i] = 1
	}
	return s
}

func observationIsDue(count int) bool {
	return count <= observeAll || count%observeEvery == 0
}

// refitIsDue is also true at the first powers of two, when a few directions change the axes most.
func refitIsDue(count int) bool {
	return count%(refitEvery*slowdown(count)) == 0 || count >= 8 && count < refitEvery && count&(count-1) == 0
}

func slowdown(count int) int {
	if count > settled {
		return settledSlowdown
	}
	return 1
}

// observe adds a direction to the moments.
func (b *eigenbasis) observe(g []float64) {
	k, transposed := b.kernels, b.work
	k.Transpose(transposed, g, b.rows, b.cols)
	b.left.observe(k, g, transposed, b.cols)
	stretches := b.byStretch(b.right.n)
	if 1 < stretches.cols && stretches.cols < b.cols {
		k.Transpose(transposed, g, stretches.rows, stretches.cols)
	}
	b.right.observe(k, transposed, g, stretches.rows)
}

// refit finds new axes, and shares out the old axes' mean squares among them.
func (b *eigenbasis) refit(meanSquares []float64) {
	var both [2]factor[float64]
	both[0].setLeft(b.kernels, b.Layer, b.work, b.left.refit(b.kernels), true, meanSquares)
	both[1].setRight(b.kernels, b.byStretch(b.right.n), meanSquares, b.work, b.right.refit(b.kernels))
	factors[float64](both[:]).apply()
}

func (s *side) observe(k *simd.Kernels[float64], g, transposed []float64, length int) {
	if s.axes.Values != nil {
		k.Product(s.moments.Write(), g, transposed, simd.Shape{M: s.n, N: s.n, K: length}, true)
	}
}

// refit moves to the eigenvectors of the moments. It returns the squared cosines
// between the old axes, in rows, and the new, or nil if they stay.
func (s *side) refit(k *simd.Kernels[float64]) []float64 {
	if s.axes.Values == nil || !field.Finite(s.moments.Values) || !s.iterate() {
		return nil
	}
	terms := simd.Terms[float64]{A: s.axes.Values, B: s.next}
	k.Fused(s.overlap, &simd.Fused[float64]{Shape: simd.Shape{M: s.n, N: s.n, K: s.n}, Terms: terms, TransposeA: true}, false)
	k.Mul(s.overlap, s.overlap, s.overlap, false)
	k.Scale(s.moments.Write(), s.moments.Values, refitMemory, false)
	copy(s.axes.Write(), s.next)
	return s.overlap
}
