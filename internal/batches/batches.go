// Package batches draws minibatches from a set of points.
package batches

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
)

// Source is a gan.Source. It serves one goroutine.
type Source struct {
	points     *mat.Dense
	stratified bool
	stream     rng.Stream
}

// New returns batches of a copy of points, drawn with replacement.
//
// A stratified batch of b rows takes one from each of b equal, compact groups
// of the points. It is as unbiased as a plain batch and far less noisy, since
// every mode gets its share of it.
func New(points mat.Matrix, seed uint64, stratified bool) *Source {
	b := &Source{mat.DenseCopyOf(points), stratified, rng.New(seed, rng.Batches)}
	if stratified {
		orderByKDTree(b.points)
	}
	return b
}

// Dim returns the number of columns of a point.
func (b *Source) Dim() int { return b.points.RawMatrix().Cols }

// Batch fills dst with rows, without allocating. The same step and slot give the same rows.
func (b *Source) Batch(dst []float64, step, slot int) error {
	rows, dim := b.points.Dims()
	if len(dst)%dim != 0 {
		return fmt.Errorf("a batch of %d numbers is no whole number of rows of %d", len(dst), dim)
	}
	b.stream.Seek(step, slot)
	size, points := len(dst)/dim, b.points.RawMatrix().Data
	// Row i is drawn from the stretch of the points that starts at i·stride.
	stretch, stride := float64(rows), 0.0
	if b.stratified {
		stretch /= float64(size)
		stride = stretch
	}
	for i := range size {
		dst[i*dim] = float64(i)*stride + b.stream.Float64()*stretch
	}
	// In a loop of their own, many rows are on their way from memory at once.
	for at := 0; at < len(dst); at += dim {
		for j, x := range points[min(rows-1, int(dst[at]))*dim:][:dim] {
			dst[at+j] = x
		}
	}
	return nil
}
