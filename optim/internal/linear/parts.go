package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// From the size partsFrom on, a matrix without a thin pattern is first probed in so many parts, each a range of columns.
const partsFrom, parts = 512, 32

// probed is a matrix, and its product with the weights of each part.
type probed struct {
	entries sparse.Matrix
	images  [parts][]float64
}

// formByParts returns the n×n matrix a, whose pattern [Sparsity.Form] has given up on, or nil if n is above limit.
// Parts that share no row, as those of two players with a bilinear payoff, have their columns formed together.
// A matrix that is mostly zeros is kept, and serves again while each probe gives the same bits.
func (s *Sparsity) formByParts(a krylov.Map, n, limit int) sparse.Matrix {
	// Above the limit, a kept matrix serves only if it is no larger than one at the limit could be.
	if n > limit && (s.kept.entries == nil || s.kept.entries.Count() > limit*limit/4) {
		return nil
	}
	now, v, rows, width := probed{}, make([]float64, n), make([][]int, parts), (n+parts-1)/parts
	for part := range parts {
		first := min(part*width, n)
		copy(v[first:min(first+width, n)], s.weights[first:])
		now.images[part] = make([]float64, n)
		a(now.images[part], v)
		clear(v)
		rows[part] = sparse.Compress(now.images[part]).At
	}
	if slices.EqualFunc(now.images[:], s.kept.images[:], slices.Equal) {
		return s.kept.entries
	} else if s.kept = (probed{}); n > limit {
		return nil
	}
	now.entries = make(sparse.Matrix, n)
	places, image, column := sparse.Range(0, n), make([]float64, n), make([]float64, n)
	for _, together := range group(rows, n) {
		for offset := range width {
			together = slices.DeleteFunc(together, func(part int) bool { return part*width+offset >= n })
			for _, part := range together {
				v[part*width+offset] = 1
			}
			a(image, v)
			clear(v)
			for _, part := range together {
				for _, i := range rows[part] {
					column[i] = image[i]
				}
				if j := part*width + offset; mostlyZeros(column) {
					now.entries[j] = sparse.Compress(column)
				} else {
					now.entries[j] = sparse.Vector{At: places, Entries: slices.Clone(column)}
				}
				clear(column)
			}
		}
	}
	// A failure on the way leaves entries that don't add up to the probes.
	for _, image := range now.images {
		floats.Add(column, image)
	}
	if now.entries.Mul(image, s.weights); now.entries.Count() <= n*n/4 && floats.Distance(image, column, 2) <= math.Sqrt(s.Precision)*krylov.Norm(column) {
		s.kept = now
	}
	return now.entries
}

func mostlyZeros(column []float64) bool {
	return 4*floats.Count(func(x float64) bool { return x != 0 }, column) < len(column)
}
