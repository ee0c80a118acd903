package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// sparseFrom is the least size at which looking for zeros pays.
const sparseFrom = 72

// Sparsity forms a sparse matrix from few products, one for each group of columns that share
// no row (Curtis, Powell and Reid, 1974). It finds the pattern from products too,
// and keeps it for all the matrices that share it.
type Sparsity struct {
	// Precision is the relative error of the products.
	Precision float64
	// rows lists, for each column, the rows that may hold an entry.
	rows   [][]int
	groups [][]int
	// dense means that the search for zeros has been given up.
	dense bool
}

// form writes aᵀ to dst, or reports that a isn't sparse. It tests the result, since
// an entry that was zero at one point need not be at the next.
func (s *Sparsity) form(dst *mat.Dense, a krylov.Map) (formed bool) {
	n, _ := dst.Dims()
	if n < sparseFrom || s.dense {
		return false
	}
	weights, noise := make([]float64, n), rng.New(0, rng.Solver)
	for i := range weights {
		weights[i] = 1 + noise.Float64()
	}
	if s.groups != nil && s.fill(dst, a, weights) {
		return true
	}
	known := s.rows
	s.detect(a, weights)
	if s.dense {
		return false
	}
	s.fill(dst, a, weights)
	// Most of what the detection allowed for is zero, and without it the groups are fewer.
	for j := range n {
		s.rows[j] = slices.DeleteFunc(s.rows[j], func(i int) bool { return dst.At(j, i) == 0 })
		if known != nil {
			s.rows[j] = append(s.rows[j], known[j]...)
			slices.Sort(s.rows[j])
			s.rows[j] = slices.Compact(s.rows[j])
		}
	}
	s.group()
	return true
}

// detect multiplies by the columns in each residue class of three primes. An entry
// can be nonzero only if its row shows up in all three of its column's classes.
func (s *Sparsity) detect(a krylov.Map, weights []float64) {
	n := len(weights)
	primes, v, image := [...]int{17, 19, 23}, make([]float64, n), make([]float64, n)
	var seen [len(primes)][]bool
	for k, prime := range primes {
		count := 0
		for class := range prime {
			clear(v)
			for j := class; j < n; j += prime {
				v[j] = weights[j]
			}
			a(image, v)
			for _, x := range image {
				if seen[k] = append(seen[k], x != 0); x != 0 {
					count++
				}
			}
			if s.dense = class >= 1 && 10*count > 9*n*(class+1); s.dense {
				return
			}
		}
	}
	s.rows = make([][]int, n)
	for j := range n {
		for i := range n {
			if seen[0][j%primes[0]*n+i] && seen[1][j%primes[1]*n+i] && seen[2][j%primes[2]*n+i] {
				s.rows[j] = append(s.rows[j], i)
			}
		}
	}
	s.group()
	s.dense = 2*len(s.groups) > n
}

// group puts each column in the first group that has none of its rows.
func (s *Sparsity) group() {
	var taken [][]bool
	s.groups = nil
	for j, rows := range s.rows {
		g := slices.IndexFunc(taken, func(used []bool) bool { return !slices.ContainsFunc(rows, func(i int) bool { return used[i] }) })
		if g < 0 {
			g, taken, s.groups = len(taken), append(taken, make([]bool, len(s.rows))), append(s.groups, nil)
		}
		for _, i := range rows {
			taken[g][i] = true
		}
		s.groups[g] = append(s.groups[g], j)
	}
}

// fill writes aᵀ by the pattern, and reports whether that gives the right product with weights.
func (s *Sparsity) fill(dst *mat.Dense, a krylov.Map, weights []float64) bool {
	n := len(weights)
	v, image, sum, size := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	dst.Zero()
	fits := true
	for _, group := range s.groups {
		clear(v)
		for _, j := range group {
			v[j] = 1
		}
		a(image, v)
		for _, j := range group {
			for _, i := range s.rows[j] {
				dst.Set(j, i, image[i])
				sum[i], size[i] = sum[i]+weights[j]*image[i], size[i]+math.Abs(image[i])
				image[i] = 0
			}
		}
		fits = fits && krylov.Norm(image) == 0
	}
	a(image, weights)
	for i, x := range image {
		if math.Abs(x-sum[i]) > math.Sqrt(s.Precision)*size[i] {
			return false
		}
	}
	return fits
}
