package linear

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestGramSolvesAsGonumDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(rows, cols int) *mat.Dense {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		return m
	}
	for _, size := range [][2]int{{1, 1}, {5, 3}, {side, depth}, {2*side + 7, 2*depth + 1}} {
		for _, columns := range []bool{false, true} {
			n, vectors, extra, rhs := size[0], random(size[0], size[1]), random(size[0], 2), random(size[0], 1)
			var matrix, added, want mat.Dense
			matrix.Mul(vectors, vectors.T())
			added.Mul(extra, extra.T())
			matrix.Add(&matrix, &added)
			g := NewGram(n)
			if columns {
				vectors = mat.DenseCopyOf(vectors.T())
			}
			g.Set(vectors.RawMatrix().Data, columns)
			for j := range n {
				g.AddColumn(j, added.RawRowView(j))
				matrix.Set(j, j, matrix.At(j, j)+0.5)
			}
			if g.Factor(-matrix.At(n-1, n-1)) {
				t.Errorf("%v: an indefinite matrix was factored", size)
			}
			if err := want.Solve(&matrix, rhs); err != nil || !g.Factor(0.5) {
				t.Fatalf("%v: no factor: %v", size, err)
			}
			if g.Solve(rhs.RawMatrix().Data); !mat.EqualApprox(rhs, &want, 1e-10) {
				t.Errorf("%v, columns %v: the solution differs", size, columns)
			}
		}
	}
}
