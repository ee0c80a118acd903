package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	hd "gonum.org/v1/gonum/num/hyperdual"
)

// lowestOnNullSpace returns the lowest eigenvalue of h on the null space of a, by dense algebra.
func lowestOnNullSpace(h, a mat.Matrix) float64 {
	var svd mat.SVD
	var v, reduced mat.Dense
	var eigen mat.EigenSym
	svd.Factorize(a, mat.SVDFullV)
	svd.VTo(&v)
	n, rank := v.RawMatrix().Rows, svd.Rank(1e-11)
	null := v.Slice(0, n, rank, n)
	reduced.Product(null.T(), h, null)
	eigen.Factorize(mat.NewSymDense(n-rank, reduced.RawMatrix().Data), false)
	return eigen.Values(nil)[0]
}

func TestNoFalseCertificateOnLargeSparsePoints(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 29))
	for i := range 24 {
		n, m := 110+rng.IntN(30), 40+rng.IntN(30)
		h, a, slope := mat.NewDense(n, n, nil), mat.NewDense(m, n, nil), make([]float64, n)
		for k := range n {
			j, x := rng.IntN(n), rng.NormFloat64()
			h.Set(k, j, x)
			h.Set(j, k, x)
		}
		for k := range m {
			// Some rows are bounds, some repeat others, and one may be full.
			row := a.RawRowView(k)
			for range 1 + rng.IntN(4) {
				row[rng.IntN(n)] = rng.NormFloat64()
			}
			if k%10 == 9 {
				floats.AddTo(row, a.RawRowView(rng.IntN(k)), a.RawRowView(k-1))
			} else if k == 5 && i%4 == 0 {
				copy(row, normals(rng, n))
			}
			floats.AddScaled(slope, rng.NormFloat64(), row)
		}
		want := []float64{0.5, -0.5, 1e-3, -1e-3, 1e-6, -1e-6}[i%6]
		shift := want - lowestOnNullSpace(h, a)
		for k := range n {
			h.Set(k, k, h.At(k, k)+shift)
		}
		units, centre := randomUnits(rng, n, float64(i/12*3)), normals(rng, n)
		b := product(a, centre)
		floats.Sub(slope, product(h, centre))
		a.Apply(func(_, j int, x float64) float64 { return x / units[j] }, a)
		game, s := inUnits{tilted{quadratic{h, n}, slope}, units}, &Settings{SubjectToX: []Condition{LinearEqualities(a, b)}}
		c := ok(Check(game, times(centre, units), s))
		if c.Verdict != map[bool]Verdict{true: StrictNash, false: NotNash}[want > 0] || i < 12 && math.Abs(c.LambdaX/want-1) > 0.01 {
			t.Errorf("point %d, with a curvature of %v: %v", i, want, c)
		}
		if c := ok(Check(game, times(floats.AddScaledTo(centre, centre, 1e-3, normals(rng, n)), units), s)); c.Verdict != NotCritical {
			t.Errorf("beside point %d: %v", i, c)
		}
	}
}

func TestEachFormOfASparseConditionGivesTheSamePoint(t *testing.T) {
	// The condition is x[k+1] = x[k]·x[k+2], whose gradients have zeros at the start that they don't have later.
	const n, m = 200, 49
	values := func(dst, z []float64) error {
		for k := range dst {
			dst[k] = z[2*k+1] - z[2*k]*z[2*k+2]/2
		}
		return nil
	}
	jacobian := func(set func(i, j int, x float64), z []float64) error {
		for k := range m {
			set(k, 2*k+2, -z[2*k]/2)
			set(k, 2*k, -z[2*k+2]/2)
			set(k, 2*k+1, 1)
		}
		return nil
	}
	var want []float64
	for _, c := range []Condition{
		EqualitiesFrom(m, Derivatives{Values: values, Jacobian: func(dst *mat.Dense, z []float64) error { return jacobian(dst.Set, z) }}),
		EqualitiesFrom(m, Derivatives{Values: values, SparseJacobian: func(dst *Sparse, z []float64) error { return jacobian(dst.Set, z) }}),
		Equalities(m, func(dst, x, _ []hd.Number) {
			for k := range dst {
				dst[k] = hd.Sub(x[2*k+1], hd.Scale(0.5, hd.Mul(x[2*k], x[2*k+2])))
			}
		}),
	} {
		ok(0, CheckCondition(c, n/2, make([]float64, n)))
		r := ok(Solve(t.Context(), make(chain, n), make([]float64, n), &Settings{SubjectToX: []Condition{c}}))
		if r.Stop != Solved || r.Certificate.WrongProducts {
			t.Error(r)
		}
		if want == nil {
			want = r.Z
		}
		assertNear(t, "the point", r.Z, want, 1e-6)
	}
	outside := EqualitiesFrom(1, Derivatives{Values: values, SparseJacobian: func(dst *Sparse, z []float64) error { return jacobian(dst.Set, z) }})
	assertError(t, CheckCondition(outside, n/2, make([]float64, n)), "index out of range")
}

func TestALinearConditionReadsAnyKindOfMatrix(t *testing.T) {
	s := NewSparse(2, 3)
	s.Set(1, 2, 5)
	s.Set(1, 0, 4)
	s.Set(1, 2, 3)
	band := mat.NewBandDense(3, 3, 0, 1, []float64{1, 2, 3, 4, 5, 0})
	for _, a := range []mat.Matrix{s, s.T(), band, band.T(), mat.NewSymBandDense(3, 1, slices.Clone(band.RawBand().Data)), mat.DenseCopyOf(s).T()} {
		_, n := a.Dims()
		for i, row := range rowsOf(a) {
			got := make([]float64, n)
			row.AddTo(got, 1)
			assertNear(t, "a row", got, mat.Row(nil, i, a), 0)
		}
	}
	assertNear(t, "the sparse row", mat.Row(nil, 1, s), []float64{4, 0, 3}, 0)
}

// hub is a chain whose last variable is also tied to all the others of y.
type hub struct{ chain }

func (g hub) tie(dst, v []float64) {
	last := len(v) - 1
	for i := len(v) / 2; i < last; i++ {
		dst[i], dst[last] = dst[i]+1e-3*v[last], dst[last]+1e-3*v[i]
	}
}

func (g hub) Grad(dst, z []float64) (float64, error) {
	_, err := g.chain.Grad(dst, z)
	g.tie(dst, z)
	return 0, err
}

func (g hub) HessVec(dst, v []float64) error {
	err := g.chain.HessVec(dst, v)
	g.tie(dst, v)
	return err
}

func TestOneFullRowLeavesAGameSparse(t *testing.T) {
	const n = 2000
	game := hub{make(chain, n)}
	want, got := ok(Solve(t.Context(), game, make([]float64, n), nil)), ok(Solve(t.Context(), game, make([]float64, n), &Settings{Method: Interior}))
	if assertNear(t, "the point", got.Z, want.Z, 1e-5); got.Stop != Solved || got.Certificate.WrongProducts || got.Products > n/4 {
		t.Errorf("%v, with %d products", got, got.Products)
	}
}
