package linear

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
)

func TestTheDenseLUAgreesWithGonumsAndFindsASingularMatrix(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 9, panel, panel + 1, 2*share + 2*panel + 5} {
		a, b, got := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n)
		// A zero diagonal calls for exchanges.
		a.Apply(func(i, j int, _ float64) float64 {
			if b[i] = float64(1 + i%3); i == j && n > 1 {
				return 0
			}
			return rng.NormFloat64()
		}, a)
		var want mat.VecDense
		if err := want.SolveVec(a, mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		s := NewSolver(&field.Status{Ctx: t.Context()}, func(dst, v []float64) { mat.NewVecDense(n, dst).MulVec(a, mat.NewVecDense(n, v)) }, n, false)
		s.Refresh()
		if s.Solve(got, b, 0); !floats.EqualApprox(got, want.RawVector().Data, 1e-9) {
			t.Errorf("size %d: got %v, want %v", n, got, want.RawVector().Data)
		}
		a.SetCol(n/2, make([]float64, n))
		if s.Refresh(); s.Solve(got, b, 0) != 1 {
			t.Errorf("size %d: a column of zeros gives %v", n, got)
		}
	}
}
