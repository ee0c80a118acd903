package optim

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Sparse is a matrix that stores only the entries that are set. It is a mat.Matrix, and like
// gonum's own it panics at an index that is out of range.
type Sparse struct {
	rows sparse.Matrix
	cols int
}

// NewSparse returns a matrix of zeros. A negative size counts as 0.
func NewSparse(rows, cols int) *Sparse {
	return &Sparse{make(sparse.Matrix, max(rows, 0)), max(cols, 0)}
}

// Dims returns the numbers of rows and columns.
func (s *Sparse) Dims() (rows, cols int) { return len(s.rows), s.cols }

// T returns the transpose, without a copy.
func (s *Sparse) T() mat.Matrix { return mat.Transpose{Matrix: s} }

// find returns where row i has column j, or would have it.
func (s *Sparse) find(i, j int) (k int, found bool) {
	if i < 0 || i >= len(s.rows) {
		panic(mat.ErrRowAccess)
	} else if j < 0 || j >= s.cols {
		panic(mat.ErrColAccess)
	}
	return slices.BinarySearch(s.rows[i].At, j)
}

// At returns the entry in row i and column j.
func (s *Sparse) At(i, j int) float64 {
	if k, found := s.find(i, j); found {
		return s.rows[i].Entries[k]
	}
	return 0
}

// Set sets the entry in row i and column j. A long row is filled fastest from left to right.
func (s *Sparse) Set(i, j int, x float64) {
	k, found := s.find(i, j)
	if row := &s.rows[i]; found {
		row.Entries[k] = x
	} else {
		row.At, row.Entries = slices.Insert(row.At, k, j), slices.Insert(row.Entries, k, x)
	}
}

// DoNonZero calls do for each entry that isn't zero.
func (s *Sparse) DoNonZero(do func(i, j int, x float64)) {
	for i, row := range s.rows {
		for k, x := range row.Entries {
			if x != 0 {
				do(i, row.At[k], x)
			}
		}
	}
}

// rowsOf returns a copy of the rows of a, without their zeros.
func rowsOf(a mat.Matrix) sparse.Matrix {
	copied := NewSparse(a.Dims())
	_, symmetric := a.(mat.Symmetric) // These may list only one triangle.
	if entries, isSparse := a.(mat.NonZeroDoer); isSparse && !symmetric {
		entries.DoNonZero(func(i, j int, x float64) { copied.Set(i, j, copied.At(i, j)+x) })
		return copied.rows
	}
	if t, isTranspose := a.(mat.Transpose); isTranspose {
		return rowsOf(t.Matrix).Transposed(len(copied.rows))
	}
	row := make([]float64, copied.cols)
	for i := range copied.rows {
		copied.rows[i] = sparse.Compress(mat.Row(row, i, a))
	}
	return copied.rows
}
