package optim

import "github.com/nashgan/nashgan/internal/simd"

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
	case precision >= singlePrecision:
		return newFrameRotation(frames, simd.Best32())
	}
	return newFrameRotation(frames, simd.Best64())
}

// frameRotation turns each layer V into Lᵀ·V·R, and back by L·V·Rᵀ.
type frameRotation[T simd.Float] struct {
	frames  []*frame
	kernels *simd.Kernels[T]
	// axes holds each frame's L, R and Rᵀ. A side that isn't turned has nil.
	axes                      []struct{ left, right, rightT []T }
	diagonal, vector, between []T
}

func newFrameRotation[T simd.Float](frames []*frame, k *simd.Kernels[T]) *frameRotation[T] {
	r := &frameRotation[T]{frames: frames, kernels: k, axes: make([]struct{ left, right, rightT []T }, len(frames))}
	like := func(axes []float64) []T {
		if axes == nil {
			return nil
		}
		return make([]T, len(axes))
	}
	size, largest := 0, 0
	for i, f := range frames {
		r.axes[i].left, r.axes[i].right, r.axes[i].rightT = like(f.left.axes.values), like(f.right.axes.values), like(f.right.axes.values)
		size, largest = size+f.size(), max(largest, f.size())
	}
	r.diagonal, r.vector, r.between = make([]T, size), make([]T, size), make([]T, largest)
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
	r.rotate(true)
	r.kernels.Store(dst, r.vector)
}

func (r *frameRotation[T]) timesRoot(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.kernels.Mul(r.vector, r.vector, r.diagonal, false)
	r.rotate(false)
	r.kernels.Store(dst, r.vector)
}

func (r *frameRotation[T]) timesRootT(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.rotate(true)
	r.kernels.Mul(r.vector, r.vector, r.diagonal, false)
	r.kernels.Store(dst, r.vector)
}

// rotate multiplies r.vector by Qᵀ or by Q.
func (r *frameRotation[T]) rotate(inwards bool) {
	rest := r.vector
	for i, f := range r.frames {
		right := r.axes[i].rightT
		if inwards {
			right = r.axes[i].right
		}
		sandwich(r.kernels, f.layer, rest[:f.size()], r.between, r.axes[i].left, inwards, right)
		rest = rest[f.size():]
	}
}

// sandwich replaces the layer v with left·v·right. A nil factor is the identity.
func sandwich[T simd.Float](k *simd.Kernels[T], l layer, v, work, left []T, transposeLeft bool, right []T) {
	if left == nil {
		copy(work, v)
	} else {
		multiplyMatrices(k, work, left, transposeLeft, v, simd.Shape{M: l.rows, N: l.cols, K: l.rows})
	}
	if right == nil {
		copy(v, work)
	} else {
		multiplyMatrices(k, v, work, false, right, simd.Shape{M: l.rows, N: l.cols, K: l.cols})
	}
}

func multiplyMatrices[T simd.Float](k *simd.Kernels[T], dst, a []T, transposeA bool, b []T, s simd.Shape) {
	// A single column would fill one lane of each vector.
	switch {
	case s.N > 1:
		k.Fused(dst, &simd.Fused[T]{Shape: s, Terms: simd.Terms[T]{A: a, B: b}, TransposeA: transposeA}, false)
	case transposeA:
		k.Product(dst, b, a, simd.Shape{M: 1, N: s.M, K: s.K}, false)
	default:
		k.Dots(dst, &simd.Terms[T]{A: a, B: b}, s, false)
	}
}
