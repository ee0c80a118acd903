package optim

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

const (
	// longestTurnedSide is where turning a layer would begin to cost more than its gradient. A longer side keeps its axes.
	longestTurnedSide = 129
	// turnEvery is the number of directions between two searches for the axes, and turnMemory what each keeps of the moments.
	turnEvery  = 100
	turnMemory = 0.6
	// After the first of those searches, one direction in so many goes into the moments. More find no better axes.
	observeEvery = 4
	// After so many directions the axes drift slowly, and both happen settledRarity times less often.
	settled, settledRarity = 2000, 4
)

// frame holds the axes in which a layer's directions G are least correlated: the
// eigenvectors of the running sums of G·Gᵀ and Gᵀ·G. RMSProp in these axes is the SOAP of
// Vyas et al. (2024). It finds the faint directions that shape a narrow mode, which in a net's
// own axes drown in the noise of the strong ones.
type frame struct {
	layer
	kernels     *simd.Kernels[float64]
	left, right side
	work        []float64
}

// side belongs to a layer's rows or its columns. It has no moments and no axes if it isn't turned.
type side struct {
	n int
	// moments and axes are n×n, with an axis in each column.
	moments, axes         seldom
	next, overlap, values []float64
	work                  []float64
}

func newFrame(l layer, st *state, name string) *frame {
	return &frame{
		layer: l, kernels: simd.Best64(), work: make([]float64, l.rows*l.cols),
		left: newSide(l.rows, st, name+".rows"), right: newSide(l.cols, st, name+".cols"),
	}
}

func newSide(n int, st *state, name string) side {
	if n == 1 || n > longestTurnedSide {
		return side{n: n}
	}
	s := side{
		n: n, moments: st.seldomVector(name+".moments", n*n), axes: st.seldomVector(name+".axes", n*n),
		next: make([]float64, n*n), overlap: make([]float64, n*n), values: make([]float64, n), work: make([]float64, 3*n),
	}
	for i := range n {
		s.axes.change()[i*n+i] = 1
	}
	return s
}

func frameName(scaler string, i int) string { return fmt.Sprintf("%s.layer%d", scaler, i) }

func (f *frame) size() int { return f.rows * f.cols }

// observe adds a direction to the moments.
func (f *frame) observe(g []float64) {
	k, transposed := f.kernels, f.work
	k.Transpose(transposed, g, f.rows, f.cols)
	f.left.observe(k, g, transposed, f.cols)
	f.right.observe(k, transposed, g, f.rows)
}

// turn finds new axes, and shares out the old axes' mean squares among them.
func (f *frame) turn(square []float64) {
	var both [2]factor[float64]
	both[0].setLeft(f.kernels, f.layer, f.work, f.left.turn(f.kernels), true, square)
	both[1].setRight(f.kernels, f.layer, square, f.work, f.right.turn(f.kernels))
	factors[float64](both[:]).apply()
}

func (s *side) observe(k *simd.Kernels[float64], g, transposed []float64, length int) {
	if s.axes.values != nil {
		k.Product(s.moments.change(), g, transposed, simd.Shape{M: s.n, N: s.n, K: length}, true)
	}
}

// observationIsDue takes the number of a direction, from 1.
func observationIsDue(count int) bool {
	return count < turnEvery || count%(observeEvery*rarity(count)) == 0
}

// turnIsDue is true more often at first, when a few directions change the axes most.
func turnIsDue(count int) bool {
	return count%(turnEvery*rarity(count)) == 0 || count >= 8 && count < turnEvery && count&(count-1) == 0
}

func rarity(count int) int {
	if count > settled {
		return settledRarity
	}
	return 1
}

// turn moves to the eigenvectors of the moments. It returns the squared cosines
// between the old axes, in rows, and the new, or nil if they stay.
func (s *side) turn(k *simd.Kernels[float64]) []float64 {
	if s.axes.values == nil || !field.Finite(s.moments.values) {
		return nil
	}
	copy(s.next, s.moments.values)
	if !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Upper, s.n, s.next, s.n, s.values, s.work, len(s.work)) {
		return nil
	}
	terms := simd.Terms[float64]{A: s.axes.values, B: s.next}
	k.Fused(s.overlap, &simd.Fused[float64]{Shape: simd.Shape{M: s.n, N: s.n, K: s.n}, Terms: terms, TransposeA: true}, false)
	k.Mul(s.overlap, s.overlap, s.overlap, false)
	k.Scale(s.moments.change(), s.moments.values, turnMemory, false)
	copy(s.axes.change(), s.next)
	return s.overlap
}
