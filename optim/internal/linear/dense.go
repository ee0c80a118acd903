package linear

import (
	"math"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// denseLU factorises a matrix with row exchanges, in its own memory. It is about three times as fast as gonum's, and can be stopped.
type denseLU struct {
	// columns has the matrix's columns as its rows, and then those of both triangles.
	columns *mat.Dense
	pivots  []int
}

// A panel of so many columns stays in the near caches while it is taken from all later ones, and a thread takes at least share of those.
const panel, share = 32, 128

// factor reports false if the matrix is singular, or once the status has stopped.
func (f denseLU) factor(status *field.Status) bool {
	n := len(f.pivots)
	for first := 0; first < n; first += panel {
		if status.Stopped() {
			return false
		}
		end := min(first+panel, n)
		for k := first; k < end; k++ {
			column, row := f.columns.RawRowView(k), k
			f.eliminate(column, first, k)
			for i := k + 1; i < n; i++ {
				if math.Abs(column[i]) > math.Abs(column[row]) {
					row = i
				}
			}
			if f.pivots[k], column[k], column[row] = row, column[row], column[k]; column[k] == 0 {
				return false
			}
			for i := k + 1; i < n; i++ {
				column[i] /= column[k]
			}
		}
		if end < n {
			f.update(first, end)
		}
	}
	return true
}

// update takes the panel from first to end from all later columns.
func (f denseLU) update(first, end int) {
	threads := min(runtime.GOMAXPROCS(0), 1+(len(f.pivots)-end)/share)
	work := func(thread int) {
		for j := end + thread; j < len(f.pivots); j += threads {
			f.eliminate(f.columns.RawRowView(j), first, end)
		}
	}
	var others sync.WaitGroup
	for thread := 1; thread < threads; thread++ {
		others.Go(func() { work(thread) })
	}
	work(0)
	others.Wait()
}

// eliminate applies the steps from first to end to v.
func (f denseLU) eliminate(v []float64, first, end int) {
	for k := first; k < end; k++ {
		v[k], v[f.pivots[k]] = v[f.pivots[k]], v[k]
		sparse.AddScaled(v[k+1:], -v[k], f.columns.RawRowView(k)[k+1:])
	}
}

// solve turns b into A⁻¹·b.
func (f denseLU) solve(b []float64) {
	f.eliminate(b, 0, len(b))
	for k := len(b) - 1; k >= 0; k-- {
		column := f.columns.RawRowView(k)
		b[k] /= column[k]
		sparse.AddScaled(b[:k], -b[k], column)
	}
}
