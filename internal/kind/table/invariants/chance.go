package invariants

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
)

// chance is rows whose cells were paired at random, as far as the rules so far allow.
// A rule that they keep too is an accident, or follows from those rules.
type chance [][]float64

// shuffle deals each row its cells from random real rows, and deals again a cell of any rule that it breaks.
func (s *search) shuffle() (rows chance) {
	const mostRows, mostWork, tries = 2000, 500_000, 20
	n, width := s.rows.Dims()
	rules, stream, size := s.sorted(), rng.New(0, rng.Ties), min(mostRows, mostWork/(width+len(s.found)))
	pick := func(among int) int { return int(stream.Float64() * float64(among)) }
	real := mat.NewDense(min(n, size), width, nil)
	for i := range min(n, size) {
		rules.Reduce(real.RawRowView(i), s.rows.RawRowView(int(int64(i)*int64(n)/int64(min(n, size)))))
	}
	dealt := make([]float64, width)
	deal := func(j int) { dealt[j] = real.At(pick(min(n, size)), j) }
	for i := 0; i < size && s.ctx.Err() == nil; i++ {
		for j := range dealt {
			deal(j)
		}
		for range tries {
			row := slices.Clone(dealt)
			broken := rules.firstBroken(row, stream.Float64)
			if broken == nil {
				rows = append(rows, row)
				break
			}
			deal(broken.columns()[pick(1+len(broken.From))])
		}
	}
	return rows
}

// share returns that of the rows that pass a test.
func (c chance) share(test func(row []float64) bool) float64 {
	n := 0
	for _, row := range c {
		if test(row) {
			n++
		}
	}
	return float64(n) / float64(max(1, len(c)))
}
