package batches

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
)

// kdTree orders rows, which lie one after another in a slice, so that near points are near each other.
type kdTree struct {
	dim int
	// leaf is the most rows that are left in any order.
	leaf   int
	pivots rng.Stream
}

// kdLeaves is more than the rows of a usual batch, each of which is drawn from a group of its own.
const kdLeaves = 8192

func orderByKDTree(points *mat.Dense) {
	raw := points.RawMatrix()
	if raw.Cols == 1 {
		slices.Sort(raw.Data)
		return
	}
	kdTree{raw.Cols, raw.Rows/kdLeaves + 1, rng.New(0, rng.Rows)}.order(raw.Data)
}

// order halves the rows along their widest column, again and again.
func (t kdTree) order(rows []float64) {
	if n := len(rows) / t.dim; n > t.leaf {
		t.partition(rows, t.widest(rows), n/2)
		t.order(rows[:n/2*t.dim])
		t.order(rows[n/2*t.dim:])
	}
}

// widest returns the column with the largest variance, judged on at most about a thousand rows.
func (t kdTree) widest(rows []float64) (column int) {
	stride, most := (len(rows)/t.dim/1024+1)*t.dim, 0.0
	for j := range t.dim {
		var count, sum, squares float64
		for i := j; i < len(rows); i += stride {
			x := rows[i] - rows[j]
			count, sum, squares = count+1, sum+x, squares+x*x
		}
		if scatter := squares - sum*sum/count; scatter > most {
			column, most = j, scatter
		}
	}
	return column
}

// partition moves the k rows that are lowest in a column to the front, by Hoare's selection.
func (t kdTree) partition(rows []float64, column, k int) {
	keys, dim := rows[column:], t.dim
	for low, high := 0, len(rows)/dim-1; low < high; {
		pivot := keys[(low+t.pivots.IntN(high-low+1))*dim]
		i, j := low, high
		for i <= j {
			for keys[i*dim] < pivot {
				i++
			}
			for keys[j*dim] > pivot {
				j--
			}
			if i <= j {
				a, b := rows[i*dim:][:dim], rows[j*dim:][:dim]
				for c := range a {
					a[c], b[c] = b[c], a[c]
				}
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
}
