package precondition

import (
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// Root multiplies by a preconditioner's R = Q·D, where Q has the axes of its eigenbases and D is diagonal. dst may be v.
type Root interface {
	// toBasis writes Qᵀ·v, Times R·v, and TimesT Rᵀ·v.
	toBasis(dst, v []float64)
	Times(dst, v []float64)
	TimesT(dst, v []float64)
	// setDiagonal makes D factor times diagonal. It must follow each change of that.
	setDiagonal(diagonal []float64, factor float64)
	// reload must follow each change of the axes.
	reload()
}

// diagonalRoot serves the preconditioners that keep z's own axes.
type diagonalRoot struct{ diagonal, scaled []float64 }

func (r *diagonalRoot) toBasis(dst, v []float64) { copy(dst, v) }
func (r *diagonalRoot) Times(dst, v []float64)   { simd.Best64().Mul(dst, v, r.diagonal, false) }
func (r *diagonalRoot) TimesT(dst, v []float64)  { r.Times(dst, v) }
func (r *diagonalRoot) reload()                  {}

func (r *diagonalRoot) setDiagonal(diagonal []float64, factor float64) {
	if r.diagonal = diagonal; factor != 1 {
		simd.Best64().Scale(r.scaled, diagonal, factor, false)
		r.diagonal = r.scaled
	}
}

// newRoot computes in float32, at twice the speed, if the game's derivatives are no more exact than that.
func newRoot(n int, bases []*eigenbasis, precision float64) Root {
	switch {
	case bases == nil:
		return &diagonalRoot{scaled: make([]float64, n)}
	case precision >= field.SinglePrecision:
		return newRotatedRoot(n, bases, simd.Best32())
	}
	return newRotatedRoot(n, bases, simd.Best64())
}

// rotatedRoot rotates each layer V into Lᵀ·V·R, and back by L·V·Rᵀ.
type rotatedRoot[T simd.Float] struct {
	bases   []*eigenbasis
	kernels *simd.Kernels[T]
	// axes holds each basis's L, R and Rᵀ. A side that isn't rotated has nil.
	axes             []struct{ left, right, rightT []T }
	diagonal, vector []T
	// inwards multiplies vector by Qᵀ, and outwards by Q.
	inwards, outwards factors[T]
}

func newRotatedRoot[T simd.Float](n int, bases []*eigenbasis, k *simd.Kernels[T]) *rotatedRoot[T] {
	r := &rotatedRoot[T]{
		bases: bases, kernels: k, axes: make([]struct{ left, right, rightT []T }, len(bases)), diagonal: make([]T, n), vector: make([]T, n),
		inwards: make(factors[T], 2*len(bases)), outwards: make(factors[T], 2*len(bases)),
	}
	like := func(s side) []T {
		if s.axes.Values == nil {
			return nil
		}
		return make([]T, s.n*s.n)
	}
	vector, between := r.vector, make([]T, n)
	for i, f := range bases {
		axes, v, work := &r.axes[i], vector[:f.size()], between[:f.size()]
		axes.left, axes.right, axes.rightT = like(f.left), like(f.right), like(f.right)
		// All left factors come first, so that no product waits for the one before it.
		r.inwards[i].setLeft(k, f.Layer, work, axes.left, true, v)
		r.inwards[len(bases)+i].setRight(k, f.Layer, v, work, axes.right)
		r.outwards[i].setLeft(k, f.Layer, work, axes.left, false, v)
		r.outwards[len(bases)+i].setRight(k, f.Layer, v, work, axes.rightT)
		vector, between = vector[f.size():], between[f.size():]
	}
	r.reload()
	return r
}

func (r *rotatedRoot[T]) reload() {
	for i, f := range r.bases {
		axes := r.axes[i]
		r.kernels.Load(axes.left, f.left.axes.Values)
		if r.kernels.Load(axes.right, f.right.axes.Values); axes.right != nil {
			r.kernels.Transpose(axes.rightT, axes.right, f.cols, f.cols)
		}
	}
}

func (r *rotatedRoot[T]) setDiagonal(diagonal []float64, factor float64) {
	r.kernels.Load(r.diagonal, diagonal)
	r.kernels.Scale(r.diagonal, r.diagonal, T(factor), false)
}

func (r *rotatedRoot[T]) toBasis(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.inwards.apply()
	r.kernels.Store(dst, r.vector)
}

func (r *rotatedRoot[T]) Times(dst, v []float64) {
	r.kernels.Load(r.vector, v)
	r.kernels.Mul(r.vector, r.vector, r.diagonal, false)
	r.outwards.apply()
	r.kernels.Store(dst, r.vector)
}

func (r *rotatedRoot[T]) TimesT(dst, v []float64) {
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
func (f *factor[T]) setLeft(k *simd.Kernels[T], l Layer, dst, matrix []T, transpose bool, v []T) {
	terms, s := simd.Terms[T]{A: matrix, B: v}, simd.Shape{M: l.rows, N: l.cols, K: l.rows}
	// A single column would fill one lane of each vector.
	switch {
	case matrix == nil:
		f.copyTo, f.source = dst, v
	case l.cols > 1:
		f.product.SetFused(k, dst, &simd.Fused[T]{Shape: s, Terms: terms, TransposeA: transpose}, false)
	case transpose:
		f.setRight(k, Layer{1, l.rows}, dst, v, matrix)
	default:
		f.product.SetDots(k, dst, &terms, s, false)
	}
}

// setRight makes f write v·matrix to dst.
func (f *factor[T]) setRight(k *simd.Kernels[T], l Layer, dst, v, matrix []T) {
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
