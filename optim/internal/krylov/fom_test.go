package krylov

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

func timesDense(a mat.Matrix) func(dst, v []float64) {
	return func(dst, v []float64) { mat.NewVecDense(len(dst), dst).MulVec(a, mat.NewVecDense(len(v), v)) }
}

func TestFOMAgreesWithADenseSolve(t *testing.T) {
	const n = 12
	rng := rand.New(rand.NewPCG(3, 3))
	root, b := mat.NewDense(n, n, nil), make([]float64, n)
	root.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, root)
	var a mat.Dense
	a.Mul(root, root.T())
	a.Add(&a, root)
	a.Sub(&a, root.T())
	system := mat.DenseCopyOf(&a)
	for i := range b {
		b[i] = rng.NormFloat64()
		system.Set(i, i, 1+a.At(i, i))
	}
	for _, tolerance := range []float64{0.3, 1e-12} {
		u, residual := slices.Clone(b), make([]float64, n)
		solved, err := NewFOM(simd.Best64(), n, 50, 0x1p-52).Solve(u, timesDense(&a), 2, tolerance)
		timesDense(system)(residual, u)
		left := floats.Distance(residual, b, 2) / floats.Norm(b, 2)
		if err != nil || left > tolerance || (solved.Iterations == n) != (tolerance < 0.1) {
			t.Errorf("%d iterations leave %v at the tolerance %v (%v)", solved.Iterations, left, tolerance, err)
		}
		if math.Abs(solved.Residual-left) > 1e-12 {
			t.Errorf("the residual is %v, and is said to be %v", left, solved.Residual)
		}
	}
}

func TestFOMNeverStepsBackwardsOrFarThroughWrongCurvature(t *testing.T) {
	for _, curvature := range []float64{-0.9, -1, -1.1, -1e6} {
		u := []float64{1, 0.1}
		_, err := NewFOM(simd.Best64(), 2, 2, 0x1p-52).Solve(u, timesDense(mat.NewDiagDense(2, []float64{curvature, 1})), 2, 0)
		if err != nil || !(u[0]+0.1*u[1] > 0) || floats.Norm(u, 2) > 1.52 {
			t.Errorf("at the curvature %v, u is %v (%v)", curvature, u, err)
		}
	}
	if _, err := NewFOM(simd.Best64(), 1, 1, 0x1p-52).Solve([]float64{1}, func(dst, _ []float64) { dst[0] = math.NaN() }, 2, 0); !errors.Is(err, ErrNotFinite) {
		t.Errorf("a NaN gives %v", err)
	}
}
