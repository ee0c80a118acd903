package sparse

import (
	"math"
	"slices"
)

// LU factorises square matrices column by column, in time proportional to the arithmetic (Gilbert and Peierls, 1988).
// It keeps its order and its memory from one matrix to the next. The zero value is ready for Analyse.
type LU struct {
	// order has the column of each step, for matrices whose pattern has this hash.
	order   []int
	pattern uint64
	work    float64

	// lower has places by row and upper by step. Neither holds the pivots.
	lower, upper triangle
	pivots       []float64
	// rows has the row of each step, and steps the step of each row, or −1.
	rows, steps []int
	// A search need follow a column of lower only up to its entry in ends (Eisenstat and Liu, 1993), which is −1 until that is known.
	ends []int

	sums                    []float64
	seen, reached, unpinned []int
}

// triangle holds columns one after another.
type triangle struct {
	starts []int
	Vector
}

func (t *triangle) reset() {
	t.starts, t.At, t.Entries = append(t.starts[:0], 0), t.At[:0], t.Entries[:0]
}

func (t *triangle) add(i int, x float64) { t.At, t.Entries = append(t.At, i), append(t.Entries, x) }

// subtract takes weight times column k from dst.
func (t *triangle) subtract(dst []float64, k int, weight float64) {
	if weight == 0 {
		return
	}
	at := t.At[t.starts[k]:t.starts[k+1]]
	entries := t.Entries[t.starts[k]:][:len(at)]
	for p, i := range at {
		dst[i] -= weight * entries[p]
	}
}

// Analyse chooses the order for a's pattern, and returns an estimate of the multiplications that Factor will take.
func (f *LU) Analyse(a Matrix) (work float64) {
	pattern := uint64(len(a))
	for _, column := range a {
		for _, i := range column.At {
			pattern = (pattern ^ uint64(i)) * 0x100000001b3
		}
		pattern++
	}
	if n := len(a); pattern != f.pattern || len(f.order) != n {
		f.order, f.work = MinimumDegree(n, edges(a))
		f.pattern, f.pivots, f.sums = pattern, make([]float64, n), make([]float64, n)
		f.rows, f.steps, f.ends, f.seen = make([]int, n), make([]int, n), make([]int, n), make([]int, n)
	}
	return f.work
}

// Factor factorises the matrix that was analysed, or one with its pattern. It keeps to the diagonal while that is at least
// threshold times the largest candidate. It reports false if the matrix is singular, or once stopped returns true.
func (f *LU) Factor(a Matrix, threshold float64, stopped func() bool) bool {
	f.lower.reset()
	f.upper.reset()
	clear(f.sums)
	// A column whose diagonal row has been taken gets the row that was passed over instead.
	diagonal, columnOf := Range(0, len(a)), Range(0, len(a))
	for i := range a {
		f.steps[i], f.ends[i], f.seen[i] = -1, -1, -1
	}
	for k, j := range f.order {
		if k%64 == 0 && stopped() {
			return false
		}
		f.reached, f.unpinned = f.reached[:0], f.unpinned[:0]
		f.search(a[j].At, k)
		a[j].AddTo(f.sums, 1)
		for _, step := range slices.Backward(f.reached) {
			x := f.sums[f.rows[step]]
			f.sums[f.rows[step]] = 0
			f.upper.add(step, x)
			f.lower.subtract(f.sums, step, x)
		}
		row, largest := -1, 0.0
		for _, i := range f.unpinned {
			if size := math.Abs(f.sums[i]); size > largest {
				row, largest = i, size
			}
		}
		if own := diagonal[j]; math.Abs(f.sums[own]) > threshold*largest {
			row = own
		} else if row < 0 || threshold == 0 {
			return false
		} else {
			diagonal[columnOf[row]], columnOf[own] = own, columnOf[row]
		}
		f.pivots[k], f.rows[k], f.steps[row] = f.sums[row], row, k
		for _, i := range f.unpinned {
			if i != row {
				f.lower.add(i, f.sums[i]/f.pivots[k])
			}
			f.sums[i] = 0
		}
		f.lower.starts, f.upper.starts = append(f.lower.starts, len(f.lower.At)), append(f.upper.starts, len(f.upper.At))
		f.prune(row)
	}
	return true
}

// search finds, for step k, the earlier steps that these rows lead to, each after all that it changes, and the rows without a step.
func (f *LU) search(rows []int, k int) {
	for _, i := range rows {
		if f.seen[i] == k {
			continue
		}
		f.seen[i] = k
		step := f.steps[i]
		if step < 0 {
			f.unpinned = append(f.unpinned, i)
			continue
		}
		end := f.ends[step]
		if end < 0 {
			end = f.lower.starts[step+1]
		}
		f.search(f.lower.At[f.lower.starts[step]:end], k)
		f.reached = append(f.reached, step)
	}
}

// prune shortens later searches. A column that holds the new pivot's row reaches its own rows without a step through the new column.
func (f *LU) prune(row int) {
	at, entries := f.lower.At, f.lower.Entries
	for _, step := range f.reached {
		end, last := f.lower.starts[step], f.lower.starts[step+1]
		if f.ends[step] >= 0 || !slices.Contains(at[end:last], row) {
			continue
		}
		for p := end; p < last; p++ {
			if f.steps[at[p]] >= 0 {
				at[p], at[end], entries[p], entries[end] = at[end], at[p], entries[end], entries[p]
				end++
			}
		}
		f.ends[step] = end
	}
}

// Solve turns b into A⁻¹·b.
func (f *LU) Solve(b []float64) {
	for k, row := range f.rows {
		f.sums[k] = b[row]
		f.lower.subtract(b, k, b[row])
	}
	for k, j := range slices.Backward(f.order) {
		b[j] = f.sums[k] / f.pivots[k]
		f.upper.subtract(f.sums, k, b[j])
	}
}

// Positives counts the positive pivots. After a threshold of 0, a symmetric matrix has as many positive eigenvalues.
func (f *LU) Positives() (count int) {
	for _, pivot := range f.pivots {
		if pivot > 0 {
			count++
		}
	}
	return count
}
