package linear

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

const (
	// sparseFrom is the least size at which looking for zeros pays.
	sparseFrom = 72
	// mostProbes is the most products that one search for a pattern may take.
	mostProbes = 4096
	// A row is full if it has entries in more than fullFrom blocks, unless more than so many rows do.
	fullFrom = 48
)

// Sparsity forms a sparse matrix from few products, one for each group of columns that share
// no row (Curtis, Powell and Reid, 1974). It finds the pattern from products too,
// and keeps it for all the matrices that share it.
type Sparsity struct {
	// Precision is the relative error of the products.
	Precision float64
	// rows lists, for each column, the rows that may hold an entry.
	rows    [][]int
	groups  [][]int
	weights []float64
	// full lists the rows that would keep all columns apart, as that of a free final time does. They come from the transpose instead.
	full []int
	// dense means that the search for zeros has been given up.
	dense bool
	// noisy means that a pattern has failed its test just after it was found, so that the test must allow for more rounding.
	noisy bool
	// kept is the last matrix that was formed by parts, unless that was dense.
	kept probed
}

// Found reports whether the matrices so far were sparse.
func (s *Sparsity) Found() bool { return s.groups != nil && !s.dense }

// Form returns the m×n matrix a, or nil if it is small or not sparse. It tests the result, since an entry that was zero
// at one point need not be at the next. The pattern comes from reach, which is a, or has entries wherever a has. aT is nil unless a is square.
func (s *Sparsity) Form(a, aT, reach krylov.Map, m, n int) sparse.Matrix {
	if n < sparseFrom || s.dense {
		return nil
	}
	if s.weights == nil {
		noise := rng.New(0, rng.Solver)
		for range n {
			s.weights = append(s.weights, 1+noise.Float64())
		}
	} else if formed, fits := s.fill(a, aT, m); fits {
		return formed
	}
	rows := s.detect(reach, m, aT != nil)
	for j := range min(len(rows), len(s.rows)) {
		rows[j] = slices.Concat(rows[j], s.rows[j])
		slices.Sort(rows[j])
		rows[j] = slices.Compact(rows[j])
	}
	s.omitFull(rows)
	s.rows, s.groups = rows, group(rows, m)
	if s.dense = rows == nil || 2*len(s.groups) > n; s.dense {
		return nil
	}
	formed, fits := s.fill(a, aT, m)
	s.noisy = s.noisy || !fits
	return formed
}

// detect returns the rows of each column, or nil if that takes too many products. It cuts blocks of columns into
// quarters until they are single. Blocks that share no row are probed together, so a band takes about log n rounds.
func (s *Sparsity) detect(a krylov.Map, m int, transposable bool) [][]int {
	n := len(s.weights)
	v, image := make([]float64, n), make([]float64, m)
	// Two thin sets of columns that each reach nearly all rows show a dense matrix at once.
	reachesAll := func(first int) bool {
		clear(v)
		for j := first; j < n; j += 67 {
			v[j] = s.weights[j]
		}
		a(image, v)
		return 10*len(sparse.Compress(image).At) > 9*m
	}
	if m >= sparseFrom && reachesAll(0) && reachesAll(1) {
		return nil
	}
	rows, width, budget := [][]int{sparse.Range(0, m)}, 1, min(max(n/2, 2*sparseFrom), mostProbes)
	for width < n {
		width *= 4
	}
	for width /= 4; width > 0; width /= 4 {
		groups, finer := group(rows, m), make([][]int, (n+width-1)/width)
		if budget -= 4 * len(groups); budget < 0 {
			return nil
		}
		for _, blocks := range groups {
			for quarter := range 4 {
				clear(v)
				for _, block := range blocks {
					first := min((4*block+quarter)*width, n)
					copy(v[first:min(first+width, n)], s.weights[first:])
				}
				a(image, v)
				for _, block := range blocks {
					for _, i := range rows[block] {
						if part := 4*block + quarter; image[i] != 0 && part < len(finer) {
							finer[part] = append(finer[part], i)
						}
					}
				}
			}
		}
		if rows = finer; transposable {
			s.findFull(rows, m)
		}
	}
	return rows
}

// findFull notes the full rows of some blocks, and takes them out.
func (s *Sparsity) findFull(blocks [][]int, m int) {
	var full []int
	counts := make([]int, m)
	for _, rows := range blocks {
		for _, i := range rows {
			if counts[i]++; counts[i] == fullFrom+1 && !slices.Contains(s.full, i) {
				full = append(full, i)
			}
		}
	}
	if len(s.full)+len(full) <= fullFrom {
		s.full = append(s.full, full...)
	}
	s.omitFull(blocks)
}

func (s *Sparsity) omitFull(blocks [][]int) {
	for j := range blocks {
		blocks[j] = slices.DeleteFunc(blocks[j], func(i int) bool { return slices.Contains(s.full, i) })
	}
}

// group puts each column that has entries in the first group that has none of its rows, of which there are m.
func group(rows [][]int, m int) [][]int {
	groups, groupsAt, barred := [][]int{}, make([][]int, m), []int{}
	for j, own := range rows {
		if len(own) == 0 {
			continue
		}
		for _, i := range own {
			for _, g := range groupsAt[i] {
				barred[g] = j
			}
		}
		g := slices.IndexFunc(barred, func(by int) bool { return by != j })
		if g < 0 {
			g, groups, barred = len(groups), append(groups, nil), append(barred, j)
		}
		for _, i := range own {
			groupsAt[i] = append(groupsAt[i], g)
		}
		groups[g] = append(groups[g], j)
	}
	return groups
}

// fill forms a by the pattern, and reports whether that gives the right product with the weights.
func (s *Sparsity) fill(a, aT krylov.Map, m int) (formed sparse.Matrix, fits bool) {
	formed = make(sparse.Matrix, len(s.rows))
	for j, rows := range s.rows {
		formed[j].At = rows
	}
	v, image, sum, size := make([]float64, len(formed)), make([]float64, m), make([]float64, m), make([]float64, m)
	entries, fits := make([]float64, formed.Count()), true
	for _, group := range s.groups {
		clear(v)
		for _, j := range group {
			v[j] = 1
		}
		a(image, v)
		for _, j := range group {
			for k, i := range s.rows[j] {
				entries[k], sum[i], size[i] = image[i], sum[i]+s.weights[j]*image[i], size[i]+math.Abs(image[i])
				image[i] = 0
			}
			formed[j].Entries, entries = slices.Clip(entries[:len(s.rows[j])]), entries[len(s.rows[j]):]
		}
		for _, i := range s.full {
			image[i] = 0
		}
		fits = fits && !slices.ContainsFunc(image, func(x float64) bool { return x != 0 })
	}
	a(image, s.weights)
	if s.full != nil {
		rows := make(sparse.Matrix, m)
		for _, i := range s.full {
			rows[i], sum[i] = sparse.Vector{At: sparse.Range(0, m), Entries: make([]float64, m)}, image[i]
			clear(v)
			v[i] = 1
			aT(rows[i].Entries, v)
		}
		formed = formed.Plus(rows.Transposed(m))
	}
	share := math.Pow(s.Precision, 0.75)
	if s.noisy {
		share = math.Sqrt(s.Precision)
	}
	for i, x := range image {
		fits = fits && math.Abs(x-sum[i]) <= share*size[i]
	}
	return formed, fits
}
