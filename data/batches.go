package data

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/rng"
)

// Batches draws minibatches from a set of points. It serves one goroutine.
type Batches struct {
	rows       [][]float64
	stratified bool
	stream     rng.Stream
}

// NewBatches returns batches of a copy of points, drawn with replacement.
//
// A stratified batch of b rows takes one from each of b equal, compact groups
// of the points. It is as unbiased as a plain batch and far less noisy, since
// every mode gets its share of it.
func NewBatches(points mat.Matrix, seed uint64, stratified bool) (*Batches, error) {
	if err := checkPoints(points); err != nil {
		return nil, err
	}
	b := &Batches{stratified: stratified, stream: rng.New(seed, rng.Batches)}
	own := mat.DenseCopyOf(points)
	for i := range own.RawMatrix().Rows {
		b.rows = append(b.rows, own.RawRowView(i))
	}
	if stratified {
		orderByKDTree(b.rows)
	}
	return b, nil
}

func checkPoints(points mat.Matrix) error {
	if dense, ok := points.(*mat.Dense); points == nil || ok && (dense == nil || dense.IsEmpty()) {
		return errors.New("data: there are no points; pass a matrix with one in each row")
	}
	rows, cols := points.Dims()
	for i := range rows {
		for j := range cols {
			if x := points.At(i, j); x-x != 0 {
				return fmt.Errorf("data: row %d, column %d is %v; all points must be finite", i+1, j+1, x)
			}
		}
	}
	return nil
}

// orderByKDTree puts near points near each other, by halving them along their widest column again and again.
func orderByKDTree(rows [][]float64) {
	if len(rows) < 2 {
		return
	}
	widest, most, column := 0, 0.0, make([]float64, len(rows))
	for j := range rows[0] {
		for i, row := range rows {
			column[i] = row[j]
		}
		if variance := stat.Variance(column, nil); variance > most {
			widest, most = j, variance
		}
	}
	slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(a[widest], b[widest]) })
	orderByKDTree(rows[:len(rows)/2])
	orderByKDTree(rows[len(rows)/2:])
}

// Dim returns the number of columns of a point.
func (b *Batches) Dim() int { return len(b.rows[0]) }

// Batch fills dst with rows, without allocating. The same step and slot give the same rows.
func (b *Batches) Batch(dst []float64, step, slot int) error {
	dim := b.Dim()
	if len(dst)%dim != 0 {
		return fmt.Errorf("data: a batch of %d numbers is no whole number of rows of %d", len(dst), dim)
	}
	b.stream.Seek(step, slot)
	size := len(dst) / dim
	for i := range size {
		row := b.stream.IntN(len(b.rows))
		if b.stratified {
			row = int((int64(i)*int64(len(b.rows)) + int64(row)) / int64(size))
		}
		copy(dst[i*dim:], b.rows[row])
	}
	return nil
}
