package optim

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim/games"
)

func TestGamesFromFunctionsAgreeWithTheToyGame(t *testing.T) {
	f, exact := toyGame(1).(*planar).f, games.Toy()
	for game, tolerance := range map[Game]float64{
		FromHyperdual(1, 1, func(x, y []hyperdual.Number) hyperdual.Number { return f(x[0], y[0]) }): 1e-13,
		FromGradient(1, 1, func(dst, z []float64) { games.Toy().Grad(dst, z) }):                      1e-8,
	} {
		assertError(t, game.HessVec(make([]float64, 2), make([]float64, 2)), "call Grad")
		rng, got, want := rand.New(rand.NewPCG(1, 1)), make([]float64, 2), make([]float64, 2)
		for _, z := range square(rng, 50) {
			ok(game.Grad(got, z))
			ok(exact.Grad(want, z))
			assertNear(t, "∇f", got, want, 1e-13)
			v := normals(rng, 2)
			ok(0, game.HessVec(got, v))
			ok(0, exact.HessVec(want, v))
			assertNear(t, "Hv", got, want, tolerance)
			if r := ok(Solve(t.Context(), game, z, nil)); r.Stop != Solved {
				t.Errorf("from %v: %v", z, r)
			}
		}
	}
	_, err := Solve(t.Context(), FromHyperdual(1, 1, nil), []float64{0, 0}, nil)
	assertError(t, err, "needs a function")
}

// faulty changes what a right game returns.
type faulty struct {
	Game
	grad, hessVec func(dst []float64)
}

func (g faulty) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(dst, z)
	g.grad(dst)
	return f, err
}

func (g faulty) HessVec(dst, v []float64) error {
	err := g.Game.HessVec(dst, v)
	g.hessVec(dst)
	return err
}

func TestCheckDerivativesPassesRightGamesAndNamesWrongOnes(t *testing.T) {
	rng, keep := rand.New(rand.NewPCG(2, 2)), func([]float64) {}
	for _, z := range append(square(rng, 200), []float64{0, 0}, games.Toy().Nash[0], games.CESP().Nash[0]) {
		for _, game := range []Game{games.Toy(), games.CESP(), scaled{games.Toy(), 1e-9}, FromGradient(1, 1, func(dst, z []float64) { games.Toy().Grad(dst, z) })} {
			if err := CheckDerivatives(game, z); err != nil {
				t.Errorf("at %v: %v", z, err)
			}
		}
	}
	entropy, large := games.NewMatrix(mat.NewDense(2, 3, normals(rng, 6)), 0.7), randomQuadratic(rng, 150, 100, 0)
	ok(0, CheckDerivatives(entropy, []float64{1e-4, 0.9, 0.2, 0.3, 0.5}))
	ok(0, CheckDerivatives(large, normals(rng, 250)))

	for want, game := range map[string]Game{
		"Grad is wrong":    faulty{games.Toy(), func(dst []float64) { dst[1] = -dst[1] }, keep},
		"along element 0":  faulty{games.Toy(), func(dst []float64) { dst[0] *= 1.001 }, keep},
		"HessVec is wrong": faulty{games.Toy(), keep, func(dst []float64) { dst[1] *= 1.001 }},
		"not finite":       faulty{games.Toy(), keep, func(dst []float64) { dst[1] = math.NaN() }},
		"isn't symmetric":  FromGradient(1, 1, func(dst, z []float64) { dst[0], dst[1] = z[1], -z[0] }),
		"x's own":          twoLosses{games.Toy(), faulty{games.CESP(), keep, func(dst []float64) { dst[0] = 0 }}},
	} {
		assertError(t, CheckDerivatives(game, []float64{1.3, -2.1}), want)
	}
	assertError(t, CheckDerivatives(faulty{large, keep, func(dst []float64) { dst[77] = 0 }}, normals(rng, 250)), "element 77")
}
