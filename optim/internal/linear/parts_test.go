package linear

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestABilinearGamesMatrixTakesHalfTheProductsAndIsKeptUntilItChanges(t *testing.T) {
	const n, nx = partsFrom + 7, 250
	rng, a := rand.New(rand.NewPCG(1, 1)), mat.NewDense(n, n, nil)
	a.Apply(func(i, j int, _ float64) float64 {
		if (i < nx) != (j < nx) && (rng.IntN(3) == 0 || j == 5) {
			return rng.NormFloat64()
		}
		return 0
	}, a)
	sparsity := &Sparsity{Precision: 0x1p-52, weights: make([]float64, n), dense: true}
	for i := range sparsity.weights {
		sparsity.weights[i] = 1 + rng.Float64()
	}
	requireFormed := func(limit, mostProducts int) {
		t.Helper()
		m, products := NewMatrix(n, sparsity, limit), 0
		m.Set(func(dst, v []float64) {
			products++
			mat.NewVecDense(n, dst).MulVec(a, mat.NewVecDense(n, v))
		}, nil)
		got := mat.NewDense(n, n, nil)
		for j, column := range m.Entries {
			column.AddTo(got.RawRowView(j), 1)
		}
		if !mat.Equal(got.T(), a) {
			t.Error("the entries are wrong")
		}
		if products > mostProducts {
			t.Errorf("it took %d products, want at most %d", products, mostProducts)
		}
	}
	requireFormed(n, 2*n/3)
	requireFormed(n, parts)
	requireFormed(n-1, parts)
	a.Set(3, 3, 1e-30)
	requireFormed(n, 2*n/3)
	a.Set(nx, 5, a.At(nx, 5)+1e-12)
	requireFormed(n, 2*n/3)
}
