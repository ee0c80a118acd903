package batches

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

func TestBatchesFollowFromSeedStepAndSlot(t *testing.T) {
	points := ok(data.Builtin("ring8")).Sample(500, 1)
	for _, stratified := range []bool{false, true} {
		one, other := New(points, 1, stratified), New(points, 2, stratified)
		draw := func(b *Source, step, slot int) []float64 {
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
		b := New(mat.NewDense(7, 1, []float64{3, 0, 6, 1, 5, 2, 4}), 1, true)
		shares, rows := make([]float64, 7), make([]float64, size)
		for step := range 20000 {
			ok(0, b.Batch(rows, step, 0))
			for _, x := range rows {
				shares[int(x)] += 1 / float64(20000*size)
			}
		}
		for _, share := range shares {
			if !(math.Abs(share-1.0/7) <= 0.01) {
				t.Errorf("a row has the share %v, want 1/7", share)
			}
		}
	}
}

func TestStratifiedBatchesGiveEachModeItsShare(t *testing.T) {
	for _, name := range data.Builtins() {
		m := ok(data.Builtin(name))
		imbalance := func(stratified bool) (sum float64) {
			b, rows := New(m.Sample(10000, 1), 1, stratified), mat.NewDense(128, m.Dim(), nil)
			for step := range 20 {
				ok(0, b.Batch(rows.RawMatrix().Data, step, 0))
				sum += ok(m.Score(rows)).ReverseKL
			}
			return sum
		}
		if even, plain := imbalance(true), imbalance(false); even > plain/3 {
			t.Errorf("%s: stratified batches are off by %v, and plain ones by %v", name, even, plain)
		}
	}
}

func TestKDOrderKeepsTheRowsAndHalvesTheWidestColumn(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{2, 3, 101, 20001} {
		// The first column is the widest and has many ties. The others name the row.
		points := mat.NewDense(n, 3, nil)
		for i := range n {
			points.SetRow(i, []float64{float64(i%2*1000 + 100*r.IntN(3)), float64(i) / float64(n), -float64(i) / float64(n)})
		}
		ordered := New(points, 1, true).points
		if widest := mat.Col(nil, 0, ordered); slices.Max(widest[:n/2]) > slices.Min(widest[n/2:]) {
			t.Errorf("the halves of %d rows overlap", n)
		}
		seen := make([]bool, n)
		for i := range n {
			was := int(math.Round(ordered.At(i, 1) * float64(n)))
			if seen[was] || !slices.Equal(ordered.RawRowView(i), points.RawRowView(was)) {
				t.Fatalf("row %d of %d is doubled or torn", was, n)
			}
			seen[was] = true
		}
	}
}

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
