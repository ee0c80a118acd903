package optim

import (
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// rotation multiplies one player's vectors by R = Q·D, where Q has the axes of its frames and D is diagonal. dst may be v.
type rotation interface {
	// into writes Qᵀ·v, timesRoot R·v, and timesRootT Rᵀ·v.
	into(dst, v []float64)
	timesRoot(dst, v []float64)
	timesRootT(dst, v []float64)
	// setDiagonal makes D factor times diagonal. It must follow each change of that.
	setDiagonal(diagonal []float64, factor float64)
	// reload must follow each change of the frames' axes.
	reload()
}

// noRotation serves the scalers that keep z's own axes.
type noRotation struct{ diagonal, scaled []float64 }

func (r *noRotation) into(dst, v []float64)       { copy(dst, v) }
func (r *noRotation) timesRoot(dst, v []float64)  { simd.Best64().Mul(dst, v, r.diagonal, false) }
func (r *noRotation) timesRootT(dst, v []float64) { r.timesRoot(dst, v) }
func (r *noRotation) reload()                     {}

func (r *noRotation) setDiagonal(diagonal []float64, factor float64) {
	if r.diagonal = diagonal; factor != 1 {
		simd.Best64().Scale(r.scaled, diagonal, factor, false)
		r.diagonal = r.scaled
	}
}

// newRotation computes in float32, at twice the speed, if the game's derivatives are no more exact than that.
func newRotation(n int, frames []*frame, precision float64) rotation {
	switch {
	case frames == nil:
		return &noRotation{scaled: make([]float64, n)}
	case precision >= field.SinglePrecision:
		return newFrameRotation(n, frames, simd.Best32())
	}
	return newFrameRotation(n, frames, simd.Best64())
}

// frameRotation turns each layer V into Lᵀ·V·R, and back by L·V·Rᵀ.
type frameRotation[T simd.Float] struct {
	frames  []*frame
	kernels *simd.Kernels[T]
	// axes holds each frame's L, R and Rᵀ. A side that isn't turned has nil.
	axes             []struct{ left, right, rightT []T }
	diagonal, vector []T
	// inwards multiplies vector by Qᵀ, and outwards by Q.
	inwards, outwards factors[T]
}

func newFrameRotation[T simd.Float](n int, frames []*frame, k *simd.Kernels[T]) *frameRotation[T] {
	r := &frameRotation[T]{
		frames: frames, kernels: k, axes: make([]struct{ left, right, rightT []T }, len(frames)), diagonal: make([]T, n), vector: make([]T, n),
		inwards: make(factors[T], 2*len(frames)), outwards: make(factors[T], 2*len(frames)),
	}
	like := func(s side) []T {
		if s.axes.values == nil {
			return nil
		}
		return make([]T, s.n*s.n)
	}
	vector, between := r.vector, make([]T, n)
	for i, f := range frames {
		axes, v, work := &r.axes[i], vector[:f.size()], between[:f.size()]
		axes.left, axes.right, axes.rightT = like(f.left), like(f.right), like(f.right)
		// All left factors come first, so that no product waits for the one before it.
		r.inwards[i].setLeft(k, f.layer, work, axes.left, true, v)
		r.inwards[len(frames)+i].setRight(k, f.layer, v, work, axes.right)
		r.outwards[i].setLeft(k, f.layer, work, axes.left, false, v)
		r.outwards[len(frames)+i].setRight(k, f.layer, v, work, axes.rightT)
		vector, between = vector[f.size():], between[f.size():]
	}
	r.reload()
	return r
}

func (r *frameRotation[T]) reload() {
	for i, f := range r.frames {
		axes := r.axes[i]
		r.kernels.Load(axes.left, f.left.axes.values)
		if r.kernels.Load(axes.right, f.right.axes.values); axes.right != nil {
			r.kernels.Transpose(axes.rightT, axes.right, f.cols, f.cols)
		}
	}
}

func (r *frameRotation[T]) setDiagonal(diagonal []float64, factor float64) {
	r.kernels.Load(r.diagonal, diagonal)
	r.kernels.Scale(r.diagonal, r.diagonal, T(factor), false)
}

func (r *frameRotation[T]) into(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.inwards.apply()
	r.kernels.Store(dst, r.vector)
}

func (r *frameRotation[T]) timesRoot(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.kernels.Mul(r.vector, r.vector, r.diagonal, false)
	r.outwards.apply()
	r.kernels.Store(dst, r.vector)
}

func (r *frameRotation[T]) timesRootT(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.inwards.apply()
	r.kernels.Mul(r.vector, r.vector, r.diagonal, false)
	r.kernels.Store(dst, r.vector)
}

// factor multiplies a layer by a square matrix. If that is nil it is the identity, and the factor only copies.
type factor[T simd.Float] struct {
	product        simd.Call[T]
	copyTo, source []T
}

// setLeft makes f write matrix·v to dst.
func (f *factor[T]) setLeft(k *simd.Kernels[T], l layer, dst, matrix []T, transpose bool, v []T) {
	terms, s := simd.Terms[T]{A: matrix, B: v}, simd.Shape{M: l.rows, N: l.cols, K: l.rows}
	// A single column would fill one lane of each vector.
	switch {
	case matrix == nil:
		f.copyTo, f.source = dst, v
	case l.cols > 1:
		f.product.SetFused(k, dst, &simd.Fused[T]{Shape: s, Terms: terms, TransposeA: transpose}, false)
	case transpose:
		f.setRight(k, layer{1, l.rows}, dst, v, matrix)
	default:
		f.product.SetDots(k, dst, &terms, s, false)
	}
}

// setRight makes f write v·matrix to dst.
func (f *factor[T]) setRight(k *simd.Kernels[T], l layer, dst, v, matrix []T) {
	if matrix == nil {
		f.copyTo, f.source = dst, v
		return
	}
	f.product.SetFused(k, dst, &simd.Fused[T]{Shape: simd.Shape{M: l.rows, N: l.cols, K: l.cols}, Terms: simd.Terms[T]{A: v, B: matrix}}, false)
}

type factors[T simd.Float] []factor[T]

func (all factors[T]) apply() {
	for i := range all {
		if f := &all[i]; f.copyTo == nil {
			f.product.Run()
		} else {
			copy(f.copyTo, f.source)
		}
	}
}
