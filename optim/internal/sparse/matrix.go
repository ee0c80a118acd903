// Package sparse holds sparse vectors and matrices, a fill-reducing order, and an LU factorisation.
package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Vector has its Entries at the ascending places At, and zeros elsewhere. Vectors may share both slices.
type Vector struct {
	At      []int
	Entries []float64
}

// Range returns the n places from first on.
func Range(first, n int) []int {
	at := make([]int, n)
	for i := range at {
		at[i] = first + i
	}
	return at
}

// Compress returns a copy of the elements that aren't zero.
func Compress(dense []float64) Vector {
	count := floats.Count(func(x float64) bool { return x != 0 }, dense)
	v := Vector{make([]int, 0, count), make([]float64, 0, count)}
	for i, x := range dense {
		if x != 0 {
			v.At, v.Entries = append(v.At, i), append(v.Entries, x)
		}
	}
	return v
}

// isRun reports whether v has no gaps, and is long enough for vector instructions to pay.
func (v Vector) isRun() bool { n := len(v.At); return n > 8 && v.At[n-1]-v.At[0] == n-1 }

// Span returns the elements of x at the places of v, which must have no gaps.
func (v Vector) Span(x []float64) []float64 { return x[v.At[0]:][:len(v.At)] }

// Dot returns v·x.
func (v Vector) Dot(x []float64) (sum float64) {
	if v.isRun() {
		return floats.Dot(v.Entries, v.Span(x))
	}
	for k, i := range v.At {
		sum += v.Entries[k] * x[i]
	}
	return sum
}

// AddTo adds weight·v to dst.
func (v Vector) AddTo(dst []float64, weight float64) {
	if weight == 0 {
		return
	} else if v.isRun() {
		AddScaled(v.Span(dst), weight, v.Entries)
		return
	}
	for k, i := range v.At {
		dst[i] += weight * v.Entries[k]
	}
}

// AddScaled adds weight·v to dst, which is dense and no longer than v.
func AddScaled(dst []float64, weight float64, v []float64) {
	if weight != 0 && len(dst) >= 8 {
		simd.Combine(dst, weight, v, 1, dst)
	} else if weight != 0 {
		for i, x := range v[:len(dst)] {
			dst[i] += weight * x
		}
	}
}

// Reach returns Σ|v·x| over the elements: the most that v·x can be if no element is larger than in x.
func (v Vector) Reach(x []float64) (sum float64) {
	for k, i := range v.At {
		sum += math.Abs(v.Entries[k] * x[i])
	}
	return sum
}

// Part returns v with only the places from first to end, less the zeros at either side.
func (v Vector) Part(first, end int) Vector {
	from, to := 0, len(v.At)
	for from < to && (v.At[from] < first || v.Entries[from] == 0) {
		from++
	}
	for from < to && (v.At[to-1] >= end || v.Entries[to-1] == 0) {
		to--
	}
	return Vector{v.At[from:to], v.Entries[from:to]}
}

// Moved returns v with offset added to its places.
func (v Vector) Moved(offset int) Vector {
	if offset != 0 {
		v.At = slices.Clone(v.At)
		for k := range v.At {
			v.At[k] += offset
		}
	}
	return v
}

// Matrix is a list of columns.
type Matrix []Vector

// Count returns the number of entries.
func (m Matrix) Count() (count int) {
	for _, column := range m {
		count += len(column.At)
	}
	return count
}

// Mul writes m·v to dst. It skips zeros, so a product with a unit vector is cheap.
func (m Matrix) Mul(dst, v []float64) {
	clear(dst)
	for j, x := range v {
		if x == 0 {
			continue
		} else if entries := m[j].Entries; len(entries) == len(dst) {
			AddScaled(dst, x, entries)
		} else {
			m[j].AddTo(dst, x)
		}
	}
}

// MulT writes mᵀ·v to dst.
func (m Matrix) MulT(dst, v []float64) {
	for j, column := range m {
		dst[j] = column.Dot(v)
	}
}

// Transposed returns mᵀ, given the number of m's rows.
func (m Matrix) Transposed(rows int) Matrix { return new(store).transpose(m, rows) }

// store is memory for a Matrix.
type store struct {
	columns Matrix
	Vector
}

// resized returns n elements of any value, in the memory of s if that has room.
func resized[S ~[]E, E any](s S, n int) S { return slices.Grow(s[:0], n)[:n] }

func (s *store) resize(columns, entries int) {
	s.columns, s.At, s.Entries = resized(s.columns, columns), resized(s.At, entries), resized(s.Entries, entries)
}

func (s *store) transpose(m Matrix, rows int) Matrix {
	s.resize(rows, m.Count())
	t, at, entries, next := s.columns, s.At, s.Entries, make([]int, rows+1)
	for _, column := range m {
		for _, i := range column.At {
			next[i+1]++
		}
	}
	for i := range t {
		next[i+1] += next[i]
		t[i] = Vector{at[next[i]:next[i+1]:next[i+1]], entries[next[i]:next[i+1]:next[i+1]]}
	}
	for j, column := range m {
		for k, i := range column.At {
			at[next[i]], entries[next[i]] = j, column.Entries[k]
			next[i]++
		}
	}
	return t
}

// Scaled returns diag(left)·m·diag(right). A nil right is all ones.
func (m Matrix) Scaled(left, right []float64) Matrix {
	scaled, entries := slices.Clone(m), make([]float64, m.Count())
	for j, column := range m {
		factor, n := 1.0, len(column.At)
		if right != nil {
			factor = right[j]
		}
		for k, i := range column.At {
			entries[k] = column.Entries[k] * factor * left[i]
		}
		scaled[j].Entries, entries = entries[:n:n], entries[n:]
	}
	return scaled
}

// Scale turns m into what Scaled returns.
func (m Matrix) Scale(left, right []float64) {
	for j, column := range m {
		for k, i := range column.At {
			column.Entries[k] *= right[j] * left[i]
		}
	}
}

// WithoutZeros returns m less the entries that are zero.
func (m Matrix) WithoutZeros() Matrix {
	pruned, at, entries := make(Matrix, len(m)), make([]int, 0, m.Count()), make([]float64, 0, m.Count())
	for j, column := range m {
		for k, x := range column.Entries {
			if x != 0 {
				at, entries = append(at, column.At[k]), append(entries, x)
			}
		}
		pruned[j], at, entries = Vector{slices.Clip(at), slices.Clip(entries)}, at[len(at):], entries[len(at):]
	}
	return pruned
}

// Block returns the square block of the rows and columns from first to end.
func (m Matrix) Block(first, end int) Matrix {
	rows := make(Matrix, end-first)
	for j, column := range m[first:end] {
		rows[j] = column.Part(first, end)
	}
	if first > 0 {
		at := make([]int, 0, rows.Count())
		for j, column := range rows {
			for _, i := range column.At {
				at = append(at, i-first)
			}
			rows[j].At, at = slices.Clip(at), at[len(at):]
		}
	}
	return rows
}

// Plus returns the sum of two square matrices.
func (m Matrix) Plus(other Matrix) Matrix {
	b := NewBuilder(len(m), m.Count()+other.Count())
	for j := range m {
		b.AddVector(m[j], 1)
		b.AddVector(other[j], 1)
		b.EndColumn()
	}
	return b.Matrix
}

// Builder adds up a Matrix, column by column.
type Builder struct {
	Matrix
	sums []float64
	used []bool
	// open has the places of the present column, and the room for later ones.
	open Vector
	// own is the memory of the Matrix. The rest is what Saddle works in.
	own, reads store
	gradients  Matrix
}

// NewBuilder returns a Builder for columns of length n, with room for so many entries.
func NewBuilder(n, entries int) *Builder {
	b := new(Builder)
	b.reset(n, entries)
	return b
}

func (b *Builder) reset(n, entries int) {
	if b.own.resize(n, entries); len(b.sums) != n {
		b.sums, b.used = make([]float64, n), make([]bool, n)
	}
	b.Matrix, b.open = b.own.columns[:0], Vector{b.own.At[:0], b.own.Entries[:0]}
}

// Add adds x at place i of the present column.
func (b *Builder) Add(i int, x float64) {
	if b.sums[i] += x; !b.used[i] {
		b.used[i], b.open.At = true, append(b.open.At, i)
	}
}

// AddVector adds weight·v to the present column.
func (b *Builder) AddVector(v Vector, weight float64) {
	if len(b.open.At) == len(b.sums) {
		v.AddTo(b.sums, weight)
		return
	}
	for k, i := range v.At {
		b.Add(i, weight*v.Entries[k])
	}
}

// EndColumn begins the next column.
func (b *Builder) EndColumn() {
	at, entries, n := b.open.At, b.open.Entries, len(b.open.At)
	if !slices.IsSorted(at) {
		slices.Sort(at)
	}
	for _, i := range at {
		entries, b.sums[i], b.used[i] = append(entries, b.sums[i]), 0, false
	}
	b.Matrix, b.open = append(b.Matrix, Vector{at[:n:n], entries[:n:n]}), Vector{at[n:], entries[n:]}
}
