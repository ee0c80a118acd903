package krylov

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func times(m mat.Matrix) Map {
	n, _ := m.Dims()
	return func(dst, v []float64) {
		for i := range n {
			dst[i] = 0
			for j, x := range v {
				dst[i] += m.At(i, j) * x
			}
		}
	}
}

func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
	return m
}

// eachSize visits sizes from 1 up, each with full and with deficient ranks.
func eachSize(visit func(rng *rand.Rand, n, rank int)) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 3, 7, 20} {
		for _, rank := range []int{n, n, (n + 1) / 2, 1} {
			visit(rng, n, rank)
		}
	}
}

func TestCGLSFindsGonumsShortestLeastSquaresSolution(t *testing.T) {
	eachSize(func(rng *rand.Rand, n, rank int) {
		var a, want mat.Dense
		a.Mul(random(rng, n, rank), random(rng, rank, n))
		b := random(rng, n, 1)
		var svd mat.SVD
		svd.Factorize(&a, mat.SVDThin)
		svd.SolveTo(&want, b, rank)

		// Far more rounds than are needed must do no harm, even with no tolerance.
		for _, tolerance := range []float64{1e-13, 0} {
			x := make([]float64, n)
			NewCGLS(n, n).Solve(x, times(&a), times(a.T()), b.RawMatrix().Data, 500, tolerance)
			if !(floats.Distance(x, want.RawMatrix().Data, 2) <= 1e-6*mat.Norm(&want, 2)) {
				t.Errorf("n %d, rank %d, tolerance %v: got %v, want %v", n, rank, tolerance, x, want.RawMatrix().Data)
			}
		}
	})
}

func TestCGLSOnZerosGivesZero(t *testing.T) {
	zero, unit := times(mat.NewDense(2, 2, nil)), times(mat.NewDiagDense(2, []float64{1, 1}))
	for _, c := range []struct {
		a Map
		b []float64
	}{{zero, []float64{1, 2}}, {unit, []float64{0, 0}}} {
		x := []float64{9, 9}
		if rounds := NewCGLS(2, 2).Solve(x, c.a, c.a, c.b, 5, 0); rounds != 0 || x[0] != 0 || x[1] != 0 {
			t.Errorf("b = %v: x = %v after %d rounds", c.b, x, rounds)
		}
	}
}

func TestLanczosFindsGonumsEigenvalues(t *testing.T) {
	eachSize(func(rng *rand.Rand, n, rank int) {
		for _, scale := range []float64{1, 1e-200, 1e200, 0} {
			a := mat.NewSymDense(n, nil)
			for range rank {
				a.SymRankOne(a, rng.NormFloat64(), random(rng, n, 1).ColView(0))
			}
			var eigen mat.EigenSym
			eigen.Factorize(a, false)
			want := eigen.Values(nil)
			floats.Scale(scale, want)
			a.ScaleSym(scale, a)

			v, image := random(rng, n, 1).RawMatrix().Data, make([]float64, n)
			got, err := NewLanczos(n, 100).Search(times(a), v)
			if err != nil {
				t.Fatal(err)
			}
			times(a)(image, v)
			floats.AddScaled(image, -got.Lowest, v)
			if miss := math.Abs(got.Lowest-want[0]) + math.Abs(got.Highest-want[n-1]) + floats.Norm(image, 2); !(miss <= 1e-9*scale) || !got.Exhausted {
				t.Errorf("n %d, rank %d, scale %v: got %+v, want the ends of %v", n, rank, scale, got, want)
			}
		}
	})
}

func TestShortLanczosRunsConvergeFromInsideWithoutAllocating(t *testing.T) {
	const n = 50
	a, v := times(mat.NewDiagDense(n, floats.Span(make([]float64, n), -1, 3))), floats.Span(make([]float64, n), 1, 2)
	lanczos, cgls, x := NewLanczos(n, 6), NewCGLS(n, n), make([]float64, n)
	last := math.Inf(1)
	allocations := testing.AllocsPerRun(30, func() {
		ends, _ := lanczos.Search(a, v)
		if ends.Lowest > last+1e-12 || ends.Lowest < -1-1e-12 {
			t.Errorf("the estimate went from %v to %v", last, ends.Lowest)
		}
		last = ends.Lowest
		cgls.Solve(x, a, a, v, 3, 0)
	})
	if allocations != 0 || last > -1+1e-6 {
		t.Errorf("%v allocations, and the estimate ends at %v", allocations, last)
	}
}

func TestLanczosRefusesANaN(t *testing.T) {
	if _, err := NewLanczos(1, 1).Search(times(mat.NewDense(1, 1, []float64{math.NaN()})), []float64{1}); err != ErrNotFinite {
		t.Error(err)
	}
}

func TestGMRESAgreesWithGonumAcrossRestarts(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{1, 2, 9, 80} {
		a, b := random(rng, n, n), random(rng, n, 1)
		for i := range n {
			a.Set(i, i, a.At(i, i)+1.5*math.Sqrt(float64(n)))
		}
		var want mat.Dense
		want.Solve(a, b)
		x := make([]float64, n)
		if left := new(GMRES).Solve(x, times(a), b.RawMatrix().Data, 500, 1e-13); left > 1e-13 || !floats.EqualApprox(x, want.RawMatrix().Data, 1e-10) {
			t.Errorf("n %d: %v is left", n, left)
		}
	}
	x := make([]float64, 2)
	if left := new(GMRES).Solve(x, times(mat.NewDiagDense(2, []float64{2, 0})), []float64{3, 4}, 50, 1e-13); math.Abs(left-0.8) > 1e-12 || math.Abs(x[0]-1.5) > 1e-12 {
		t.Errorf("a singular system gave %v, with %v left", x, left)
	}
}

func TestALongLongLanczosKeepsItsEndsAndFindsItsVector(t *testing.T) {
	const n = 60
	spectrum := floats.LogSpan(make([]float64, n), 1e-3, 100)
	spectrum[17] = -1e-3
	long, v := NewLongLanczos(times(mat.NewDiagDense(n, spectrum)), random(rand.New(rand.NewPCG(3, 3)), n, 1).RawMatrix().Data), make([]float64, n)
	ends, err := long.Extend(20 * n)
	if err := errors.Join(err, long.Vector(v, ends.Lowest)); err != nil || math.Abs(ends.Lowest+1e-3) > 1e-10 || math.Abs(ends.Highest-100) > 1e-9 || math.Abs(v[17]) < 0.999 {
		t.Errorf("got %+v and %v, error %v", ends, v[17], err)
	}
}
