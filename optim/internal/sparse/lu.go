package sparse

import (
	"math"
	"slices"
)

// LU factorises square matrices column by column, in time proportional to the arithmetic (Gilbert and Peierls, 1988).
// It keeps its order and its memory from one matrix to the next. The zero value is ready for Analyse.
type LU struct {
	// Pivoting exchanges rows for stability, in an order that bounds the fill whichever are chosen (George and Ng, 1987).
	// Without it the pivots are on the diagonal, which fills less, and a pattern is searched only once. Set it before Analyse.
	Pivoting bool
	// order has the column of each step, for matrices whose pattern has this hash.
	order   []int
	pattern uint64
	work    float64
	// lengths counts each row's entries, and traced means that the factors have their whole pattern.
	lengths []int
	traced  bool

	// lower and upper have places by step, though lower has rows until it is complete. Neither holds the pivots.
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
	// runs, unless empty, counts for each entry those from it on that have no gap between their places.
	runs []int32
}

// longColumn is the length from which a column is worth taking in runs.
const longColumn = 32

func (t *triangle) reset() {
	t.runs = t.runs[:0]
	t.starts, t.At, t.Entries = append(t.starts[:0], 0), t.At[:0], t.Entries[:0]
}

func (t *triangle) add(i int, x float64) {
	if n := len(t.At); n == cap(t.At) {
		// append alone would grow a long slice by only a quarter.
		t.At, t.Entries = slices.Grow(t.At, n), slices.Grow(t.Entries, n)
	}
	t.At, t.Entries = append(t.At, i), append(t.Entries, x)
}

// subtract takes weight times column k from dst.
func (t *triangle) subtract(dst []float64, k int, weight float64) {
	if weight == 0 {
		return
	}
	at := t.At[t.starts[k]:t.starts[k+1]]
	entries := t.Entries[t.starts[k]:][:len(at)]
	if len(at) < longColumn || len(t.runs) == 0 {
		for p, i := range at {
			dst[i] -= weight * entries[p]
		}
		return
	}
	runs := t.runs[t.starts[k]:][:len(at)]
	for p := 0; p < len(at); p += int(runs[p]) {
		AddScaled(dst[at[p]:][:runs[p]], -weight, entries[p:])
	}
}

// findRuns sorts the columns, if they are long on the whole, so that their dense stretches can take vector instructions.
// zeros is scratch, which it leaves clear.
func (t *triangle) findRuns(zeros []float64) {
	if len(t.At) < longColumn*len(t.starts) {
		return
	}
	t.runs = resized(t.runs, len(t.At))
	for k, end := range t.starts[1:] {
		at, entries, runs := t.At[t.starts[k]:end], t.Entries[t.starts[k]:end], t.runs[t.starts[k]:end]
		for p, i := range at {
			zeros[i] = entries[p]
		}
		slices.Sort(at)
		for p, i := range slices.Backward(at) {
			if entries[p], zeros[i], runs[p] = zeros[i], 0, 1; p+1 < len(at) && at[p+1] == i+1 {
				runs[p] += runs[p+1]
			}
		}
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
		var cliques [][]int
		if f.traced, f.lengths = false, make([]int, n); !f.Pivoting {
			cliques = edges(a)
		} else {
			for i, row := range a.Transposed(n) {
				// A long row would tie all columns together, so it is avoided as a pivot instead.
				if f.lengths[i] = len(row.At); len(row.At) <= crowd(n) {
					cliques = append(cliques, row.At)
				}
			}
		}
		f.order, f.work = MinimumDegree(n, cliques)
		f.pattern, f.pivots, f.sums = pattern, make([]float64, n), make([]float64, n)
		f.rows, f.steps, f.ends, f.seen = make([]int, n), make([]int, n), make([]int, n), make([]int, n)
	}
	return f.work
}

// Factor factorises a matrix with the pattern that was analysed. It reports false if that is singular, or once stopped returns true.
// Without Pivoting, a pivot is raised to least times the largest entry below it, so that a solution needs refining.
func (f *LU) Factor(a Matrix, least float64, stopped func() bool) bool {
	if clear(f.sums); f.traced {
		return f.refactor(a, least, stopped)
	}
	f.lower.reset()
	f.upper.reset()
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
		diagonal := f.sums[j]
		for _, step := range slices.Backward(f.reached) {
			x := f.sums[f.rows[step]]
			f.sums[f.rows[step]] = 0
			f.upper.add(step, x)
			f.lower.subtract(f.sums, step, x)
		}
		row, largest := j, f.largest(f.unpinned)
		if f.Pivoting {
			row = f.shortestRow(largest / 10)
		} else {
			f.sums[j] = raised(f.sums[j], diagonal, least*largest)
		}
		if f.sums[row] == 0 || math.IsNaN(largest) {
			return false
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
	for p, row := range f.lower.At {
		f.lower.At[p] = f.steps[row]
	}
	if f.traced = !f.Pivoting; f.traced {
		f.lower.findRuns(f.sums)
		f.upper.findRuns(f.sums)
	}
	return true
}

// refactor is Factor for factors whose pattern is known.
func (f *LU) refactor(a Matrix, least float64, stopped func() bool) bool {
	for k, j := range f.order {
		if k%64 == 0 && stopped() {
			return false
		}
		for p, i := range a[j].At {
			f.sums[f.steps[i]] = a[j].Entries[p]
		}
		diagonal := f.sums[k]
		for p := f.upper.starts[k]; p < f.upper.starts[k+1]; p++ {
			step := f.upper.At[p]
			f.upper.Entries[p], f.sums[step] = f.sums[step], 0
			f.lower.subtract(f.sums, step, f.upper.Entries[p])
		}
		below := f.lower.At[f.lower.starts[k]:f.lower.starts[k+1]]
		pivot := raised(f.sums[k], diagonal, least*f.largest(below))
		if f.pivots[k], f.sums[k] = pivot, 0; pivot == 0 {
			return false
		}
		for p, i := range below {
			f.lower.Entries[f.lower.starts[k]+p], f.sums[i] = f.sums[i]/pivot, 0
		}
	}
	return true
}

// raised returns the pivot, or least if it is smaller. Then its sign may be rounding, and that of the diagonal entry stands in.
func raised(pivot, diagonal, least float64) float64 {
	if math.Abs(pivot) < least {
		return math.Copysign(least, diagonal)
	}
	return pivot
}

func (f *LU) largest(rows []int) (largest float64) {
	for _, i := range rows {
		if size := math.Abs(f.sums[i]); !(size <= largest) {
			largest = size
		}
	}
	return largest
}

// shortestRow returns the candidate that had the fewest entries, of those that are at least so large.
func (f *LU) shortestRow(size float64) (row int) {
	fewest := math.MaxInt
	for _, i := range f.unpinned {
		if math.Abs(f.sums[i]) >= size && f.lengths[i] < fewest {
			row, fewest = i, f.lengths[i]
		}
	}
	return row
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
	}
	for k := range f.rows {
		f.lower.subtract(f.sums, k, f.sums[k])
	}
	for k, j := range slices.Backward(f.order) {
		b[j] = f.sums[k] / f.pivots[k]
		f.upper.subtract(f.sums, k, b[j])
	}
}

// Positives counts the positive pivots. If they are on the diagonal and none was raised, a symmetric matrix has as many positive eigenvalues.
func (f *LU) Positives() (count int) {
	for _, pivot := range f.pivots {
		if pivot > 0 {
			count++
		}
	}
	return count
}
