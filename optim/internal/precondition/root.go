package precondition

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Root multiplies by a preconditioner's R = Q·D, where Q has the axes of its eigenbases and D is diagonal. dst may be v.
type Root interface {
	// Times writes R·v, TimesT Rᵀ·v, and Over R⁻¹·v.
	Times(dst, v []float64)
	TimesT(dst, v []float64)
	Over(dst, v []float64)
}

// diagonalRoot serves the preconditioners that keep z's own axes.
type diagonalRoot []float64

func (r diagonalRoot) Times(dst, v []float64)  { simd.Best64().Mul(dst, v, r, false) }
func (r diagonalRoot) TimesT(dst, v []float64) { r.Times(dst, v) }
func (r diagonalRoot) Over(dst, v []float64)   { floats.DivTo(dst, v, r) }

// rotatedRoot rotates each layer V into Lᵀ·V·R, and back by L·V·Rᵀ.
type rotatedRoot[T simd.Float] struct {
	bases   []*eigenbasis
	kernels *simd.Kernels[T]
	// axes holds each basis's L, R and Rᵀ. A side that isn't rotated has nil.
	axes     []struct{ left, right, rightT []T }
	diagonal []T
	segments []segment[T]
}

// segmentLength is the number of elements that go through a whole product with R while they are in the cache.
const segmentLength = 1 << 13

// segment is a stretch of a vector: some whole layers, or a part of one that isn't rotated.
type segment[T simd.Float] struct {
	at int
	// vector holds the stretch. inwards multiplies it by Qᵀ, and outwards by Q.
	vector            []T
	inwards, outwards factors[T]
	pieces            []piece
}

// piece is the part of a segment's vector that belongs to one layer.
type piece struct{ layer, from, to int }

func newRotatedRoot[T simd.Float](n int, bases []*eigenbasis, k *simd.Kernels[T]) *rotatedRoot[T] {
	r := &rotatedRoot[T]{bases: bases, kernels: k, axes: make([]struct{ left, right, rightT []T }, len(bases)), diagonal: make([]T, n)}
	like := func(s side) []T {
		if s.axes.Values == nil {
			return nil
		}
		return make([]T, s.n*s.n)
	}
	// All segments work at the start of these two.
	longest := min(n, segmentLength)
	for _, b := range bases {
		longest = max(longest, len(b.work))
	}
	vector, between, at := simd.Make[T](longest), simd.Make[T](longest), 0
	// room returns the segment that the next size elements join, and where they start in it.
	room := func(layer, size int) (s *segment[T], start int) {
		if last := len(r.segments) - 1; last < 0 || len(r.segments[last].vector)+size > segmentLength {
			r.segments = append(r.segments, segment[T]{at: at})
		}
		s = &r.segments[len(r.segments)-1]
		start = len(s.vector)
		s.vector, s.pieces, at = vector[:start+size], append(s.pieces, piece{layer, start, start + size}), at+size
		return s, start
	}
	for i, b := range bases {
		axes := &r.axes[i]
		axes.left, axes.right, axes.rightT = like(b.left), like(b.right), like(b.right)
		if !b.rotates() {
			for left := b.size(); left > 0; left -= segmentLength {
				room(i, min(left, segmentLength))
			}
			continue
		}
		s, start := room(i, b.size())
		v, work := s.vector[start:], between[start:][:b.size()]
		s.inwards = s.inwards.with(k, b, v, work, axes.left, true, axes.right)
		s.outwards = s.outwards.with(k, b, v, work, axes.left, false, axes.rightT)
	}
	r.reload()
	return r
}

// reload must follow each change of the axes.
func (r *rotatedRoot[T]) reload() {
	for i, f := range r.bases {
		axes := r.axes[i]
		r.kernels.Load(axes.left, f.left.axes.Values)
		if r.kernels.Load(axes.right, f.right.axes.Values); axes.right != nil {
			r.kernels.Transpose(axes.rightT, axes.right, f.right.n, f.right.n)
		}
	}
}

// each has transform change each segment of v on its way to dst.
func (r *rotatedRoot[T]) each(dst, v []float64, transform func(s *segment[T])) {
	for i := range r.segments {
		s := &r.segments[i]
		r.kernels.Load(s.vector, v[s.at:])
		transform(s)
		r.kernels.Store(dst[s.at:][:len(s.vector)], s.vector)
	}
}

// Over gives 0 where R is 0.
func (r *rotatedRoot[T]) Over(dst, v []float64) {
	r.each(dst, v, func(s *segment[T]) {
		s.inwards.apply()
		for i, d := range r.diagonal[s.at:][:len(s.vector)] {
			if s.vector[i] /= d; d == 0 {
				s.vector[i] = 0
			}
		}
	})
}

func (r *rotatedRoot[T]) Times(dst, v []float64) {
	r.each(dst, v, func(s *segment[T]) {
		r.kernels.Mul(s.vector, s.vector, r.diagonal[s.at:], false)
		s.outwards.apply()
	})
}

func (r *rotatedRoot[T]) TimesT(dst, v []float64) {
	r.each(dst, v, func(s *segment[T]) {
		s.inwards.apply()
		r.kernels.Mul(s.vector, s.vector, r.diagonal[s.at:], false)
	})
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
		f.setRight(k, Layer{rows: 1, cols: l.rows}, dst, v, matrix)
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

// with adds the two factors that turn a layer v into left·v·right. All left factors come first, so that no product waits for the one before it.
func (all factors[T]) with(k *simd.Kernels[T], b *eigenbasis, v, work, left []T, transposeLeft bool, right []T) factors[T] {
	var first, second factor[T]
	first.setLeft(k, b.Layer, work, left, transposeLeft, v)
	second.setRight(k, b.byStretch(b.right.n), v, work, right)
	return append(slices.Insert(all, len(all)/2, first), second)
}

func (all factors[T]) apply() {
	for i := range all {
		if f := &all[i]; f.copyTo == nil {
			f.product.Run()
		} else {
			copy(f.copyTo, f.source)
		}
	}
}
