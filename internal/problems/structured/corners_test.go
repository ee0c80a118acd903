package structured

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim"
)

var games = flag.Int("games", 18, "the number of random games in each test")

// quadratic is the cost ½·zᵀ·h·z + slope·z.
type quadratic struct {
	h     *mat.SymDense
	slope []float64
	nx    int
}

func (g quadratic) Dims() (nx, ny int) { return g.nx, len(g.slope) - g.nx }

func (g quadratic) Grad(dst, z []float64) (float64, error) {
	err := g.HessVec(dst, z)
	f := floats.Dot(dst, z)/2 + floats.Dot(g.slope, z)
	floats.Add(dst, g.slope)
	return f, err
}

func (g quadratic) HessVec(dst, v []float64) error {
	mat.NewVecDense(len(dst), dst).MulVec(g.h, mat.NewVecDense(len(v), v))
	return nil
}

func (g quadratic) gradient(z []float64) []float64 {
	dst := make([]float64, len(z))
	_, _ = g.Grad(dst, z)
	return dst
}

// bilinearCosts returns two costs whose only terms are products of x and y.
func bilinearCosts(nx, ny int, draw func() float64) (costs [2]quadratic) {
	for p := range costs {
		costs[p] = quadratic{mat.NewSymDense(nx+ny, nil), make([]float64, nx+ny), nx}
		for i := range nx * ny {
			costs[p].h.SetSym(i/ny, nx+i%ny, draw())
		}
	}
	return costs
}

func TestBimatrixGamesEndAtAnEquilibrium(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range *games {
		nx, ny := 2+rng.IntN(39), 2+rng.IntN(39)
		// Whole numbers give ties, and so degenerate games.
		costs := bilinearCosts(nx, ny, []func() float64{rng.NormFloat64, rng.Float64, func() float64 { return float64(rng.IntN(4)) }}[i%3])
		start := slices.Concat(slices.Repeat([]float64{1 / float64(nx)}, nx), slices.Repeat([]float64{1 / float64(ny)}, ny))
		s := &optim.Settings{SetX: optim.Simplex(nx), SetY: optim.Simplex(ny), ConvexConcave: i%2 == 0}
		r, err := optim.Solve(t.Context(), optim.GeneralSum(costs[0], costs[1]), start, s)
		if err != nil {
			t.Fatal(err)
		}
		x, y := costs[0].gradient(r.Z)[:nx], costs[1].gradient(r.Z)[nx:]
		regret := floats.Dot(x, r.Z[:nx]) - floats.Min(x) + floats.Dot(y, r.Z[nx:]) - floats.Min(y)
		if regret > 1e-6 || r.Stop == optim.Circling || s.ConvexConcave && r.Stop != optim.Solved {
			t.Errorf("game %d, %d×%d, leaves a regret of %v: %v", i, nx, ny, regret, r)
		}
	}
}

func TestConcaveCostsOnABoxEndAtACornerIfOneIsNash(t *testing.T) {
	rng, tried := rand.New(rand.NewPCG(2, 2)), 0
	for i := range *games {
		n := 1 + rng.IntN(4)
		costs, start := bilinearCosts(n, n, rng.NormFloat64), make([]float64, 2*n)
		for k := range start {
			costs[k/n].h.SetSym(k, k, -0.3*rng.Float64())
			costs[k/n].slope[k], start[k] = rng.NormFloat64()/2, 2*rng.Float64()-1
		}
		isNash := func(z []float64) bool {
			slopes := slices.Concat(costs[0].gradient(z)[:n], costs[1].gradient(z)[n:])
			return floats.Max(floats.MulTo(slopes, slopes, z)) < 0 && math.Abs(floats.Norm(z, 1)-float64(2*n)) < 1e-6
		}
		exists, corner := false, make([]float64, 2*n)
		for bits := range 1 << (2 * n) {
			for k := range corner {
				corner[k] = float64(bits>>k&1*2 - 1)
			}
			exists = exists || isNash(corner)
		}
		box := optim.Box(slices.Repeat([]float64{-1}, n), slices.Repeat([]float64{1}, n))
		r, err := optim.Solve(t.Context(), optim.GeneralSum(costs[0], costs[1]), start, &optim.Settings{SetX: box, SetY: box})
		if err != nil {
			t.Fatal(err)
		}
		if (r.Stop == optim.Solved) != exists || isNash(r.Z) != exists {
			t.Errorf("game %d (a Nash corner exists: %v) ends at %v: %v", i, exists, r.Z, r)
		}
		if exists {
			tried++
		}
	}
	t.Logf("%d of %d games have a Nash corner", tried, *games)
}
