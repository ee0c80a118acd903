package data

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestBatchesFollowFromSeedStepAndSlot(t *testing.T) {
	points := ok(Builtin("ring8")).Sample(500, 1)
	for _, stratified := range []bool{false, true} {
		one, other := ok(NewBatches(points, 1, stratified)), ok(NewBatches(points, 2, stratified))
		draw := func(b *Batches, step, slot int) []float64 {
			rows := make([]float64, 32)
			ok(0, b.Batch(rows, step, slot))
			return rows
		}
		first := draw(one, 3, 1)
		for _, different := range [][]float64{draw(one, 3, 0), draw(one, 1, 3), draw(one, 4, 1), draw(other, 3, 1)} {
			if slices.Equal(first, different) {
				t.Error("two batches are the same")
			}
		}
		if !slices.Equal(first, draw(one, 3, 1)) || one.Batch(make([]float64, 3), 0, 0) == nil {
			t.Error("a batch must repeat, and be whole rows")
		}
	}
}

func TestEveryRowIsEquallyLikelyAtAnyBatchSize(t *testing.T) {
	for _, size := range []int{1, 3, 16} {
		b := ok(NewBatches(mat.NewDense(7, 1, []float64{3, 0, 6, 1, 5, 2, 4}), 1, true))
		shares, rows := make([]float64, 7), make([]float64, size)
		for step := range 20000 {
			ok(0, b.Batch(rows, step, 0))
			for _, x := range rows {
				shares[int(x)] += 1 / float64(20000*size)
			}
		}
		for _, share := range shares {
			near(t, "a row's share", share, 1.0/7, 0.01)
		}
	}
}

func TestStratifiedBatchesGiveEachModeItsShare(t *testing.T) {
	for _, name := range Builtins() {
		m := ok(Builtin(name))
		imbalance := func(stratified bool) (sum float64) {
			b, rows := ok(NewBatches(m.Sample(10000, 1), 1, stratified)), mat.NewDense(128, m.Dim(), nil)
			for step := range 20 {
				ok(0, b.Batch(rows.RawMatrix().Data, step, 0))
				sum += m.modeScores(rows).ReverseKL
			}
			return sum
		}
		if even, plain := imbalance(true), imbalance(false); even > plain/3 {
			t.Errorf("%s: stratified batches are off by %v, and plain ones by %v", name, even, plain)
		}
	}
}
