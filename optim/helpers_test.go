package optim

import (
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/num/hyperdual"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// quadratic is f = ½zᵀHz.
type quadratic struct {
	h  mat.Matrix
	nx int
}

func (q quadratic) Dims() (nx, ny int) {
	n, _ := q.h.Dims()
	return q.nx, n - q.nx
}

func (q quadratic) Grad(dst, z []float64) (float64, error) {
	q.HessVec(dst, z)
	return floats.Dot(dst, z) / 2, nil
}

func (q quadratic) HessVec(dst, v []float64) error {
	if d, isDiagonal := q.h.(*mat.DiagDense); isDiagonal {
		floats.MulTo(dst, d.RawBand().Data, v)
		return nil
	}
	for i := range dst {
		dst[i] = 0
		for j, x := range v {
			dst[i] += q.h.At(i, j) * x
		}
	}
	return nil
}

// jacobian returns J = Σ·H.
func (q quadratic) jacobian() *mat.Dense {
	j := mat.DenseCopyOf(q.h)
	for i := q.nx; i < j.RawMatrix().Rows; i++ {
		floats.Scale(-1, j.RawRowView(i))
	}
	return j
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// randomQuadratic adds bias to x's diagonal and takes it from y's: a large one makes the origin a Nash point.
func randomQuadratic(rng *rand.Rand, nx, ny int, bias float64) quadratic {
	h := mat.NewSymDense(nx+ny, normals(rng, (nx+ny)*(nx+ny)))
	for i := range nx + ny {
		if i == nx {
			bias = -bias
		}
		h.SetSym(i, i, h.At(i, i)+bias)
	}
	return quadratic{h, nx}
}

// twoLosses has x minimise own.
type twoLosses struct {
	Game
	own Game
}

func (g twoLosses) XObjective() Game { return g.own }

// planar is a game in two variables, differentiated by gonum's hyper-dual numbers.
type planar struct {
	f func(x, y hyperdual.Number) hyperdual.Number
	z [2]float64
}

func (g *planar) Dims() (nx, ny int) { return 1, 1 }

func (g *planar) along(i int, v []float64) hyperdual.Number {
	z := [2]hyperdual.Number{{Real: g.z[0], E2mag: v[0]}, {Real: g.z[1], E2mag: v[1]}}
	z[i].E1mag = 1
	return g.f(z[0], z[1])
}

func (g *planar) Grad(dst, z []float64) (float64, error) {
	g.z = [2]float64(z)
	dst[0], dst[1] = g.along(0, z).E1mag, g.along(1, z).E1mag
	return g.along(0, z).Real, nil
}

func (g *planar) HessVec(dst, v []float64) error {
	dst[0], dst[1] = g.along(0, v).E1E2mag, g.along(1, v).E1E2mag
	return nil
}

// polynomial sums terms {c, i, j}, each c·xⁱ·yʲ.
func polynomial(terms ...[3]float64) func(x, y hyperdual.Number) hyperdual.Number {
	return func(x, y hyperdual.Number) (sum hyperdual.Number) {
		for _, term := range terms {
			product := hyperdual.Number{Real: term[0]}
			for range int(term[1]) {
				product = hyperdual.Mul(product, x)
			}
			for range int(term[2]) {
				product = hyperdual.Mul(product, y)
			}
			sum = hyperdual.Add(sum, product)
		}
		return sum
	}
}

// toyGame is that of Gupta et al., times scale.
func toyGame(scale float64) Game {
	a, b := polynomial([3]float64{0.3, 2, 0}, [3]float64{1, 0, 1}), polynomial([3]float64{0.5, 0, 2}, [3]float64{1, 1, 0})
	exponent := polynomial([3]float64{-0.01, 2, 0}, [3]float64{-0.01, 0, 2})
	return &planar{f: func(x, y hyperdual.Number) hyperdual.Number {
		squares := hyperdual.Add(hyperdual.Mul(a(x, y), a(x, y)), hyperdual.Mul(b(x, y), b(x, y)))
		return hyperdual.Scale(-scale, hyperdual.Mul(hyperdual.Exp(exponent(x, y)), squares))
	}}
}

func product(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, mat.NewVecDense(len(v), v))
	return out.RawVector().Data
}

func assertNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !(floats.Distance(got, want, 2) <= tolerance*(1+floats.Norm(want, 2))) {
		t.Fatalf("%s:\n got %.8g\nwant %.8g", what, got, want)
	}
}

func assertError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got error %v, want one that says %q", err, word)
		}
	}
}
